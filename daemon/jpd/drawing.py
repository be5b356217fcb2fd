"""The command that engraves scores for the page."""

import asyncio

from jointpianist.errors import JpdError
from jpd.control import arguments as a
from jpd.control.hub import Handler, Json
from jpd.playback.requests import QueueRequests
from jpd.practising import Practice
from jpd.storage.queue import QueueStore
from jpd.storage.takes import COLOURED_SCORE
from jpd.takes import Takes
from jpd.workers.worker import Worker


class Drawing:
    def __init__(
        self, engraver: Worker, live: Worker, takes: Takes, queue: QueueRequests, store: QueueStore, practice: Practice
    ) -> None:
        self._engraver, self._live, self._takes = engraver, live, takes
        self._queue, self._store, self._practice = queue, store, practice
        self._live_turn = asyncio.Lock()  # however many pages ask, the live worker has one such job before it at most

    def handlers(self) -> dict[str, Handler]:
        return {"score/draw": self._draw}

    async def _draw(self, request: a.Draw) -> Json:
        match request.what:
            case "live":
                async with self._live_turn:
                    score = await self._live.call("recent", request.bars)
                    return await self._engrave("score", score, request) if score else {"pages": []}
            case "take":
                return await self._draw_take(request.take, request)
            case "report":
                take = await self._takes.stored(request.take)
                if not (path := self._takes.store.path(take, COLOURED_SCORE)).exists():
                    raise JpdError(f"take {take} was not practice, so it has no report")
                return await self._engrave("musicxml", await asyncio.to_thread(path.read_text, "utf-8"), request)
            case "item":
                if (item := self._queue.find(request.item)).as_played:
                    return await self._draw_take(item.take, request)
                music = await asyncio.to_thread(self._store.music_path(item.item).read_bytes)
                return await self._engrave("file", music, request)
            case "practice":
                if not (session := self._practice.session):
                    raise JpdError("no score is being practised")
                pages = await self._engrave("file", session.file.data, request)
                return pages | {"verdicts": dict(session.verdicts), "latest": session.latest}

    async def _draw_take(self, take: str | None, request: a.Draw) -> Json:
        return await self._engrave("musicxml", await self._takes.score(await self._takes.stored(take)), request)

    async def _engrave(self, kind: str, music: object, request: a.Draw) -> Json:
        return {"pages": await self._engraver.call(kind, music, request.width)}
