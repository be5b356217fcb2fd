"""A quantised file that states its metre has its rhythm and its bars already."""

import numpy as np

from jointpianist.formats.midi.grid import values
from jointpianist.model.live.vocabulary import TICKS, bar_ticks
from jointpianist.music.performance import Grid
from jointpianist.transcription.decoding.hands import staves
from jointpianist.transcription.decoding.lattice import Onsets, Place, Step
from jointpianist.transcription.decoding.placing import Placed, Roles
from jointpianist.transcription.hearing import Odds


def as_stated(presses: np.ndarray, odds: Odds, grid: Grid) -> Placed:
    """The model says only which hand plays each note, and how it is spelt."""
    quarters, ends = (
        np.interp(presses[name], grid.seconds, grid.quarters) for name in ("onset_seconds", "release_seconds")
    )
    ticks, first, chord = np.unique((quarters * TICKS).round().astype(int), return_index=True, return_inverse=True)
    starts = [round(start * TICKS) for start, _ in grid.times]
    latest = np.searchsorted(starts, ticks, "right") - 1
    metres = [grid.times[index][1] for index in latest]
    path = [
        Step(Place(metre, int(tick - starts[index]) % bar_ticks(metre)), int(interval))
        for tick, interval, index, metre in zip(ticks, np.diff(ticks, prepend=ticks[0]), latest, metres, strict=True)
    ]
    staff, none = staves(presses, odds["staff"]), np.zeros(len(presses), int)
    gaps = np.diff(presses["onset_seconds"][first], prepend=0)
    onsets = Onsets(first, {}, gaps, np.zeros(len(first), bool), np.array(metres))
    held = (values(ticks[chord] / TICKS, np.maximum(ends - quarters, 0), staff) * TICKS).round()
    return Placed(
        presses, odds, Roles(staff, none, none > 0, np.arange(len(presses)), none), onsets, path, path, values=held
    )
