"""What the studio does with takes."""

from itertools import islice
from pathlib import Path
from typing import Any

from jointpianist.formats.files import performance_bytes, read_performance
from jointpianist.formats.output import musicxml_text
from jointpianist.music.performance import Performance
from jointpianist.transcription import offline
from jpd.takes.commands import TakeTranscribe
from jpd.takes.readings import Reading, reading_of
from jpd.takes.recording import from_first_note
from jpd.workers.modelled import Modelled


def known_hints(hints: dict[str, Any]) -> dict[str, Any]:
    """A take's file may hold others."""
    return {name: value for name, value in hints.items() if name in TakeTranscribe.model_fields and name != "take"}


class TakeJobs(Modelled):
    def transcribe(self, midi: Path, hints: dict[str, Any]) -> str:
        return musicxml_text(offline.transcribe(read_performance(midi), self.model, **known_hints(hints)))

    def readings(self, take: Path | Performance, hints: dict[str, Any], most: int | None = None) -> list[Reading]:
        performance = read_performance(take) if isinstance(take, Path) else take
        return [reading_of(score, hints) for score in islice(offline.readings(performance, self.model, **hints), most)]

    def tidy_midi(self, data: bytes) -> tuple[bytes, int, float]:
        """Someone's file as a take: its bytes, notes and seconds. One that states its own bars stays as it is."""
        found = read_performance(data)
        performance = from_first_note(found)
        unwrapped = data[max(data.find(b"MThd"), 0) :]
        return unwrapped if found.grid else performance_bytes(performance), len(performance.notes), performance.seconds
