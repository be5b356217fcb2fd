"""What the studio does with finished takes."""

from pathlib import Path
from typing import Any

from jointpianist.formats.files import performance_bytes, read_performance
from jointpianist.formats.output import musicxml_text
from jointpianist.transcription.offline import transcribe
from jpd.takes.recording import from_first_note
from jpd.workers.modelled import Modelled


class TakeJobs(Modelled):
    def transcribe(self, midi: Path, hints: dict[str, Any]) -> str:
        options = {name: hints.get(name) for name in ("time", "key", "tempo")}
        return musicxml_text(transcribe(read_performance(midi), self.model, **options))

    def tidy_midi(self, data: bytes) -> tuple[bytes, int, float]:
        """Someone's file as a take: its bytes, notes and seconds."""
        performance = from_first_note(read_performance(data))
        return performance_bytes(performance), len(performance.notes), performance.seconds
