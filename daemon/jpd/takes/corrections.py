"""What the pianist says about a take, whether it is stored or still being played."""

import asyncio

from jointpianist.errors import JpdError
from jointpianist.transcription.hints import Hints
from jpd.core.commands import Json, handles
from jpd.core.errors import explain
from jpd.core.hub import Hub
from jpd.takes.commands import TakeTranscribe, Told
from jpd.takes.keeper import Takes
from jpd.takes.readings import Reading
from jpd.takes.recording import OpenTake
from jpd.takes.store import MIDI
from jpd.takes.transcript import Transcript
from jpd.workers.worker import Worker

OPENING_NOTES = 1000  # of a take that is being played, the readings are those of so many


class Corrections:
    def __init__(self, hub: Hub, studio: Worker, takes: Takes, transcript: Transcript) -> None:
        self._hub, self._takes, self._transcript = hub, takes, transcript
        self._jobs = studio.host("jpd.takes.jobs:TakeJobs")

    async def readings(self, request: Told) -> tuple[str, list[Reading]]:
        """The take's id, and the ways to bar it under the request's hints."""
        hints = _checked(request)
        if running := self._running(request):
            return running.id, await self._jobs.readings(running.opening(OPENING_NOTES), hints)
        take = await self._takes.stored(request.take)
        await asyncio.to_thread(self._takes.store.midi, take)  # a damaged one is set aside
        return take, await self._jobs.readings(self._takes.store.path(take, MIDI), hints)

    @handles("take/transcribe")
    async def _transcribe(self, request: TakeTranscribe) -> Json:
        hints, musicxml = _checked(request), None
        if running := self._running(request):
            take, hints = running.id, await self._lasting(running, hints)
        if running and running is self._takes.open:  # it may have ended meanwhile
            await self._follow(running, hints)
        else:
            take = await self._takes.stored(request.take)
            musicxml = await self._takes.write_score(take, hints)
            await self._takes.changed(take)
        self._hub.emit("hints", take=take, hints=hints)
        return {"take": take, "hints": hints, "musicxml": musicxml}

    def _running(self, request: Told) -> OpenTake | None:
        take = self._takes.open
        return take if take and take.id == request.take else None

    async def _lasting(self, take: OpenTake, hints: Json) -> Json:
        """The readings change places as a take grows, so the chosen one is spelt out."""
        played = take.keyboard.presses
        if (last := max(hints.get("beat_one", [-1]))) >= played:
            raise JpdError(f"beat one cannot be key press {last}: the take's are numbered from 0 to {played - 1}")
        if "reading" not in hints:
            return hints
        taps = hints.get("beat_one", [])
        told = {name: value for name, value in hints.items() if name not in ("reading", "beat_one")}
        *_, chosen = await self._jobs.readings(take.opening(OPENING_NOTES), told, hints["reading"])
        return chosen.hints | ({"beat_one": taps} if taps else {})

    async def _follow(self, take: OpenTake, hints: Json) -> None:
        take.hints = hints
        self._hub.update_status(hints=hints)
        self._transcript.wake()
        try:
            await asyncio.to_thread(self._takes.store.journal_hints, take.id, hints)
        except (JpdError, OSError) as error:
            self._hub.report(f"the correction holds, but would not outlast a crash: {explain(error)}")


def _checked(request: Told) -> Json:
    hints = request.model_dump(include=set(TakeTranscribe.model_fields) - {"take"}, exclude_none=True)
    if taps := hints.pop("beat_one", None):
        hints["beat_one"] = sorted(set(taps))
    Hints.parse(**hints)
    return hints
