"""What the live worker does: nothing but the transcript, so that nothing else can delay it."""

from typing import Any

from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.transcription.live import LiveTranscriber
from jpd.workers.modelled import Modelled, scale


class LiveJobs(Modelled):
    _take = ""
    _transcriber: LiveTranscriber | None = None

    def warm_up(self) -> None:
        LiveTranscriber(self.model).update(scale())

    def update(self, take: str, start: int, performance: Performance) -> tuple[dict[str, Any] | None, int]:
        """A transcript event for a take's notes from `start` on, and where the next call should start.

        There is no event if this process is new to the take, and needs it from the beginning.
        """
        transcriber, self._transcriber = self._transcriber, None  # one that fails is not used again
        if transcriber is None or take != self._take or start != transcriber.needs_from:
            if start:
                return None, 0
            transcriber = LiveTranscriber(self.model)
        revision = transcriber.update(performance)
        self._take, self._transcriber = take, transcriber
        rows = revision.notes[["pitch", "bar", "onset_quarters", "value_quarters", "staff"]].tolist()
        notes = [
            {"pitch": pitch, "bar": bar, "onset": round(onset, 4), "value": round(value, 4), "staff": staff}
            for pitch, bar, onset, value, staff in rows
        ]
        return {"played": int(revision.played), "from": int(revision.start), "notes": notes}, transcriber.needs_from

    def recent(self, bars: int) -> Score | None:
        return self._transcriber.recent(bars) if self._transcriber else None
