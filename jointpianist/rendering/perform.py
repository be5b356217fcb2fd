"""Perform a score."""

import math
from collections.abc import Iterator

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.model.live import LiveModel
from jointpianist.model.paper.modules import PaperModel
from jointpianist.model.written import marked_pace, median_mark, written_features
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import Repeats, bar_order, unfold
from jointpianist.music.score import Score
from jointpianist.rendering.encoding import suggest
from jointpianist.rendering.paper import paper_passage
from jointpianist.rendering.passages import Passage, Performer, join
from jointpianist.rendering.reading import Reading
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.style import Style, style_vector

__all__ = ["Passage", "join", "render", "render_passages"]

UNSTEERED = Steering()


def render(
    score: Score,
    model: Model,
    *,
    style: Style | None = None,
    tempo: float | None = None,
    repeats: Repeats = "all",
    seed: int = 0,
    steering: Steering = UNSTEERED,
) -> Performance:
    """With no style the model suggests one. `tempo` is the median, and wins over the marks and the model's estimate."""
    return join(render_passages(score, model, style=style, tempo=tempo, repeats=repeats, seed=seed, steering=steering))


def render_passages(
    score: Score,
    model: Model,
    *,
    style: Style | None = None,
    tempo: float | None = None,
    repeats: Repeats = "all",
    seed: int = 0,
    steering: Steering = UNSTEERED,
) -> Iterator[Passage]:
    """As `render`, a passage at a time, so that a long score can start sounding at once."""
    if tempo is not None and not (math.isfinite(tempo) and tempo > 0):
        raise JpdError(f"a tempo is a number of quarter notes a minute above 0, not {tempo}")
    order, unfolded = played_out(score, repeats, seed)
    tempo = tempo or median_mark(unfolded)
    vector: np.ndarray | None = None if style is None else style_vector(style, model)
    if isinstance(model.network, PaperModel):
        vector = suggest(unfolded, model, seed)[0] if vector is None else vector
        yield paper_passage(unfolded, order, model.network, vector, tempo, seed, steering)
        return
    if vector is None or tempo is None:
        suggested, estimate = suggest(unfolded, model, seed)
        vector, tempo = suggested if vector is None else vector, tempo or estimate
    assert isinstance(model.network, LiveModel)
    pace = marked_pace(unfolded, tempo)
    reading = Reading(written_features(unfolded, pace), model.network, vector, seed)
    yield from Performer(unfolded, order, pace, tempo, reading, steering).passages()


def played_out(score: Score, repeats: Repeats, seed: int) -> tuple[list[int], Score]:
    if seed < 0:
        raise JpdError(f"a seed is a whole number from 0 up, not {seed}")
    if repeats not in ("all", "none"):
        raise JpdError(f"repeats is 'all' or 'none', not {repeats!r}")
    order = bar_order(score, repeats)
    unfolded = unfold(score, order)
    if not len(unfolded.notes):
        raise JpdError("the score has no notes to play")
    return order, unfolded
