"""From the departures in some excerpts to the manner of whoever played them.

Part of every departure belongs to the piece. So a small one is mostly dropped, a large one is believed, and one that
comes back in excerpt after excerpt is believed more with each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jointpianist.rendering.manner.departures import Departures, Evidence
from jointpianist.rendering.manner.habits import AMOUNTS, ASPECTS, HABITS, Habits
from jointpianist.rendering.manner.pianists import BETWEEN_PIANISTS, BETWEEN_PIECES, LIMITS, MAIN

# From so many notes, 63% of a habit is kept. A keyboard's level is soonest known.
_MILD_LEVEL_NOTES, _MILD_MAIN_NOTES, _MILD_NOTES = 40, 75, 120
_USUAL_NOTES = 550  # of the excerpts that BETWEEN_PIECES is for. Shorter ones have more of their passage in them
_RESTORED = 1.12  # some notes are heard in the wrong hand or place, or with the wrong value, which thins a habit
_ROUNDS = 8
_RATIOS = ("range", "rubato")
_LEAST_RATIO = 0.02


@dataclass(frozen=True)
class Manner:
    habits: Habits = field(default_factory=dict)
    # Each kind of note against all the others, with nothing dropped: what pianists are told apart by.
    signature: Habits = field(default_factory=dict)
    notes: int = 0  # that it was measured on


def fit(excerpts: Sequence[Departures]) -> Manner:
    habits, signature = {}, {}
    doubts = [_doubt(excerpt.notes) for excerpt in excerpts]
    for name in AMOUNTS:
        habits[name], signature[name] = _amount(name, excerpts)
    for aspect, kinds in ASPECTS.items():
        names = [f"{aspect}.{kind}" for kind in kinds]
        evidence = [excerpt.evidence[aspect] for excerpt in excerpts]
        signature |= dict(zip(names, _contrasts(names, evidence, doubts), strict=True))
        if aspect == "velocity":
            evidence = [_at_range(excerpt, 1 + habits["range"]) for excerpt in excerpts]
        restored = [1 if name in ("velocity.all", "change.all") else _RESTORED for name in names]
        habits |= dict(zip(names, _believed(names, evidence, doubts) * restored, strict=True))
    notes = sum(excerpt.notes for excerpt in excerpts)
    for name in HABITS:
        mild = _MILD_LEVEL_NOTES if name == "velocity.all" else _MILD_MAIN_NOTES if name in MAIN else _MILD_NOTES
        habits[name] = mildness(notes, mild) * np.clip(habits[name], *LIMITS[name])
    if all(excerpt.amounts["pedal"] == -1 for excerpt in excerpts) and notes > _MILD_LEVEL_NOTES:
        habits["pedal"] = -1  # perhaps there is no pedal
    return Manner(rounded(habits), rounded(signature), notes)


def mildness(notes: int, mild: int = _MILD_NOTES) -> float:
    """The share of a habit that is kept, when it was heard in so many notes."""
    return float(1 - np.exp(-notes / mild))


def rounded(habits: Habits) -> dict[str, float]:
    return {name: round(float(value), 5) + 0.0 for name, value in habits.items()}


def _doubt(notes: int) -> float:
    """What an excerpt of this size multiplies the variance between pieces by."""
    return 0.7 + 0.3 * _USUAL_NOTES / notes


def _amount(name: str, excerpts: Sequence[Departures]) -> tuple[float, float]:
    """As a habit, and as it was measured."""
    values = np.array([excerpt.amounts[name] for excerpt in excerpts])
    known = ~np.isnan(values)
    if not known.any():
        return 0.0, 0.0
    notes = np.array([excerpt.notes for excerpt in excerpts])[known]
    values = np.log(np.maximum(values[known], _LEAST_RATIO)) if name in _RATIOS else values[known]
    weights = 1 / np.array([_doubt(count) for count in notes]) / BETWEEN_PIECES[name] ** 2
    believed = _heavy_tailed([name], Evidence(np.array([[weights.sum()]]), np.array([weights @ values])))[0]
    return np.expm1(believed) if name in _RATIOS else believed, np.average(values, weights=weights)


def _at_range(excerpt: Departures, gain: float) -> Evidence:
    """The evidence was taken with the plan as wide as the excerpt. It will be played as wide as is believed."""
    precision, pull = excerpt.evidence["velocity"]
    own = np.nan_to_num(excerpt.amounts["range"], nan=1.0)
    return Evidence(precision, pull + precision @ excerpt.planned_swing * (own - gain))


def _believed(names: list[str], evidence: Sequence[Evidence], doubts: list[float]) -> np.ndarray:
    """The main habits are fitted again to what the others leave. What is dropped of a loud bass is in a loud hand."""
    every = np.arange(len(names))
    habits = _heavy_tailed(names, _pooled(names, evidence, doubts, every))
    main = np.flatnonzero([name in MAIN for name in names])
    if len(main):
        habits[main] = 0
        left_over = [Evidence(precision, pull - precision @ habits) for precision, pull in evidence]
        habits[main] = _heavy_tailed([names[index] for index in main], _pooled(names, left_over, doubts, main))
    return habits


def _contrasts(names: list[str], evidence: Sequence[Evidence], doubts: list[float]) -> list[float]:
    whole = [index for index, name in enumerate(names) if name.endswith(".all")]
    chosen = [np.array(list(dict.fromkeys([index, *whole]))) for index in range(len(names))]
    deviations = np.array([BETWEEN_PIECES[name] for name in names])
    return [_pooled(names, evidence, doubts, some).solved(8 * deviations[some])[0] for some in chosen]


def _pooled(names: list[str], evidence: Sequence[Evidence], doubts: list[float], chosen: np.ndarray) -> Evidence:
    """About the chosen habits. However many notes an excerpt has, it is still one piece."""
    variances = np.array([BETWEEN_PIECES[name] for name in names])[chosen] ** 2
    total = np.zeros((len(chosen), len(chosen) + 1))
    for (precision, pull), doubt in zip(evidence, doubts, strict=True):
        own = precision[np.ix_(chosen, chosen)]
        total += np.linalg.solve(np.eye(len(chosen)) + own * variances * doubt, np.column_stack([own, pull[chosen]]))
    return Evidence(total[:, :-1], total[:, -1])


def _heavy_tailed(names: list[str], evidence: Evidence) -> np.ndarray:
    """Ridge regression in which a large coefficient widens its own prior."""
    usual, chance = (np.array([table[name] for name in names]) for table in (BETWEEN_PIANISTS, BETWEEN_PIECES))
    # How far a habit may be out, were it the only one.
    chance = np.maximum(chance, 1 / np.sqrt(np.diag(evidence.precision) + (10 * chance) ** -2))
    habits = evidence.solved(10 * usual)
    for _ in range(_ROUNDS):
        habits = evidence.solved(np.hypot(usual, habits * np.maximum(np.abs(habits) / chance, 1)))
    return habits
