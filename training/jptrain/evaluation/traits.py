"""What a listener notices about a way of playing, measured on key presses whose written notes are known."""

from typing import NamedTuple

import numpy as np

from jointpianist.model.written import written_chords
from jointpianist.music.performance import PEDAL_DOWN, Performance
from jointpianist.music.score import Score
from jointpianist.rendering.expression import chord_means, chord_seconds

# Those by which pianists are compared. The others show whether a planted habit has carried.
PERSONAL = ("loudness", "range", "balance", "right_touch", "left_touch", "left_early", "roll", "rubato", "pedal")


class Paired(NamedTuple):
    score: Score
    performance: Performance
    written: np.ndarray
    played: np.ndarray


class Places(NamedTuple):
    """Where each paired note stands in its score."""

    chord: np.ndarray
    left: np.ndarray
    top: np.ndarray  # the right hand's highest
    bass: np.ndarray
    treble: np.ndarray
    downbeat: np.ndarray
    before_barline: np.ndarray
    pair: np.ndarray  # 1 for the first of two even notes within a quarter, -1 for the second
    below_top: np.ndarray  # how many notes are above it, in a chord of three or more


def places(score: Score, written: np.ndarray) -> Places:
    notes = score.notes[written]
    quarters, gaps, chord = written_chords(score)
    chord, left, bars = chord[written], notes["staff"] > 1, score.bars[notes["bar"]]
    order = np.lexsort((notes["pitch"], chord))
    size, below = np.bincount(chord)[chord], np.empty(len(chord), int)
    below[order] = np.arange(len(chord)) - np.searchsorted(chord[order], chord[order])
    place, gap = quarters[chord] - bars["start_quarters"], gaps[chord]
    paired = np.isin(gap.round(4), (0.25, 0.5)) & (bars["unit"] <= 4) & ((place / gap).round(3) % 1 == 0)
    return Places(
        chord,
        left,
        ~left & (below == size - 1),
        left & (below == 0),
        notes["pitch"] >= 72,
        place < 1e-3,
        place + gap > bars["length_quarters"] - 1e-3,
        paired * (1 - 2 * ((place / gap).round() % 2)),
        (size - 1 - below) * (size > 2),
    )


def traits(paired: Paired) -> dict[str, float]:
    """Velocities in MIDI steps, leads in milliseconds, and lengths and gaps as logs of their share of the written."""
    score, performance = paired.score, paired.performance
    main = score.notes["grace"][paired.written] == 0
    written, presses = paired.written[main], performance.notes[paired.played[main]]
    onset, velocity, at = presses["onset_seconds"], presses["velocity"].astype(float), places(score, written)
    quarters, gaps, _ = written_chords(score)
    seconds, _ = chord_seconds(score, onset, written)
    due = np.interp(quarters[at.chord] + score.notes["value_quarters"][written], quarters, seconds) - seconds[at.chord]
    held = np.log(np.clip((presses["release_seconds"] - onset) / np.maximum(due, 0.05), 0.05, 3))
    pace = np.log(np.maximum(np.diff(seconds, append=seconds[-1] + 0.5), 0.02) / gaps)[at.chord]
    pace = np.clip(pace - np.median(pace), -1, 1)
    return {
        "loudness": float(velocity.mean()),
        "range": float(velocity.std()),
        "balance": _contrast(velocity, ~at.left, at.left),
        "right_touch": _mean(held[~at.left]),
        "left_touch": _mean(held[at.left]),
        "left_early": -_lateness(onset, at.chord, at.left),
        "roll": _roll(onset, at),
        "rubato": rubato(quarters, seconds),
        "pedal": float(np.mean(performance.sustain_at(onset) >= PEDAL_DOWN)),
        "downbeats": _contrast(velocity, at.downbeat, ~at.downbeat),
        "singing_top": _contrast(velocity, at.top, ~at.top),
        "loud_treble": _contrast(velocity, at.treble, ~at.treble),
        "short_bass": _contrast(held, at.bass, ~at.bass),
        "late_melody": _lateness(onset, at.chord, at.top),
        "lingering": _contrast(pace, at.before_barline, ~at.before_barline),
        "unequal": _contrast(pace, at.pair > 0, at.pair < 0),
    }


def rubato(quarters: np.ndarray, seconds: np.ndarray) -> float:
    """How far the quarter notes stray from the tempo of the eight to either side, as a mean log ratio."""
    periods = np.log(np.clip(np.diff(np.interp(np.arange(quarters[0], quarters[-1]), quarters, seconds)), 0.05, 8))
    if not len(periods):
        return 0.0
    around = np.lib.stride_tricks.sliding_window_view(np.pad(periods, 8, "edge"), 17).mean(1)
    return float(np.abs(periods - around).mean())


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else np.nan


def _contrast(values: np.ndarray, these: np.ndarray, others: np.ndarray) -> float:
    return _mean(values[these]) - _mean(values[others])


def _lateness(onset: np.ndarray, chord: np.ndarray, these: np.ndarray) -> float:
    """Behind the other notes of their chords."""
    counts = [np.bincount(chord, side) for side in (these, ~these)]
    both = (counts[0] > 0) & (counts[1] > 0)
    own, other = (
        np.bincount(chord, onset * side)[both] / n[both] for side, n in zip((these, ~these), counts, strict=True)
    )
    return 1000 * _mean(np.clip(own - other, -0.2, 0.2))


def _roll(onset: np.ndarray, at: Places) -> float:
    """From each note of a chord to the next above."""
    big = np.bincount(at.chord)[at.chord] > 2
    if not big.any():
        return np.nan
    chord = np.unique(at.chord[big], return_inverse=True)[1]
    rank = chord_means(at.below_top[big], chord)[chord] - at.below_top[big]
    return 1000 * _mean(np.clip(np.bincount(chord, rank * onset[big]) / np.bincount(chord, rank**2), -0.1, 0.1))
