"""Write a take down while it is played. Each update costs the same, however long the take has gone on."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.music.performance import Performance
from jointpianist.music.score import BAR, WRITTEN_NOTE, Direction, Score
from jointpianist.transcription.decoding.draft import press_indices
from jointpianist.transcription.decoding.sections import FEWEST_NOTES, silences
from jointpianist.transcription.engraving.voices import assign_voices
from jointpianist.transcription.hints import Hints

OPEN_BARS, OPEN_NOTES = 4, 32  # a bar is settled once this many bars and notes have followed it
_FIRST_NOTES = 64  # nothing is settled before the metre has had time to show
NEW_PIECE_SECONDS = 3.0  # of silence
_KEPT_BARS = 64
_UNTOLD = Hints()


@dataclass(frozen=True)
class Revision:
    """`notes` replace the transcript's from index `start` on. Their `bar` is its number."""

    played: int
    start: int
    notes: np.ndarray


class LiveTranscriber:
    def __init__(self, model: Model, hints: Hints = _UNTOLD) -> None:
        self._model, self._hints, self._window = model, hints, model.config.window
        self._listener = model.backend.listener(model.network, hints)
        self._played = self._first_open = self._settled_notes = self._piece = 0  # the last is where this piece began
        self._open_quarters, self._open_number = 0.0, 0
        self._fifths: int | None = None  # of this piece's settled bars
        self._settled: deque[Score] = deque(maxlen=_KEPT_BARS)
        self._open = Score(np.zeros(0, WRITTEN_NOTE), np.zeros(0, BAR))

    @property
    def needs_from(self) -> int:
        """The first key press of the take that the next update must be given."""
        return max(self._played - self._window, self._piece)

    @property
    def first_open_bar(self) -> int:
        """Its number. The bars before it are settled."""
        return self._open_number

    def update(self, performance: Performance) -> Revision:
        """`performance` is the take from `needs_from` on."""
        offset, start, settled = self.needs_from, self._settled_notes, []
        total = offset + len(performance.notes)
        pauses = (np.flatnonzero(silences(performance) >= NEW_PIECE_SECONDS) + offset).tolist() if total else []
        while total > self._first_open:
            end = next(
                (press for press in pauses if press >= max(self._piece + FEWEST_NOTES, self._first_open + 1)), total
            )
            self._played = min(end, self._first_open + self._window)
            window = performance.notes[max(self.needs_from - offset, 0) : self._played - offset]
            self._open = self._write(Performance(window, performance.pedals))
            settled.append(self._end_piece() if self._played == end < total else self._settle())
            if self._played == total:
                break
        return Revision(total, start, np.concatenate([*settled, _numbered(self._open)]))

    def recent(self, bars: int) -> Score:
        """The latest bars, as a score that starts at 0."""
        parts = [*self._settled, self._open][-bars - 1 :]
        counts = np.cumsum([0] + [len(part.bars) for part in parts])
        notes, kept = np.concatenate([part.notes for part in parts]), np.concatenate([part.bars for part in parts])
        first = max(len(kept) - bars, 0)
        notes["bar"] += np.repeat(counts[:-1], [len(part.notes) for part in parts]) - first
        notes, kept = notes[notes["bar"] >= 0], kept[first:]
        if len(kept):
            notes["onset_quarters"] -= kept["start_quarters"][0]
            kept["start_quarters"] -= kept["start_quarters"][0]
        return Score(notes, kept, (Direction("swing", 0.0, 2.0),) if self._hints.swing else ())

    def _write(self, window: Performance) -> Score:
        """The open bars, at their place in the take. Ids count the take's key presses."""
        first = self._played - len(window.notes)
        score = assign_voices(
            self._listener(window, first, self._first_open - first, self._fifths, not self._first_open)
        )
        notes, bars = score.notes, score.bars
        notes["id"] = [f"n{index}" for index in press_indices(score) + self._first_open]
        notes["onset_quarters"] += self._open_quarters
        bars["start_quarters"] += self._open_quarters
        bars["number"] += self._open_number - 1 if self._first_open else 0
        return Score(notes, bars)

    def _settle(self) -> np.ndarray:
        """Close the bars that are far enough behind, and return their notes."""
        notes, bars = self._open.notes, self._open.bars
        presses = press_indices(self._open)
        earliest = np.minimum.accumulate(presses[::-1])[::-1]
        cuts = np.flatnonzero(np.maximum.accumulate(presses)[:-1] < earliest[1:]) + 1  # no late note crosses these
        bar_starts = cuts[notes["bar"][cuts] > notes["bar"][cuts - 1]]
        usable = bar_starts.tolist()
        behind = [
            cut for cut in usable if notes["bar"][cut] <= len(bars) - OPEN_BARS and cut <= len(notes) - OPEN_NOTES
        ]
        crowded = self._played - self._first_open > self._window // 2
        if behind and self._played - self._piece >= min(_FIRST_NOTES, self._window // 2):
            return self._close(behind[-1], int(earliest[behind[-1]]))
        if crowded and usable:
            return self._close(usable[0], int(earliest[usable[0]]))
        if self._played - self._first_open == self._window:  # a whole window in one bar
            return self._close(len(notes), self._played)
        return notes[:0]

    def _end_piece(self) -> np.ndarray:
        """What follows a long silence is counted afresh."""
        notes = self._close(len(self._open.notes), self._played)
        self._piece, self._fifths = self._played, None
        self._listener = self._model.backend.listener(self._model.network, replace(self._hints, reading=1, upbeat=None))
        return notes

    def _close(self, cut: int, press: int) -> np.ndarray:
        notes, bars = self._open.notes, self._open.bars
        bar = int(notes["bar"][cut]) if cut < len(notes) else len(bars)
        closed, rest = Score(notes[:cut], bars[:bar]), notes[cut:].copy()
        rest["bar"] -= bar
        self._open_quarters, self._open_number = closed.quarters, int(bars["number"][bar - 1]) + 1
        self._fifths = int(bars["fifths"][min(bar, len(bars) - 1)])
        self._first_open, self._settled_notes = press, self._settled_notes + cut
        self._settled.append(closed)
        self._open = replace(self._open, notes=rest, bars=bars[bar:])
        return _numbered(closed)


def _numbered(score: Score) -> np.ndarray:
    notes = score.notes.copy()
    notes["bar"] = score.bars["number"][notes["bar"]]
    return notes
