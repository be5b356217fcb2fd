"""How alike two manners are."""

import numpy as np

from jointpianist.rendering.manner.fit import Manner
from jointpianist.rendering.manner.habits import HABITS
from jointpianist.rendering.manner.pianists import BETWEEN_PIECES, MAIN

# 19 in 20 of a concert pianist's pieces are this near to the style of three others: on the whole, and in every habit.
_NEAR, _NEAR_IN_EACH = 1.8, 4.5

# By how much of each is the pianist's and not the passage's, among pianists who played the same training pieces.
_PERSONAL = {"range": 4, "rubato": 5, "pedal": 12, "change.all": 20, "velocity.all": 12, "velocity.left": 3}
_PERSONAL |= {"length.all": 3, "length.left": 2, "lead.left": 15, "lead.top": 12, "lead.roll": 10}
_PERSONAL |= {"lead.bass": 5, "lead.left_downbeat": 5}
_WEIGHTS = np.array([_PERSONAL.get(name, 0.5 if name.startswith("timing.") else 1) for name in HABITS])


def distance(one: Manner, other: Manner) -> float:
    """About 1 between a pianist's style and another of their pieces."""
    return float(np.sqrt(np.average(_apart(one, other) ** 2, weights=_WEIGHTS)))


def near(one: Manner, other: Manner) -> bool:
    main = [name in MAIN for name in HABITS]
    return distance(one, other) < _NEAR and bool(np.abs(_apart(one, other)[main]).max() < _NEAR_IN_EACH)


def _apart(one: Manner, other: Manner) -> np.ndarray:
    return np.array([(one.signature.get(n, 0) - other.signature.get(n, 0)) / BETWEEN_PIECES[n] for n in HABITS])
