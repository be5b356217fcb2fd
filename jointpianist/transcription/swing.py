"""Swung eighths are made even before the model hears them, and written under the word Swing."""

from typing import NamedTuple

import numpy as np

from jointpianist.music.performance import Performance

_ON, _THIRD, _OFF = range(3)  # where in its beat a chord is
_PRICES = np.array([0.0, 1.2, 0.2])
_TOGETHER_SECONDS = 0.06
_FASTEST_SECONDS, _SLOWEST_SECONDS, _SLOWEST_UNASKED_SECONDS = 0.2, 1.2, 0.7  # of a beat
_SPREAD = 0.07  # of a beat: how far from its place a chord usually is
_BASS = 58  # the highest key of a walking bass


class Swing(NamedTuple):
    even: Performance  # with the same key presses in the same order
    beat_seconds: float
    ratio: float  # long over short


def find_swing(performance: Performance, asked: bool) -> Swing | None:
    """Unless it was `asked` for, it must sound like jazz and not like a jig or a march."""
    notes = performance.notes
    first = np.flatnonzero(np.diff(notes["onset_seconds"], prepend=-np.inf) > _TOGETHER_SECONDS)
    seconds = notes["onset_seconds"][first]
    long, short = np.diff(seconds)[:-1], np.diff(seconds)[1:]
    beats = long + short
    pairs = (long > 1.25 * short) & (long < 3.4 * short) & (beats > _FASTEST_SECONDS) & (beats < _SLOWEST_SECONDS)
    if pairs.sum() < (2 if asked else max(6, len(seconds) / 6)):
        return None
    octaves = np.sort(np.log2(beats[pairs]))
    commonest = np.argmax(np.searchsorted(octaves, octaves + 0.35) - np.arange(len(octaves)))
    pairs &= np.abs(np.log2(beats) - octaves[commonest] - 0.175) < 0.176
    beat, point = float(np.median(beats[pairs])), float(np.median(long[pairs] / beats[pairs]))
    places, misfit = _places(np.diff(seconds) / beat, point)
    if not asked and not (
        beat < _SLOWEST_UNASKED_SECONDS and misfit < 0.35 and _is_jazz(notes, first, places, point, beat)
    ):
        return None
    swung = (places == _OFF) & (np.roll(places, 1) != _THIRD)  # the last of a real triplet stays
    even = np.maximum.accumulate(seconds - swung * (point - 0.5) * beat)
    notes, pedals = notes.copy(), performance.pedals.copy()
    notes["onset_seconds"] += np.repeat(even - seconds, np.diff(first, append=len(notes)))
    notes["onset_seconds"] = np.maximum.accumulate(notes["onset_seconds"])
    for times in (notes["release_seconds"], pedals["seconds"]):
        times += np.interp(times, seconds, even - seconds)
    notes["release_seconds"] = np.maximum(notes["release_seconds"], notes["onset_seconds"])
    return Swing(Performance(notes, pedals), beat, point / (1 - point))


def _places(gaps: np.ndarray, point: float) -> tuple[np.ndarray, float]:
    """Where in its beat each chord is, and the mean misfit. `gaps` are in beats; the off-beat comes at `point`."""
    within = np.array([0, 1 / 3, point])
    misses = (gaps[:, None, None] - within[:, None] + within + 0.5) % 1 - 0.5  # [gap, new place, old place]
    costs = np.minimum((misses / (_SPREAD * np.sqrt(1 + gaps[:, None, None]))) ** 2 / 2, 5)
    total, origins = _PRICES, []
    for cost in costs:
        origins.append((total + cost).argmin(1))
        total = (total + cost).min(1) + _PRICES
    places = [int(total.argmin())]
    for origin in reversed(origins):
        places.append(int(origin[places[-1]]))
    return np.array(places[::-1]), float((total.min() - _PRICES[places].sum()) / len(gaps))


def _is_jazz(notes: np.ndarray, first: np.ndarray, places: np.ndarray, point: float, beat: float) -> bool:
    """6/8 has notes on the middle eighth. It is seldom lazier than two to one, syncopated, or over a walking bass."""
    on, off = places == _ON, places == _OFF
    if not 0.6 < point < 0.72 or off.sum() < 0.35 * on.sum() or np.sum(places == _THIRD) > 0.15 * off.sum():
        return False
    anticipated = np.diff(notes["onset_seconds"][first], append=0)[off] > (1.4 - point) * beat
    low, bass = np.minimum.reduceat(notes["pitch"], first), np.add.reduceat(notes["pitch"] <= _BASS, first)
    steps = np.abs(np.diff(low[on]))
    walks = np.mean(bass[on] == 1) > 0.75 and np.mean(bass[off] > 0) < 0.15 and np.mean((steps > 0) & (steps < 6)) > 0.6
    return bool(point < 0.635 or anticipated.mean() > 0.12 or walks)
