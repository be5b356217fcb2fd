"""Mend the note values of a draft where they would clutter the page."""

from bisect import bisect_left, bisect_right
from itertools import groupby
from math import gcd

import numpy as np

from jointpianist.notation.metre import beat_quarters

GRID = 192  # steps in a quarter note: the decoder's 48, which a metre such as 12/32 makes four times finer
_TINY_REST = GRID // 8


def on_grid(quarters: np.ndarray) -> np.ndarray:
    return np.round(quarters * GRID).astype(np.int64)


def bar_origins(bars: np.ndarray) -> np.ndarray:
    """The step from which each bar's beats are counted. For a pickup bar that is before the music begins."""
    origins = on_grid(bars["start_quarters"])
    if len(bars) > 1:
        origins[0] = min(0, origins[1] - 4 * GRID * int(bars["beats"][0]) // int(bars["unit"][0]))
    return origins


def beat_steps(bars: np.ndarray) -> set[int]:
    """The steps on which a beat begins, the last barline among them."""
    ends = on_grid(bars["start_quarters"] + bars["length_quarters"]).tolist()
    rows = zip(bar_origins(bars).tolist(), ends, bars[["beats", "unit"]].tolist(), strict=True)
    return {
        step for origin, end, time in rows for step in (*range(origin, end, round(GRID * beat_quarters(*time))), end)
    }


def tidy_ends(notes: np.ndarray, bars: np.ndarray) -> np.ndarray:
    """Where each note should end, in steps of the grid."""
    onsets = on_grid(notes["onset_quarters"])
    ends = onsets + np.maximum(on_grid(notes["value_quarters"]), 1)
    main = notes["grace"] == 0
    limits = latest_ends(notes, bars)
    ends = np.minimum(ends, limits)
    for staff in np.unique(notes["staff"]):
        members = np.flatnonzero(main & (notes["staff"] == staff))
        hand = _Hand(np.unique(onsets[members]).tolist(), bars)
        tidied: list[int] = []
        rows = zip(onsets[members].tolist(), ends[members].tolist(), strict=True)
        for onset, chord in groupby(rows, lambda row: row[0]):
            tidied += hand.agree(onset, [hand.settle(onset, end) for _, end in chord])
        ends[members] = _without_loose_ends(onsets[members], np.minimum(tidied, limits[members]))
    return np.minimum(ends, limits)


def _without_loose_ends(onsets: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A note of one hand that stops in the middle of a later one, where nothing is struck, stops as that begins."""
    if not len(onsets):
        return ends
    struck, first = np.unique(onsets, return_index=True)
    latest = np.searchsorted(struck, ends, "right") - 1
    loose = (onsets < struck[latest]) & (struck[latest] < ends) & (ends < np.maximum.reduceat(ends, first)[latest])
    return np.where(loose, struck[latest], ends)


def latest_ends(notes: np.ndarray, bars: np.ndarray) -> np.ndarray:
    """No note outlasts the next stroke of its key, or the last bar."""
    onsets = on_grid(notes["onset_quarters"])
    limits = np.maximum(on_grid(bars["start_quarters"][-1] + bars["length_quarters"][-1]), onsets + 1)
    order = np.lexsort((notes["grace"] == 0, onsets, notes["pitch"]))
    again = (np.diff(notes["pitch"][order]) == 0) & (np.diff(onsets[order]) > 0)
    limits[order[:-1][again]] = onsets[order[1:][again]]
    return limits


class _Hand:
    """The onsets of one staff, against which its notes' ends are judged."""

    def __init__(self, onsets: list[int], bars: np.ndarray) -> None:
        self.onsets, self.struck = onsets, set(onsets)
        self.starts, self.origins = on_grid(bars["start_quarters"]).tolist(), bar_origins(bars).tolist()
        self.cells = np.clip(4 * GRID // bars["unit"], GRID // 4, GRID).tolist()

    def next_onset(self, step: int) -> float:
        index = bisect_right(self.onsets, step)
        return self.onsets[index] if index < len(self.onsets) else np.inf

    def settle(self, onset: int, end: int) -> int:
        """Move an end that no note follows to a place in the beat that the hand's rhythm already has."""
        if end in self.struck:
            return end
        bar = bisect_right(self.starts, end) - 1
        cell = self.cells[bar]
        beat = end - (end - self.origins[bar]) % cell
        inside = self.onsets[bisect_left(self.onsets, beat) : bisect_left(self.onsets, beat + cell)]
        step = gcd(cell, *(other - beat for other in inside))
        if step in (GRID, GRID // 2):
            step = GRID // 4 if end - onset < GRID else GRID // 2
        elif step < _TINY_REST:  # an uneven rhythm gives no grid to go by
            step = cell
        below = end - (end - beat) % step
        places = [place for place in (below, below + step, *inside) if place > onset]
        end = min(places, key=lambda place: (abs(place - end), place not in self.struck, -place))
        following = self.next_onset(end - 1)
        return int(following) if following - end <= _TINY_REST else end

    def agree(self, onset: int, ends: list[int]) -> list[int]:
        """One value for the notes of a chord, lowest first, unless some are held while the hand plays on."""
        if len(set(ends)) == 1:
            return ends
        following = self.next_onset(onset)
        released = [end for end in ends if end <= following]
        if released:
            usual = max(released, key=lambda end: (released.count(end), end))
            ends = [usual if end <= following else end for end in ends]
        for index in range(1, len(ends) - 1):
            if ends[index - 1] == ends[index + 1] and ends.count(ends[index]) == 1:
                ends[index] = ends[index - 1]
        return ends
