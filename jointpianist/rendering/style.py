"""A style: one vector of the model's, and the playing that it came from, for any other model to encode again."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.music.performance import Performance
from jointpianist.rendering.descriptors import describe
from jointpianist.rendering.encoding import encode_style
from jointpianist.rendering.excerpts import choose_excerpts

MOST_SOURCES = 24  # a blend of more keeps the playing of the heaviest


@dataclass(frozen=True, eq=False)
class Source:
    excerpts: tuple[Performance, ...]
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Style:
    """A way of playing, apart from any piece. Only `descriptors` is public."""

    descriptors: dict[str, float]
    sources: tuple[Source, ...] = field(repr=False)
    vector: np.ndarray | None = field(default=None, repr=False)
    fingerprint: str = field(default="", repr=False)  # of the model that made the vector


def capture_style(performances: Sequence[Performance], model: Model) -> Style:
    """The style of one performance, or of several by one pianist."""
    excerpts = choose_excerpts(performances)
    if not excerpts:
        raise JpdError("there are no notes to take a style from")
    descriptors = describe(excerpts, model.backend.heard_intervals(excerpts, model.network))
    return Style(descriptors, (Source(excerpts),), encode_style(excerpts, model), model.fingerprint)


def blend_styles(parts: Iterable[tuple[Style, float]]) -> Style:
    """A mixture. Only the ratios of the weights matter."""
    parts = list(parts)
    if not all(math.isfinite(weight) and weight >= 0 for _, weight in parts) or not any(weight for _, weight in parts):
        raise JpdError("the weights of a blend must be 0 or more, and at least one above 0")
    styles = [style for style, weight in parts if weight]
    weights = np.array([weight for _, weight in parts if weight], float)
    weights = weights / weights.max() / np.sum(weights / weights.max())
    descriptors = {
        name: round(float(weights @ [style.descriptors[name] for style in styles]), 3) for name in styles[0].descriptors
    }
    sources = [
        Source(source.excerpts, float(weight * source.weight / sum(own.weight for own in style.sources)))
        for style, weight in zip(styles, weights, strict=True)
        for source in style.sources
    ]
    heaviest = tuple(sorted(sources, key=lambda source: -source.weight)[:MOST_SOURCES])
    vectors = [s.vector for s in styles if s.vector is not None and s.fingerprint == styles[0].fingerprint]
    if len(vectors) < len(styles) or len({len(vector) for vector in vectors}) > 1:
        return Style(descriptors, heaviest)
    return Style(descriptors, heaviest, (weights @ np.stack(vectors)).astype(np.float32), styles[0].fingerprint)


def style_vector(style: Style, model: Model) -> np.ndarray:
    if style.vector is not None and (style.fingerprint, len(style.vector)) == (
        model.fingerprint,
        model.config.style_width,
    ):
        return style.vector
    vectors = [encode_style(source.excerpts, model) for source in style.sources]
    return np.average(vectors, 0, [source.weight for source in style.sources]).astype(np.float32)


def style_distance(one: Style, other: Style, model: Model) -> float:
    return float(np.linalg.norm(style_vector(one, model) - style_vector(other, model)))
