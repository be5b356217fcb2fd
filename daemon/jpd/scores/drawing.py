"""Engraves scores for the page."""

from collections.abc import Awaitable, Callable

from jointpianist.music.score import last_bars
from jpd.core.commands import Json, handles
from jpd.scores.commands import Draw, LiveLines, TakeReadings
from jpd.takes.corrections import Corrections
from jpd.takes.keeper import Takes
from jpd.takes.transcript import Transcript
from jpd.workers.worker import Worker


class Drawing:
    """A feature that has something to draw adds it to `subjects`, under the request's `what`."""

    def __init__(self, engraver: Worker, takes: Takes, transcript: Transcript, corrections: Corrections) -> None:
        self.engrave = engraver.host("jpd.scores.jobs:EngravingJobs")
        self._takes, self._transcript, self._corrections = takes, transcript, corrections
        self.subjects: dict[str, Callable[[Draw], Awaitable[Json]]] = {
            "live": self._live,
            "take": lambda request: self.take(request.take, request.width),
        }

    async def take(self, take: str | None, width: int | None) -> Json:
        return await self.engrave.musicxml(await self._takes.score(await self._takes.stored(take)), width)

    async def _live(self, request: Draw) -> Json:
        recent = self._transcript.recent
        score = last_bars(recent.score, request.bars) if recent else None
        return await self.engrave.score(score, request.width) if score and len(score.notes) else {"pages": []}

    @handles("page/lines")
    async def _lines(self, request: LiveLines) -> Json:
        score, settled, version = (self._takes.open and self._transcript.recent) or (None, 0, "")
        return {"lines": await self.engrave.lines(score, settled, version, request.width, request.have)}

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
