"""Cut a piece into overlapping windows, and join what a decoder of free length wrote for each.

The model does not say which of its notes stands for which of those that it read, so that is found by pitch.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

_STRAY_NOTES = 8  # how far out of order a note may be, as in a chord


def cut_windows(chord: np.ndarray, window: int) -> list[slice]:
    """Windows that start at a chord and overlap by a third. Each leaves room for the other side to have more notes."""
    size, windows, start = window * 7 // 8, [], 0
    firsts = np.append(np.flatnonzero(np.diff(chord, prepend=-1)), len(chord))

    def chord_by(note: int, after: int) -> int:
        first = int(firsts[np.searchsorted(firsts, note, "right") - 1])
        return first if first > after or note >= len(chord) else note  # a chord can be larger than a window

    while start < len(chord):
        windows.append(slice(start, chord_by(start + size, start + size // 2)))
        if windows[-1].stop == len(chord):
            break
        start = chord_by(start + (windows[-1].stop - start) * 2 // 3, start)
    return windows


def sources(written: np.ndarray, read: np.ndarray) -> np.ndarray:
    """For each pitch written, the index of the one read that it stands for, or -1."""
    # The longest common subsequence. Of two that are as long, as in repeated notes, the one nearer the diagonal wins.
    apart = np.abs(np.arange(len(written))[:, None] - np.arange(len(read)))
    in_order = _best_pairs((written[:, None] == read) * (1 - apart / (2 * max(len(written), len(read)))))
    return _by_pitch(written, read, in_order)


def _by_pitch(written: np.ndarray, read: np.ndarray, in_order: np.ndarray) -> np.ndarray:
    """A chord's notes come in any order, so the subsequence only says how far ahead or behind the output is."""
    known, found = np.flatnonzero(in_order >= 0), np.full(len(written), -1)
    if not len(known):
        return found
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(in_order[known] - known, 2, "edge"), 5)
    expected = np.arange(len(written)) + np.interp(np.arange(len(written)), known, np.median(nearby, 1))
    for pitch in np.intersect1d(written, read):
        notes, places = np.flatnonzero(written == pitch), np.flatnonzero(read == pitch)
        pairs = _best_pairs(np.maximum(1 - ((expected[notes, None] - places) / _STRAY_NOTES) ** 2, 0))
        found[notes[pairs >= 0]] = places[pairs[pairs >= 0]]
    return found


def _best_pairs(gain: np.ndarray) -> np.ndarray:
    """For each row a column or -1, rising, so that the sum of their gains is greatest."""
    rows, columns = gain.shape
    best = np.zeros((rows + 1, columns + 1))
    for row in range(rows):
        best[row + 1, 1:] = np.maximum.accumulate(np.maximum(best[row, 1:], best[row, :-1] + gain[row]))
    found, row, column = np.full(rows, -1), rows, columns
    while row and column:
        if best[row, column] == best[row, column - 1]:
            column -= 1
        elif best[row, column] == best[row - 1, column]:
            row -= 1
        else:
            row, column = row - 1, column - 1
            found[row] = column
    return found


def join_windows(
    outputs: Sequence[np.ndarray], pitches: Sequence[np.ndarray], windows: Sequence[slice], read: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `outputs` with each overlap once, and the source of each in `read`, the whole piece's pitches."""
    found = [sources(written, read[notes]) for written, notes in zip(pitches, windows, strict=True)]
    found = [np.where(each < 0, -1, each + notes.start) for each, notes in zip(found, windows, strict=True)]
    edges = [0]
    for (earlier, ending), (later, starting) in pairwise(zip(found, windows, strict=True)):
        edges += _seam(earlier, later, starting.start, ending.stop)
    kept = [slice(*pair) for pair in zip(edges[::2], [*edges[1::2], None], strict=True)]
    rows, origins = (np.concatenate([each[part] for each, part in zip(x, kept, strict=True)]) for x in (outputs, found))
    return rows, origins


def _seam(earlier: np.ndarray, later: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    """Where one output stops and the next starts: near the middle of the overlap, with no note lost or doubled."""
    cuts = np.arange(start, stop + 1)
    places, faults = [], np.abs(cuts - (start + stop) / 2) / len(cuts)
    for found in (earlier, later):
        past = found >= cuts[:, None]  # [cut, note]
        place = np.where(past.any(1), past.argmax(1), len(found))
        late = (found >= 0) & ~past & (np.arange(len(found)) > place[:, None])
        faults += late.sum(1) + ~np.isin(cuts, found)
        places.append(place)
    # Both must have the same note there, since a row says how it follows from the one before.
    faults += np.append(earlier, -1)[places[0]] != np.append(later, -2)[places[1]]
    return int(places[0][faults.argmin()]), int(places[1][faults.argmin()])
