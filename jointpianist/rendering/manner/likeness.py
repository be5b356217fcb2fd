"""How alike two manners are."""

import numpy as np

from jointpianist.rendering.manner.fit import Manner
from jointpianist.rendering.manner.habits import HABITS
from jointpianist.rendering.manner.pianists import BETWEEN_PIECES, MAIN

# 19 in 20 of a concert pianist's pieces are this near to the style of three others: on the whole, and in every habit.
_NEAR, _NEAR_IN_EACH = 1.8, 4.5

# By how much of each is the pianist's, and not the passage's. Nothing is as personal as which note of a chord is first.
_BY_ASPECT = {
    "range": 1,
    "rubato": 0.5,
    "pedal": 3,
    "velocity": 1,
    "length": 0.7,
    "lead": 2,
    "timing": 0.3,
    "change": 1,
}
_WEIGHTS = np.array([3 if name.endswith(".all") else _BY_ASPECT[name.partition(".")[0]] for name in HABITS])


def distance(one: Manner, other: Manner) -> float:
    """About 1 between a pianist's style and another of their pieces."""
    return float(np.sqrt(np.average(_apart(one, other) ** 2, weights=_WEIGHTS)))


def near(one: Manner, other: Manner) -> bool:
    main = [name in MAIN for name in HABITS]
    return distance(one, other) < _NEAR and bool(np.abs(_apart(one, other)[main]).max() < _NEAR_IN_EACH)


def _apart(one: Manner, other: Manner) -> np.ndarray:
    return np.array([(one.signature.get(n, 0) - other.signature.get(n, 0)) / BETWEEN_PIECES[n] for n in HABITS])
