"""Sums over a table of expression, which has a row for each note of a score."""

import numpy as np

from jointpianist.model.live.vocabulary import Expression
from jointpianist.rendering.expression import chord_means
from jointpianist.rendering.manner.habits import columns
from jointpianist.rendering.manner.kinds import Kinds

# About how far a concert pianist is from the plan. The denoiser's departures are in these units.
DEPARTURE_UNITS = np.array([10, 0.17, 0.55, 0.17, 0.015, 0.35, 0.35, 0.33])
OF_CHORD = [Expression.TEMPO, Expression.TIMING, *list(Expression)[Expression.PEDAL_AT_ONSET :]]
ASPECT_COLUMNS = {
    "velocity": Expression.VELOCITY,
    "length": Expression.LENGTH,
    "lead": Expression.LEAD,
    "timing": Expression.TIMING,
    "change": Expression.PEDAL_CHANGE,
}
_RIDGE_NOTES = 3  # a kind of note that is rarer than this has little of a habit


def by_chord(values: np.ndarray, chord: np.ndarray) -> np.ndarray:
    """With one tempo and one pedal for all the notes of a chord."""
    values = values.copy()
    for column in OF_CHORD:
        values[:, column] = chord_means(values[:, column], chord)[chord]
    return values


def chord_noise(chord: np.ndarray, random: np.random.Generator) -> np.ndarray:
    noise = random.standard_normal((len(chord), len(Expression)))
    noise[:, OF_CHORD] = noise[np.searchsorted(chord, chord)][:, OF_CHORD]
    return noise


def habitual(differences: np.ndarray, kinds: Kinds, chord: np.ndarray) -> np.ndarray:
    """The part of the differences between two readings that is manner: the same for all notes of a kind."""
    fitted = np.tile(differences.mean(0), (len(differences), 1))
    for aspect, column in ASPECT_COLUMNS.items():
        x = columns(kinds, aspect)
        if column == Expression.LEAD:  # a note is early or late only against its chord
            x = x - np.column_stack([chord_means(kind, chord)[chord] for kind in x.T])
        x = x - x.mean(0)
        habits = np.linalg.solve(x.T @ x + _RIDGE_NOTES * np.eye(x.shape[1]), x.T @ differences[:, column])
        fitted[:, column] += x @ habits
    return by_chord(fitted, chord)
