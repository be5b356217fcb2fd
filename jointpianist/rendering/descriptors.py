"""A way of playing in six figures that a pianist can read."""

from collections.abc import Sequence

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.live.played import chords
from jointpianist.music.performance import PEDAL_DOWN, Performance

_FULL_LEGATO = 1.25  # a key held this many times the gap to the next chord


def describe(excerpts: Sequence[Performance], intervals: Sequence[np.ndarray] | None = None) -> dict[str, float]:
    """`intervals` has the quarter notes before each key press, as a model hears them. Without, the beat is guessed.

    tempo     quarter notes a minute; 0 for a single chord
    loudness  mean MIDI velocity
    range     velocity from the softest tenth of the notes to the loudest tenth
    rubato    how far the beat strays from the local tempo, as a share of it: 0 is a metronome, 0.15 is very free
    legato    0 to 1: how much of the time until the next chord a key is held
    pedal     0 to 1: the share of notes struck with the sustain pedal down
    """
    velocity = np.concatenate([excerpt.notes["velocity"] for excerpt in excerpts])
    depths = np.concatenate([excerpt.sustain_at(excerpt.notes["onset_seconds"]) for excerpt in excerpts])
    heard = intervals or [_guessed_intervals(excerpt) for excerpt in excerpts]
    periods = [_log_periods(excerpt, quarters) for excerpt, quarters in zip(excerpts, heard, strict=True)]
    every = np.concatenate(periods)
    figures = {
        "tempo": 60 / np.exp(np.median(every)) if len(every) else 0.0,
        "loudness": velocity.mean(),
        "range": np.ptp(np.percentile(velocity, [10, 90])),
        "rubato": np.concatenate([_strays(period) for period in periods]).mean() if len(every) else 0.0,
        "legato": np.concatenate([_joined(excerpt) for excerpt in excerpts]).mean(),
        "pedal": np.mean(depths >= PEDAL_DOWN),
    }
    return {name: round(float(value), 1 if value > 1 else 3) for name, value in figures.items()}


def _guessed_intervals(excerpt: Performance) -> np.ndarray:
    """The commonest gap is the note value that puts the tempo between 70 and 140."""
    onset = excerpt.notes["onset_seconds"]
    first = np.flatnonzero(np.diff(chords(onset), prepend=-1))
    gaps, quarters = np.diff(onset[first]), np.zeros(len(onset))
    if len(gaps):
        period = np.median(gaps) * 2 ** np.round(np.log2(0.6 / np.median(gaps)))
        quarters[first[1:]] = 2 ** np.round(np.log2(gaps / period))
    return quarters


def _log_periods(excerpt: Performance, quarters: np.ndarray) -> np.ndarray:
    first = np.flatnonzero(np.append(True, quarters[1:] > 0))
    return np.log(np.maximum(np.diff(excerpt.notes["onset_seconds"][first]), 0.02) / quarters[first[1:]])


def _strays(periods: np.ndarray) -> np.ndarray:
    """Measured round a circle of one doubling, so that a note value heard as twice or half itself is not rubato."""
    turns = np.exp(2j * np.pi * periods / np.log(2))
    return np.abs(np.angle(moving_mean(turns, 1, 1) * moving_mean(turns, 24, 24).conj())) * np.log(2) / (2 * np.pi)


def _joined(excerpt: Performance) -> np.ndarray:
    onset = excerpt.notes["onset_seconds"]
    chord = chords(onset)
    struck = np.bincount(chord, onset) / np.bincount(chord)
    gaps = np.diff(struck, append=struck[-1] + 0.5)[chord]
    return np.minimum((excerpt.notes["release_seconds"] - onset) / gaps / _FULL_LEGATO, 1)
