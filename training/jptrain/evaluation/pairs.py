"""Which written note each key press is, for the output of a model of either recipe."""

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.practice.alignment import align


def pairs(score: Score, performance: Performance) -> tuple[np.ndarray, np.ndarray]:
    """Indices into the score's notes and the performance's. There are none if the two are not the same music."""
    try:
        found = align(score, performance)
    except JpdError:
        return np.zeros(0, int), np.zeros(0, int)
    index = {name: place for place, name in enumerate(score.notes["id"])}
    written = np.array([index[name.rpartition("-")[0]] for name in found.score.notes["id"][found.written]], int)
    written, first = np.unique(written, return_index=True)
    return written, found.played[first]


def correlation(one: np.ndarray, other: np.ndarray) -> float:
    """Pearson's, or 0 if either does not vary."""
    return float(np.corrcoef(one, other)[0, 1]) if min(np.ptp(one), np.ptp(other)) > 1e-9 else 0.0
