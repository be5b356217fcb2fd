"""The staff of each key press."""

import numpy as np

LINE_WEIGHT = 0.1  # log odds for each semitone that a note is nearer to one hand's notes than to the other's
REACH_WEIGHT = 0.3  # and for each that it lies beyond the reach of a hand that is holding a key
HABIT_WEIGHT, HABIT_NOTES = 3.0, 500  # log odds for a key that one hand always strikes, this far to either side
SPAN = 12
_NEIGHBOURS = np.array([*range(-5, 0), *range(1, 6)])


def staves(presses: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Where the model is in doubt, a note goes to the hand that mostly has its key, has its line and can reach it."""
    lower = odds[:, 1] - odds[:, 0]
    lower = lower + HABIT_WEIGHT * _habit(presses["pitch"], lower)
    others = np.arange(len(presses))[:, None] + _NEIGHBOURS
    exists = (others >= 0) & (others < len(presses))
    near, own = presses[others.clip(0, len(presses) - 1)], presses[:, None]
    apart = np.abs(near["pitch"] - own["pitch"])
    overlap = np.minimum(near["release_seconds"], own["release_seconds"])
    together = overlap - np.maximum(near["onset_seconds"], own["onset_seconds"]) > 0.08
    theirs = lower[others.clip(0, len(presses) - 1)]
    for side in (1, -1):
        hand = exists & (side * theirs > 0.5)
        nearest = np.where(hand, apart + 0.5 * np.abs(_NEIGHBOURS), 12).min(1, initial=12)
        stretch = np.where(hand & together, apart - SPAN, 0).max(1).clip(0, 10)
        lower = lower - side * (LINE_WEIGHT * nearest + REACH_WEIGHT * stretch)
    return 1 + (lower > 0)


def _habit(pitch: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """From -1 to 1: how much the other presses of each one's key, in this passage, are the lower hand's."""
    places = pitch.astype(int) * (len(pitch) + HABIT_NOTES) + np.arange(len(pitch))  # the keys, laid end to end
    order, leaning = np.argsort(places), np.tanh(lower / 2)
    first, end = np.searchsorted(places[order], [places - HABIT_NOTES, places + HABIT_NOTES + 1])
    sums = np.append(0, np.cumsum(leaning[order]))
    return (sums[end] - sums[first] - leaning) / (end - first)
