"""Draw windows from pieces. All that ties a score to its performance here is when each beat was played."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jointpianist.model.paper.performance_tokens import played_rows, sounding, structured
from jointpianist.model.paper.score_tokens import score_rows, score_window
from jointpianist.model.written import written_chords
from jointpianist.music.performance import CHORD_SECONDS, Performance, chords
from jointpianist.music.score import Score
from jointpianist.notation.metre import beat_quarters
from jointpianist.rendering.expression import chord_seconds
from jptrain.corpora.piece import Piece

Beats = tuple[np.ndarray, np.ndarray]  # places in quarter notes, and their seconds


class Written:
    def __init__(self, score: Score) -> None:
        self.rows = score_rows(score)
        self.quarters, _, chord = written_chords(score)
        self.edges = _edges(chord)

    def window(self, notes: slice) -> np.ndarray:
        return score_window(self.rows, notes)


class Played:
    def __init__(self, performance: Performance) -> None:
        self.notes = sounding(performance)
        self.rows = played_rows(self.notes)
        self.edges = _edges(chords(self.notes["onset_seconds"]))

    def window(self, notes: slice) -> tuple[np.ndarray, np.ndarray]:
        """What an encoder reads, and what the decoder writes."""
        return self.rows[notes], structured(self.notes[notes]).ravel()


@dataclass(frozen=True, eq=False)
class Pair:
    written: Written
    played: Played
    beats: Beats

    @cached_property
    def edges(self) -> np.ndarray:
        """[chords + 1, 2]: the written and the played note at which each chord of the score can be cut off."""
        seconds = np.interp(self.written.quarters, *self.beats)
        between = seconds[1:] - np.minimum(np.diff(seconds) / 2, 2 * CHORD_SECONDS)
        onsets = self.played.notes["onset_seconds"]
        return np.column_stack([self.written.edges, [0, *np.searchsorted(onsets, between), len(onsets)]])


class Windows:
    """Every piece serves as unpaired material too, and a score counts once however often it was played."""

    def __init__(self, pieces: Iterable[Piece], window: int) -> None:
        self._window = window
        self.pairs: list[Pair] = []
        self.performances: list[Played] = []
        scores: dict[tuple[str, str], Written] = {}
        for piece in pieces:
            if piece.performance is not None and len(piece.performance.notes):
                self.performances.append(Played(piece.performance))
            if piece.score is not None and piece.engraved and len(piece.score.notes):
                written = scores[piece.corpus, piece.work or piece.name] = Written(piece.score)
                if piece.performance is not None and len(piece.written):
                    times = piece.performance.notes["onset_seconds"][piece.played]
                    self.pairs.append(Pair(written, self.performances[-1], beats(piece.score, times, piece.written)))
        self.scores = list(scores.values())
        self._pair_ends = np.cumsum([len(pair.written.rows) for pair in self.pairs])
        self._score_ends = np.cumsum([len(score.rows) for score in self.scores])
        self._performance_ends = np.cumsum([len(played.rows) for played in self.performances])

    def pair(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows of a stretch of score, and the rows and tokens of its playing."""
        while True:  # a stretch that was skipped has no playing, but each pair has some
            pair = self.pairs[_by_length(self._pair_ends, rng)]
            written, played = self._cut(pair.edges, rng)
            if played.stop > played.start:
                return pair.written.window(written), *pair.played.window(played)

    def score(self, rng: np.random.Generator) -> np.ndarray:
        score = self.scores[_by_length(self._score_ends, rng)]
        return score.window(*self._cut(score.edges[:, None], rng))

    def performance(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        played = self.performances[_by_length(self._performance_ends, rng)]
        return played.window(*self._cut(played.edges[:, None], rng))

    def _cut(self, edges: np.ndarray, rng: np.random.Generator) -> list[slice]:
        """From any chord, as many as fit on every side. Windows that overhang an end of the piece are short."""
        note = rng.integers(-self._window // 4, edges[-1, 0])
        first = max(int(np.searchsorted(edges[:, 0], note, "right")) - 1, 0)
        room = self._window - (rng.integers(self._window // 2) if note < 0 else 0)
        last = min(np.searchsorted(side, side[first] + room, "right") - 1 for side in edges.T)
        return [slice(a, min(b, a + room)) for a, b in zip(edges[first], edges[max(last, first + 1)], strict=True)]


def beats(score: Score, onset_seconds: np.ndarray, written: np.ndarray) -> Beats:
    """The time of each beat and of the last chord, from the onsets of the `written` notes."""
    quarters, _, _ = written_chords(score)
    places = [quarters[[0, -1]]]
    for start, length, *time in score.bars[["start_quarters", "length_quarters", "beats", "unit"]].tolist():
        places.append(start + np.arange(0, length - 1e-6, beat_quarters(*time)))
    grid = np.unique(np.concatenate(places))
    return grid, np.interp(grid, quarters, chord_seconds(score, onset_seconds, written)[0])


def _edges(chord: np.ndarray) -> np.ndarray:
    return np.append(np.flatnonzero(np.diff(chord, prepend=-1)), len(chord))


def _by_length(ends: np.ndarray, rng: np.random.Generator) -> int:
    return int(np.searchsorted(ends, rng.integers(ends[-1]), "right"))
