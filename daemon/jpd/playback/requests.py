"""The queue's commands, and the gesture that plays the last take back."""

import asyncio
import base64
from collections.abc import Callable
from typing import Any

from jointpianist.errors import JpdError
from jpd import limits
from jpd.control import arguments as a
from jpd.control.hub import Handler, Json
from jpd.playback.player import CUT_SECONDS, Rendering
from jpd.playback.transport import Transport
from jpd.scores import Scores
from jpd.storage.folder import new_id
from jpd.storage.queue import Item, QueueStore
from jpd.style_shelf import StyleShelf
from jpd.takes import Takes
from jpd.workers.worker import Worker

_STEERING = {"loudness", "range", "rubato", "legato", "pedal"}


class QueueRequests:
    def __init__(
        self, transport: Transport, store: QueueStore, studio: Worker, takes: Takes, scores: Scores, styles: StyleShelf
    ) -> None:
        self._transport, self._store, self._studio = transport, store, studio
        self._takes, self._scores, self._styles = takes, scores, styles

    def handlers(self) -> dict[str, Handler]:
        transport = self._transport
        return {
            "queue/add": self._add,
            "queue/list": self._list,
            "queue/get": self._get,
            "queue/remove": self._remove,
            "queue/clear": _button(lambda: transport.remove(transport.items)),
            "take/play": self._play_take,
            "play": _button(transport.play),
            "pause": _button(transport.pause),
            "stop": _button(transport.stop),
            "skip": _button(lambda: transport.remove(transport.items[:1])),
            "panic": _button(transport.panic),
        }

    async def play_back(self) -> None:
        """The last take's score, now, in that take's own style. While that plays, the gesture stops it instead."""
        transport = self._transport
        if transport.interlude and transport.interlude in transport.items:
            transport.remove([transport.interlude])
            return
        take = await self._takes.stored(None)
        file = await self._scores.fetch(a.AScore(take=take))
        item = Item(item=new_id(), title=file.name, take=take, style="its own")
        await self._styles.capture([take], self._store.style_path(item.item))
        await self._enqueue(item, file.data, at_once=True)

    def find(self, name: str | None) -> Item:
        """An item that is queued or has just played; by default the first in the queue."""
        known = [*self._transport.items, *(item for item, _ in self._transport.recent.values() if name)]
        for item in known:
            if name in (item.item, None):
                return item
        raise JpdError(f"no item {name} in the queue" if name else "the queue is empty")

    async def _add(self, request: a.QueueAdd) -> Json:
        self._check_room()
        file = await self._scores.fetch(request)
        title = await self._studio.call("check_score", file, request.repeats) or file.name
        options = request.model_dump(include={"take", "tempo", "repeats", "seed"})
        options["steering"] = request.model_dump(include=_STEERING)
        style = request.style or self._styles.in_use
        item = Item(item=new_id(), title=title, style=style, **options)
        if style:
            await self._styles.resolve(style, self._store.style_path(item.item))
        return await self._enqueue(item, file.data, at_once=request.now)

    async def _play_take(self, request: a.TakePlay) -> Json:
        self._check_room()
        take = await self._takes.stored(request.take)
        item = Item(item=new_id(), title=await self._takes.title(take), take=take, as_played=True)
        return await self._enqueue(item, await asyncio.to_thread(self._takes.store.midi, take), at_once=request.now)

    async def _enqueue(self, item: Item, music: bytes, *, at_once: bool) -> Json:
        try:
            await asyncio.to_thread(self._store.write_music, item.item, music)
        except (JpdError, OSError):
            self._store.discard(item.item)
            raise
        await asyncio.wait([self._transport.add(item, at_once=at_once)])
        return {"item": item.item}

    def _check_room(self) -> None:
        if len(self._transport.items) >= limits.QUEUE_ITEMS:
            raise JpdError(f"the queue is full: it holds {limits.QUEUE_ITEMS} items")

    async def _list(self, _: a.Arguments) -> Json:
        transport = self._transport
        rows = [
            item.model_dump(include={"item", "title", "style"}) | {"state": transport.state_of(item)}
            for item in transport.items
        ]
        return {"items": rows, "held": transport.held}

    async def _get(self, request: a.OneItem) -> Json:
        item = self.find(request.item)
        _, rendering = self._transport.recent.get(item.item, (item, Rendering()))
        return {
            "item": item.item,
            "title": item.title,
            "complete": rendering.midi is not None,
            "seconds": round(rendering.seconds, 3),
            "position": self._transport.position_of(item),
            "bars": rendering.bars[:],
            "notes": [row for part in rendering.performances for row in _rows(part.notes)],
            "pedals": [row for part in rendering.performances for row in _rows(part.pedals)],
            "midi": rendering.midi and base64.b64encode(rendering.midi).decode(),
        }

    async def _remove(self, request: a.OneItem) -> None:
        items = [item for item in self._transport.items if item.item == request.item]
        if not items:
            raise JpdError(f"no item {request.item} in the queue")
        await _button(lambda: self._transport.remove(items))(request)


def _button(action: Callable[[], None]) -> Handler:
    async def press(_: a.Arguments) -> None:
        action()
        await asyncio.sleep(2 * CUT_SECONDS)  # the response means that the keys are up

    return press


def _rows(table: Any) -> list[list[float]]:
    columns = (table[name].round(4).tolist() for name in table.dtype.names)
    return [list(row) for row in zip(*columns, strict=True)]
