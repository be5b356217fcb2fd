"""The staff of each key press."""

import numpy as np

HABIT_WEIGHT, HABIT_NOTES = 3.0, 500  # log odds for a key that one hand always strikes, this far to either side


def staves(presses: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Where the model is in doubt, a note goes to the hand that mostly has its key."""
    lower = odds[:, 1] - odds[:, 0]
    return 1 + (lower + HABIT_WEIGHT * _habit(presses["pitch"], lower) > 0)


def _habit(pitch: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """From -1 to 1: how much the other presses of each one's key, in this passage, are the lower hand's."""
    places = pitch.astype(int) * (len(pitch) + HABIT_NOTES) + np.arange(len(pitch))  # the keys, laid end to end
    order, leaning = np.argsort(places), np.tanh(lower / 2)
    first, end = np.searchsorted(places[order], [places - HABIT_NOTES, places + HABIT_NOTES + 1])
    sums = np.append(0, np.cumsum(leaning[order]))
    return (sums[end] - sums[first] - leaning) / (end - first)
