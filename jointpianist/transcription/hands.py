"""The staff of each key press."""

import numpy as np

LINE_WEIGHT = 0.1  # log odds for each semitone that a note is nearer to one hand's notes than to the other's
REACH_WEIGHT = 0.3  # and for each that it lies beyond the reach of a hand that is holding a key
SPAN = 12
_NEIGHBOURS = np.array([*range(-5, 0), *range(1, 6)])


def staves(presses: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Where the model is in doubt, a note goes with the line that it continues and the hand that can reach it."""
    lower = odds[:, 1] - odds[:, 0]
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
