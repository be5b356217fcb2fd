"""A style: a vector of the model's, habits laid over it, and the playing that any other model can measure again."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.model.windows import spread, windows
from jointpianist.music.performance import Performance
from jointpianist.rendering.descriptors import describe
from jointpianist.rendering.encoding import encode_style
from jointpianist.rendering.excerpts import MOST_NOTES, choose_excerpts, typical_part
from jointpianist.rendering.manner import likeness
from jointpianist.rendering.manner.fit import Manner, fit, mildness, rounded
from jointpianist.rendering.manner.habits import Habits

MOST_SOURCES = 24  # a blend of more keeps the playing of the heaviest
_LEAST_NOTES = 256  # of one source of a large blend, when it is measured again
_MEASURED_NOTES = (1500, 2000, 2400)  # of one take, of two, and of more: they have to be transcribed
_TIMED_PARTS = 6  # whose beat is listened for
_OWN_VECTOR = 0.5  # a take's vector knows where its pedal and its short notes go, but mostly names its piece


@dataclass(frozen=True, eq=False)
class Source:
    excerpts: tuple[Performance, ...]
    weight: float = 1.0
    takes: int = 1  # that the excerpts were chosen from


@dataclass(frozen=True, eq=False)
class Style:
    """A way of playing, apart from any piece. Only `descriptors` is public."""

    descriptors: dict[str, float]
    sources: tuple[Source, ...] = field(repr=False)
    vector: np.ndarray | None = field(default=None, repr=False)
    fingerprint: str = field(default="", repr=False)  # of the model that made the vector, the habits and the manner
    habits: Habits = field(default_factory=dict, repr=False)  # what is added to the plan for the vector
    manner: Manner = field(default_factory=Manner, repr=False)  # what is heard: both together, against the plain plan
    about: str = field(default="", repr=False)  # what it rests on, where that is not its sources


def capture_style(performances: Sequence[Performance], model: Model, earlier: Style | None = None) -> Style:
    """The style of one performance, or of several by one pianist, who may have an `earlier` style to add them to."""
    sources = earlier.sources if earlier else ()
    excerpts = choose_excerpts([*(excerpt for source in sources for excerpt in source.excerpts), *performances])
    if not excerpts:
        raise JpdError("there are no notes to take a style from")
    takes = sum(source.takes for source in sources) + sum(len(take.notes) > 0 for take in performances)
    return replace(
        measured(excerpts, takes, model),
        descriptors=descriptors_of(excerpts, model),
        sources=(Source(excerpts, 1.0, takes),),
    )


def descriptors_of(excerpts: Sequence[Performance], model: Model) -> dict[str, float]:
    parts = [
        Performance(notes, excerpt.pedals)
        for excerpt in excerpts
        for notes in np.array_split(excerpt.notes, len(windows(len(excerpt.notes), model.config.window, 0)))
    ]
    timed = spread(parts, _TIMED_PARTS)
    heard = describe(timed, model.backend.heard_intervals(timed, model.network))
    return describe(parts) | {name: heard[name] for name in ("tempo", "rubato")}


def measured(excerpts: Sequence[Performance], takes: int, model: Model, vector: np.ndarray | None = None) -> Style:
    """With no descriptors or sources yet. Its habits are what `vector` leaves over, so that nothing counts twice."""
    notes = sum(len(excerpt.notes) for excerpt in excerpts)
    own = encode_style(excerpts, model) if vector is None else vector
    kept = own * np.float32(_OWN_VECTOR * mildness(notes)) if vector is None else vector
    share = min(_MEASURED_NOTES[np.clip(takes - 1, 0, 2)] / notes, 1)
    parts = [typical_part(excerpt, math.ceil(share * len(excerpt.notes))) for excerpt in excerpts]
    if (departures := model.backend.measure(parts, model, [kept, np.zeros_like(kept)])) is None:
        return Style({}, (), own, model.fingerprint)
    left_over, whole = map(fit, departures)
    return Style({}, (), kept, model.fingerprint, left_over.habits, whole)


def blend_styles(parts: Iterable[tuple[Style, float]]) -> Style:
    """A mixture. Only the ratios of the weights matter."""
    parts = list(parts)
    if not all(math.isfinite(weight) and weight >= 0 for _, weight in parts) or not any(weight for _, weight in parts):
        raise JpdError("the weights of a blend must be 0 or more, and at least one above 0")
    styles = [style for style, weight in parts if weight]
    weights = np.array([weight for _, weight in parts if weight], float)
    weights = weights / weights.max() / np.sum(weights / weights.max())
    descriptors = {name: round(value, 3) for name, value in _mean([s.descriptors for s in styles], weights).items()}
    sources = [
        replace(source, weight=float(weight * source.weight / sum(own.weight for own in style.sources)))
        for style, weight in zip(styles, weights, strict=True)
        for source in style.sources
    ]
    heaviest = tuple(sorted(sources, key=lambda source: -source.weight)[:MOST_SOURCES])
    vectors = [s.vector for s in styles if s.vector is not None and s.fingerprint == styles[0].fingerprint]
    if len(vectors) < len(styles) or len({len(vector) for vector in vectors}) > 1:
        return Style(descriptors, heaviest)
    manners = [style.manner for style in styles]
    manner = Manner(
        _mean([manner.habits for manner in manners], weights),
        _mean([manner.signature for manner in manners], weights),
        sum(manner.notes for manner in manners),
    )
    vector, habits = (weights @ np.stack(vectors)).astype(np.float32), _mean([s.habits for s in styles], weights)
    return Style(descriptors, heaviest, vector, styles[0].fingerprint, habits, manner)


def _mean(rows: Sequence[Habits], weights: np.ndarray) -> dict[str, float]:
    names = dict.fromkeys(name for row in rows for name in row)
    return rounded({name: weights @ [row.get(name, 0.0) for row in rows] for name in names})


def _is_for_model(style: Style, model: Model) -> bool:
    own = (model.fingerprint, model.config.style_width)
    return style.vector is not None and (style.fingerprint, len(style.vector)) == own


def for_model(style: Style, model: Model) -> Style:
    """The style itself if this model made it, else what this model makes of its sources."""
    if _is_for_model(style, model):
        return style
    notes = max(MOST_NOTES // len(style.sources), _LEAST_NOTES)
    parts = [
        (measured(choose_excerpts(source.excerpts, notes), source.takes, model), source.weight)
        for source in style.sources
    ]
    return replace(blend_styles(parts), descriptors=style.descriptors, sources=style.sources, about=style.about)


def style_distance(one: Style, other: Style, model: Model) -> float:
    """Between their manners, or between their vectors if the model measures none."""
    one, other = for_model(one, model), for_model(other, model)
    if one.manner.notes and other.manner.notes:
        return likeness.distance(one.manner, other.manner)
    assert one.vector is not None
    return float(np.linalg.norm(one.vector - other.vector))


def are_near(one: Style, other: Style) -> bool | None:
    """Whether one pianist could have played both of these, which `for_model` gave. None if they have no manners."""
    return likeness.near(one.manner, other.manner) if one.manner.notes and other.manner.notes else None
