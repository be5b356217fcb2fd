"""What the live worker does: nothing but the transcript, so that nothing else can delay it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.music.performance import Performance
from jointpianist.transcription.decoding.draft import press_indices
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.live import LiveTranscriber
from jpd.takes.transcript import Recent
from jpd.workers.modelled import Modelled, scale

RECENT_BARS = 32
REWRITTEN_NOTES = 1000  # how far back a correction reaches, so that it takes no longer in a long take
_NEIGHBOURS = 32  # the written notes among which key presses may be out of order


class _Place(NamedTuple):
    """Of a written note."""

    press: int
    bar: int
    quarters: float


class _Draft:
    """A take's transcript under one set of hints, from the barline before its written note `first` on."""

    def __init__(self, model: Model, take: str, hints: dict[str, Any], written: list[_Place], first: int = 0) -> None:
        self.take, self.hints, self._model, self._written, self._first = take, hints, model, written, first
        self._origin, told = _Place(0, 0, 0.0), Hints.parse(**hints)
        if first:
            press = min(place.press for place in written[first : first + _NEIGHBOURS])
            self._origin = _Place(press, written[first].bar - 1, written[first].quarters)
            told = replace(told, upbeat=None, beat_one=tuple(tap - press for tap in told.beat_one if tap >= press))
        self._transcriber = LiveTranscriber(model, told)

    @property
    def needs_from(self) -> int:
        return self._origin.press + self._transcriber.needs_from

    def corrected(self, hints: dict[str, Any]) -> "_Draft":
        earlier = range(len(self._written) - REWRITTEN_NOTES, _NEIGHBOURS, -1)
        return _Draft(self._model, self.take, hints, self._written, next(filter(self._begins_a_bar, earlier), 0))

    def update(self, performance: Performance) -> dict[str, Any]:
        revision = self._transcriber.update(performance)
        (press, bar, quarters), start = self._origin, self._first + int(revision.start)
        rows = revision.notes[["id", "pitch", "bar", "onset_quarters", "value_quarters", "staff"]].tolist()
        self._written[start:] = [_Place(press + int(row[0][1:]), bar + row[2], quarters + row[3]) for row in rows]
        notes = [
            {"pitch": pitch, "bar": at.bar, "onset": round(at.quarters, 4), "value": round(value, 4), "staff": staff}
            for (_, pitch, _, _, value, staff), at in zip(rows, self._written[start:], strict=True)
        ]
        return {"played": press + int(revision.played), "from": start, "notes": notes}

    def recent(self) -> Recent:
        score, (press, bar, _) = self._transcriber.recent(RECENT_BARS), self._origin
        if press:
            score.notes["id"] = np.array([f"n{index}" for index in press_indices(score) + press], object)
        score.bars["number"] += bar
        return Recent(score, self._transcriber.first_open_bar + bar, f"{self.take} {self.hints}")

    def _begins_a_bar(self, index: int) -> bool:
        """And no key that is written before it was pressed later than one that follows."""
        before, after = self._written[index - _NEIGHBOURS : index], self._written[index : index + _NEIGHBOURS]
        return before[-1].bar < after[0].bar and max(before).press < min(after).press


class LiveJobs(Modelled):
    _draft: _Draft | None = None

    def warm_up(self) -> None:
        LiveTranscriber(self.model).update(scale())

    def update(
        self, take: str, start: int, performance: Performance, hints: dict[str, Any]
    ) -> tuple[tuple[dict[str, Any], Recent] | None, int]:
        """A transcript event for a take's notes from `start` on with the latest bars, and where to start next.

        There is no event if earlier notes are needed: this process is new to the take, or the hints are new.
        """
        draft, self._draft = self._draft, None  # one that fails is not used again
        if draft is None or draft.take != take:
            draft = _Draft(self.model, take, hints, [])
        elif draft.hints != hints:
            draft = draft.corrected(hints)
        news = (draft.update(performance), draft.recent()) if start == draft.needs_from else None
        self._draft = draft
        return news, draft.needs_from
