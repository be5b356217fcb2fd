"""The tempo, from chord to chord.

The model knows how each interval compares with its neighbours, but from one passage to the next it may hear the same
notes as eighths, sixteenths or triplets. A pianist's tempo does no such thing, so a smooth tempo settles the scale.
"""

from typing import NamedTuple

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.live.vocabulary import LENGTHS, TICKS

# What the model's values may have to be multiplied by, and how readily.
SCALES = {1: 1.0, 2: 0.5, 1 / 2: 0.5, 3 / 2: 0.2, 2 / 3: 0.2, 4 / 3: 0.15, 3 / 4: 0.15, 4: 0.1, 1 / 4: 0.1}
STEP_PRICE, LEAP_PRICE = 1.5, 45.0  # of a change of tempo by one of _OCTAVES' steps, and by any more
_OCTAVES = np.arange(-3, 3, 1 / 14)  # log2 of the seconds of a quarter note
_WIDTH = 0.16  # log2: how far an interval is from its tempo, as a rule
_TOGETHER = 3  # chords that share a tempo
_HEARD = np.log2(LENGTHS[1:] / TICKS)
_PLAYED = np.arange(-9, 7, 1 / 14)  # log2 quarter notes


class Tempo(NamedTuple):
    """One row a key press."""

    quarter_seconds: np.ndarray
    freedom: np.ndarray  # log2 of how far the intervals around it are from that

    def cut(self, presses: slice | np.ndarray) -> "Tempo":
        return Tempo(self.quarter_seconds[presses], self.freedom[presses])


def at_any_scale(odds: np.ndarray) -> np.ndarray:
    """The probabilities of the intervals that are not 0, spread over the same values at other scales."""
    heard = np.exp(odds[:, 1:] - np.logaddexp.reduce(odds[:, 1:], 1, keepdims=True))
    spread = sum(weight * np.isclose(scale * LENGTHS[1:, None], LENGTHS[1:]) for scale, weight in SCALES.items())
    return heard @ np.asarray(spread, np.float32)


def chord_gaps(seconds: np.ndarray, interval_odds: np.ndarray) -> np.ndarray:
    """For each key press, the seconds since the last one before it that probably began a chord."""
    began = np.maximum.accumulate(np.where(interval_odds[:, 0] < np.log(0.5), np.arange(len(seconds)), 0))
    return seconds - seconds[np.append(0, began[:-1])]


def follow_tempo(seconds: np.ndarray, interval_odds: np.ndarray) -> Tempo:
    chords = np.flatnonzero(interval_odds[1:, 0] < np.log(0.5)) + 1
    if not len(chords):
        return Tempo(np.full(len(seconds), 0.5), np.full(len(seconds), _WIDTH))
    gaps = np.log2(np.clip(chord_gaps(seconds, interval_odds)[chords], 0.02, 15))
    values = at_any_scale(interval_odds[chords])
    near = values @ (1 + ((_HEARD[:, None] - _PLAYED) / _WIDTH) ** 2 / 3) ** -2
    played = np.searchsorted(_PLAYED, gaps[:, None] - _OCTAVES - 1 / 28).clip(0, len(_PLAYED) - 1)
    starts = np.arange(0, len(chords), _TOGETHER)
    path = _smoothest(np.add.reduceat(np.log(np.take_along_axis(near, played, 1) + 0.02), starts))
    octaves = np.interp(np.arange(len(chords)), starts + _TOGETHER // 2, _OCTAVES[path])
    misses = (gaps - octaves)[:, None] - _HEARD
    missed = misses[np.arange(len(chords)), (np.log(values + 1e-6) - np.abs(misses) / _WIDTH).argmax(1)]
    freedom = moving_mean(np.minimum(np.abs(missed), 0.5), 24, 24)
    presses = np.arange(len(seconds))
    return Tempo(2 ** np.interp(presses, chords, octaves), np.interp(presses, chords, freedom))


def _smoothest(fits: np.ndarray) -> list[int]:
    states = np.arange(fits.shape[1])
    prices = np.minimum(STEP_PRICE * np.abs(states[:, None] - states) ** 1.5, LEAP_PRICE).astype(np.float32)
    totals = fits.astype(np.float32)
    for step in range(1, len(totals)):
        totals[step] += (totals[step - 1] - prices).max(1)
    path = [int(totals[-1].argmax())]
    for total in totals[-2::-1]:
        path.append(int((total - prices[path[-1]]).argmax()))
    return path[::-1]
