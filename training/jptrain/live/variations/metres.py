"""The same music in another metre: beats, or parts of beats, are left out, held or played twice."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jointpianist.model.written import written_chords
from jointpianist.music.performance import Performance
from jointpianist.rendering.expression import chord_seconds
from jptrain.corpora.piece import Piece
from jptrain.live.variations.passage import rewritten, time_of


class Change(NamedTuple):
    time: tuple[int, int]
    cells: int  # equal parts of the old bar
    order: str  # those that make up the new one


_FOUR_TO_THREE = [Change((3, 4), 4, order) for order in ("012", "013", "023")]
_TO_SIX_EIGHT = [Change((6, 8), 4, order) for order in ("001223", "011233")]
CHANGES = {
    (4, 4): [
        *_FOUR_TO_THREE * 3,
        Change((12, 8), 8, "001223445667"),
        Change((6, 8), 8, "012457"),
        Change((5, 4), 4, "01223"),
        Change((7, 8), 8, "0123456"),
    ],
    (2, 2): _FOUR_TO_THREE,
    (2, 4): [Change((3, 4), 2, "011"), Change((3, 4), 2, "001"), Change((3, 8), 4, "013"), *_TO_SIX_EIGHT],
    (3, 4): [
        *(Change((4, 4), 3, order) for order in ("0012", "0112", "0122")),
        *(Change((2, 4), 3, order) for order in ("01", "02")),
        Change((9, 8), 6, "001223445"),
        Change((5, 8), 6, "01234"),
    ],
    (3, 8): [Change((2, 4), 3, order) for order in ("0012", "0112", "0122")],
    (6, 8): [Change((9, 8), 2, "011"), Change((2, 4), 6, "0235"), Change((4, 4), 6, "01123445")],
    (9, 8): [Change((6, 8), 3, "02"), Change((12, 8), 3, "0112")],
    (12, 8): [Change((9, 8), 4, "013"), Change((4, 4), 12, "0235689b")],
}  # fmt: skip
_EARLY_SECONDS = 0.04  # a chord's first key may come this long before it


class _Splice:
    """Cells of a timeline, in quarters or in seconds, laid end to end in a new order that never goes back."""

    def __init__(self, edges: np.ndarray, order: np.ndarray, struck: np.ndarray) -> None:
        self._edges, self._order, self._struck = edges, order, struck
        self._ends = np.cumsum(np.diff(edges)[order])
        self._shifts = self._ends - edges[order + 1]

    def cells(self, times: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self._edges, times + 1e-4) - 1, 0, len(self._edges) - 2)

    def copies(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For items in these cells: the item that each copy is of, and the new cell that it lies in."""
        places, items = np.nonzero((self._order[:, None] == cells) & self._struck[:, None])
        return items, places

    def starts(self, times: np.ndarray, places: np.ndarray) -> np.ndarray:
        return times + self._shifts[places]

    def ends(self, times: np.ndarray, places: np.ndarray) -> np.ndarray:
        """What lasts into a cell that is left out ends before it, and so does what is about to be struck again."""
        last = np.maximum(np.searchsorted(self._order, self.cells(times - 2e-4), "right") - 1, places)
        again = np.append((np.diff(self._order) == 0) & self._struck[1:], False)
        last = np.where(again[places], places, last)
        return np.minimum(times + self._shifts[last], self._ends[last])


def in_another_metre(piece: Piece, rng: np.random.Generator) -> Piece | None:
    """`piece` is a run of like bars. Real playing is cut and joined with its score, and keeps its timing."""
    assert piece.score
    score, changes = piece.score, CHANGES.get(time_of(piece.score))
    if not changes:
        return None
    change = changes[rng.integers(len(changes))]
    pattern = np.array([int(cell, 16) for cell in change.order])
    order = (change.cells * np.arange(len(score.bars))[:, None] + pattern).ravel()
    edges = np.linspace(0, score.quarters, change.cells * len(score.bars) + 1)
    # A cell that comes twice is held the second time, unless the music runs through it.
    busy = np.histogram(written_chords(score)[0] + 1e-4, edges)[0] > (rng.random() < 0.7)
    struck = (np.diff(order, prepend=-1) > 0) | busy[order]
    splice = _Splice(edges, order, struck)
    cells = splice.cells(score.notes["onset_quarters"])
    items, places = splice.copies(cells)
    if len(items) < len(score.notes) / 3:
        return None
    notes = score.notes[items]
    ends = splice.ends(notes["onset_quarters"] + notes["value_quarters"], places)
    notes["onset_quarters"] = splice.starts(notes["onset_quarters"], places)
    notes["value_quarters"] = np.where(notes["grace"] > 0, 0, ends - notes["onset_quarters"])
    if piece.performance:
        seconds = _edge_seconds(piece, edges)
        piece = _played_again(piece, _Splice(seconds, order, struck), cells, places * len(cells) + items)
    return rewritten(piece, notes, change.time, score.bars["fifths"])


def _edge_seconds(piece: Piece, edges: np.ndarray) -> np.ndarray:
    assert piece.score
    assert piece.performance
    quarters = written_chords(piece.score)[0]
    times, _ = chord_seconds(piece.score, piece.performance.notes["onset_seconds"][piece.played], piece.written)
    pace, inside = np.ptp(times) / np.ptp(quarters), edges.clip(quarters[0], quarters[-1])
    return np.interp(inside, quarters, times) + (edges - inside) * pace - _EARLY_SECONDS


def _played_again(piece: Piece, splice: _Splice, written_cells: np.ndarray, copies: np.ndarray) -> Piece:
    """`copies` names each new written note, in rising order, by its new cell and its old index."""
    assert piece.performance
    presses, pedals = piece.performance.notes, piece.performance.pedals
    cells, partner = splice.cells(presses["onset_seconds"]), np.full(len(presses), -1)
    cells[piece.played], partner[piece.played] = written_cells[piece.written], piece.written
    items, places = splice.copies(cells)
    presses, partner = presses[items], partner[items]
    presses["onset_seconds"] = splice.starts(presses["onset_seconds"], places)
    releases = splice.ends(presses["release_seconds"], places)
    presses["release_seconds"] = np.maximum(releases, presses["onset_seconds"] + 0.03)
    written = np.searchsorted(copies, places * len(written_cells) + partner)
    order = np.lexsort((presses["pitch"], presses["onset_seconds"]))
    moves, places = splice.copies(splice.cells(pedals["seconds"]))
    pedals = pedals[moves]
    pedals["seconds"] = np.maximum.accumulate(splice.starts(pedals["seconds"], places))
    paired = np.flatnonzero(partner[order] >= 0)
    return replace(
        piece, performance=Performance(presses[order], pedals), written=written[order][paired], played=paired
    )
