"""Habits: how a pianist departs from the model's plan, for each kind of note. With none, the plan is played."""

from collections.abc import Mapping

import numpy as np

from jointpianist.model.live.vocabulary import Expression
from jointpianist.rendering.manner.kinds import Kinds

# By the names in HABITS, each 0 for a pianist who does as others do.
Habits = Mapping[str, float]

_BY_PART = ("left", "top", "under", "bass", "low", "high", "long", "chordal")
# The kinds of note that each aspect of playing may depend on. A habit is an aspect and a kind, as "velocity.left".
ASPECTS = {
    "velocity": ("all", *_BY_PART, "downbeat", "beat", "second_beat", "last_beat"),  # MIDI steps
    "length": ("all", *_BY_PART, "downbeat", "beat"),  # log of the time that a key is held
    "lead": ("left", "top", "bass", "roll", "left_downbeat"),  # seconds late within a chord
    "timing": (  # log of the gap to the next chord
        *("downbeat", "beat", "into_barline", "during_first_beat", "during_last_beat"),
        *("first_of_pair", "longer_gap"),
    ),
    "change": ("all", "downbeat", "beat"),  # the chance that the pedal is changed
}
# Each from -1, which is none at all: how wide the dynamics are, how free the time is, and how much pedal there is.
AMOUNTS = ("range", "rubato", "pedal")
HABITS = (*AMOUNTS, *(f"{aspect}.{kind}" for aspect, kinds in ASPECTS.items() for kind in kinds))

# About how much of each kind a note of piano music is. Less this, a habit of one kind leaves the mean alone.
_USUAL = {"left": 0.47, "top": 0.41, "under": 0.05, "bass": 0.34, "low": 0.13, "high": 0.28}
_USUAL |= {"long": -0.1, "chordal": 0.4}
_USUAL |= {"downbeat": 0.15, "beat": 0.42, "second_beat": 0.12, "last_beat": 0.12, "into_barline": 0.12}
_USUAL |= {"during_first_beat": 0.35, "during_last_beat": 0.35}
_MIDDLE_VELOCITY = 64
_LEAST_RANGE = 0.3  # even on a keyboard with no touch, p and f differ
_LONGEST_OVERLAP = 0.4  # the log of the most that a habit holds a key beyond its value
_ROLL_SHARE = 0.8  # the most of the time since the last chord that a roll takes


def columns(kinds: Kinds, aspect: str) -> np.ndarray:
    """[notes, the aspect's kinds]"""
    if aspect == "lead":
        return np.column_stack([kinds[kind] * (1 if kind == "roll" else kinds["together"]) for kind in ASPECTS[aspect]])
    return np.column_stack([kinds[kind] - _USUAL.get(kind, 0) for kind in ASPECTS[aspect]])


def at_range(level: float, gain: float) -> float:
    """A piece's mean velocity before any habit. On a keyboard that tells little apart, pieces differ little too."""
    return _MIDDLE_VELOCITY + min(gain / 0.7, 1) * (level - _MIDDLE_VELOCITY)


def pedal_share(mean_depth: float) -> float:
    """The model gives a mean depth, but a foot is mostly up or down. This is how much of the time it is down."""
    return float(np.clip(1.3 * mean_depth - 0.08, 0, 1))


def more_pedal(share: float, more: float) -> float:
    """`more` runs from -1, never, to 1, always."""
    return share + more * (1 - share if more > 0 else share)


class Overlay:
    """Habits laid over one score. `room` has the seconds from the last chord to each note's."""

    def __init__(self, habits: Habits, kinds: Kinds, room: np.ndarray) -> None:
        self._range, self._rubato, self._pedal = (habits.get(name, 0.0) for name in AMOUNTS)
        self._added = {
            aspect: columns(kinds, aspect) @ [habits.get(f"{aspect}.{kind}", 0.0) for kind in own]
            for aspect, own in ASPECTS.items()
        }
        roll = habits.get("lead.roll", 0.0) * kinds["roll"]
        self._added["lead"] -= roll - np.clip(roll, -_ROLL_SHARE * room, _ROLL_SHARE * room)

    def applied(self, plan: np.ndarray, notes: slice | np.ndarray, means: np.ndarray) -> np.ndarray:
        """The expression of these notes. `means` is the plan's over the whole score."""
        values, added = plan.copy(), {aspect: column[notes] for aspect, column in self._added.items()}
        level, gain = means[Expression.VELOCITY], 1 + self._range
        gain = np.hypot(gain, _LEAST_RANGE * max(1 - gain, 0))
        swing = plan[:, Expression.VELOCITY] - level
        values[:, Expression.VELOCITY] = at_range(level, gain) + gain * swing + added["velocity"]
        length = plan[:, Expression.LENGTH]
        values[:, Expression.LENGTH] = np.minimum(length + added["length"], np.maximum(length, _LONGEST_OVERLAP))
        values[:, [Expression.TEMPO, Expression.TIMING]] *= 1 + self._rubato
        values[:, Expression.TIMING] += added["timing"]
        values[:, Expression.LEAD] += added["lead"]
        for column in (Expression.PEDAL_AT_ONSET, Expression.PEDAL_AFTER):
            if self._pedal:
                values[:, column] += (more_pedal(pedal_share(means[column]), self._pedal) + 0.08) / 1.3 - means[column]
        change = plan[:, Expression.PEDAL_CHANGE]
        values[:, Expression.PEDAL_CHANGE] = np.maximum(change + added["change"], 0.6 * change)
        return values
