"""Engraves scores for the page."""

import asyncio
from collections.abc import Awaitable, Callable

from jpd.core.commands import Json, handles
from jpd.scores.commands import Draw, TakeReadings
from jpd.takes.corrections import Corrections
from jpd.takes.keeper import Takes
from jpd.takes.transcript import Transcript
from jpd.workers.worker import Worker


class Drawing:
    """A feature that has something to draw adds it to `subjects`, under the request's `what`."""

    def __init__(self, engraver: Worker, takes: Takes, transcript: Transcript, corrections: Corrections) -> None:
        self.engrave = engraver.host("jpd.scores.jobs:EngravingJobs")
        self._takes, self._transcript, self._corrections = takes, transcript, corrections
        self._live_turn = asyncio.Lock()  # however many pages ask, the live worker has one such job before it at most
        self.subjects: dict[str, Callable[[Draw], Awaitable[Json]]] = {
            "live": self._live,
            "take": lambda request: self.take(request.take, request.width),
        }

    async def take(self, take: str | None, width: int | None) -> Json:
        return await self.engrave.musicxml(await self._takes.score(await self._takes.stored(take)), width)

    async def _live(self, request: Draw) -> Json:
        async with self._live_turn:
            score = await self._transcript.recent(request.bars)
            return await self.engrave.score(score, request.width) if score else {"pages": []}

    @handles("score/draw")
    async def _draw(self, request: Draw) -> Json:
        return await self.subjects[request.what](request)

    @handles("take/readings")
    async def _readings(self, request: TakeReadings) -> Json:
        take, readings = await self._corrections.readings(request)
        lines = await self.engrave.first_lines([reading.opening for reading in readings], request.width)
        rows = [
            {"reading": number, "upbeat": reading.upbeat, "hints": reading.hints, "svg": line}
            for number, (reading, line) in enumerate(zip(readings, lines, strict=True), 1)
        ]
        return {"take": take, "readings": rows}
