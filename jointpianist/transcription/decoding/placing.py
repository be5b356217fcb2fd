"""Give each key press its part in the music, and its place in a bar."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.live.vocabulary import Role
from jointpianist.transcription.decoding.embellishments import graces, ornaments, unmeant
from jointpianist.transcription.decoding.hands import staves
from jointpianist.transcription.decoding.lattice import WEIGHTS, Onsets, Place, Step, best_path
from jointpianist.transcription.decoding.tempo import Tempo, at_any_scale, chord_gaps
from jointpianist.transcription.hearing import Odds

ROUGH_JUMP_PRICE, ROUGH_FLOOR = 14.0, -4.0
_MAY_BEGIN = 0.04  # the least probability of beginning a chord that the lattice considers
_LONGEST_CHORD_GAP_SECONDS = 0.7


class Roles(NamedTuple):
    """One row a key press."""

    staff: np.ndarray
    marks: np.ndarray  # for the ornament that is played on it
    absorbed: np.ndarray  # it is part of another's ornament, or was not meant, and so has no note
    goal: np.ndarray  # the press that it leads to; itself for a main note
    grace: np.ndarray


@dataclass(frozen=True, eq=False)
class Placed:
    """A section of a take with a way through its bars."""

    presses: np.ndarray
    odds: Odds
    roles: Roles
    onsets: Onsets
    decoded: list[Step]  # as the model has it
    path: list[Step]  # with the pianist's corrections
    score: float = 0.0  # the path's
    values: np.ndarray | None = None  # ticks, where a file gives them
    factor: float = 1.0  # the note values to write, over those of the path

    def onset_of(self, presses: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.onsets.first, presses, "right") - 1


def place(
    presses: np.ndarray, odds: Odds, metres: np.ndarray, tempo: Tempo | None = None, start: Place | None = None
) -> Placed:
    """Each press has its metre as a row of two."""
    staff = staves(presses, odds["staff"])
    marks, absorbed = ornaments(presses, odds)
    absorbed |= unmeant(presses, odds, absorbed)
    roles = Roles(staff, marks, absorbed, *graces(presses, odds, staff, absorbed))
    onsets = _onsets(presses, odds, ~absorbed & (roles.grace == 0), metres, tempo)
    path, score = best_path(onsets, {0: start} if start else None)
    return Placed(presses, odds, roles, onsets, path, path, score)


def rough_ticks(presses: np.ndarray, odds: Odds, tempo: Tempo) -> np.ndarray:
    """The tick of each press, in a rhythm whose quarter notes add up but that has no bars yet."""
    main = np.isin(odds["role"].argmax(1), (Role.NOTE, Role.LATE))
    held, anyhow = odds["interval"][:, :1], at_any_scale(odds["interval"])
    moving = (
        np.log(anyhow / anyhow.sum(1, keepdims=True) + 1e-7) + np.logaddexp.reduce(odds["interval"][:, 1:], 1)[:, None]
    )
    heard = {
        "interval": np.hstack([held, moving]),
        "ratio": odds["ratio"],
        "tick": np.maximum(odds["tick"], ROUGH_FLOOR),
    }
    onsets = _onsets(presses, heard, main, np.tile((1, 4), (len(presses), 1)), tempo)
    ticks = np.cumsum([step.interval for step in best_path(onsets, jump_price=ROUGH_JUMP_PRICE)[0]])
    return np.repeat(ticks, np.diff(onsets.first, append=len(presses)))


def _onsets(presses: np.ndarray, odds: Odds, main: np.ndarray, metres: np.ndarray, tempo: Tempo | None) -> Onsets:
    seconds, intervals = presses["onset_seconds"], odds["interval"].copy()
    may_begin = np.exp(intervals[:, 0]) < 1 - _MAY_BEGIN
    must_begin = np.diff(seconds, prepend=-np.inf) > _LONGEST_CHORD_GAP_SECONDS
    # One chord cannot hold a key twice.
    struck: set[int] = set()
    for index, (pitch, begins) in enumerate(zip(presses["pitch"].tolist(), intervals[:, 0] < -0.7, strict=True)):
        again = main[index] and pitch in struck
        if begins or again or must_begin[index]:
            struck.clear()
            must_begin[index] |= again
        if main[index]:
            struck.add(pitch)
    intervals[must_begin, 0] = -1e3
    first = np.flatnonzero(may_begin | must_begin)
    sizes = np.diff(first, append=len(presses))[:, None].astype(np.float32)
    shared = {name: np.add.reduceat(odds[name], first) / sizes for name in odds.keys() & WEIGHTS.keys()}
    shared |= {"interval": intervals[first], "ratio": odds["ratio"][first]}
    gaps = chord_gaps(seconds, intervals)[first]
    paused = (gaps > 0.8) & (gaps > 2.2 * np.exp(moving_mean(np.log(np.maximum(gaps, 0.1)), 10, 10)))
    return Onsets(first, shared, gaps, paused, metres[first], tempo.cut(first) if tempo else None)
