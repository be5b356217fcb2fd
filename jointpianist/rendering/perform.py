"""Perform a score."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.model.written import median_mark
from jointpianist.music.performance import Performance
from jointpianist.music.playing import as_played
from jointpianist.music.repeats import Repeats, bar_order
from jointpianist.music.score import Score
from jointpianist.music.signatures import check_tempo
from jointpianist.rendering.encoding import suggest
from jointpianist.rendering.manner.habits import Habits
from jointpianist.rendering.manner.pianists import some_pianist
from jointpianist.rendering.passages import Passage, join
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.style import Style, for_model

UNSTEERED = Steering()
Sampler = Literal["decoder", "denoiser"]  # what makes one reading differ from the plan


@dataclass(frozen=True, eq=False)
class Setting:
    """A score with all that its rendering depends on."""

    score: Score  # unfolded
    order: list[int]  # the printed bar that each of its bars is
    style: np.ndarray
    habits: Habits
    tempo: float | None  # as asked for or marked
    estimate: float  # the model's, where there is no such tempo
    seed: int
    steering: Steering
    as_marked: bool = False  # the tempo is the marks' own
    sampler: Sampler = "decoder"


def render(
    score: Score,
    model: Model,
    *,
    style: Style | None = None,
    tempo: float | None = None,
    repeats: Repeats = "all",
    seed: int = 0,
    steering: Steering = UNSTEERED,
    chords: bool = True,
    sampler: Sampler = "decoder",
) -> Performance:
    """With no style the model suggests one. `tempo` is the median, and wins over the marks and the model's estimate."""
    return join(
        render_passages(
            score,
            model,
            style=style,
            tempo=tempo,
            repeats=repeats,
            seed=seed,
            steering=steering,
            chords=chords,
            sampler=sampler,
        )
    )


def render_passages(
    score: Score,
    model: Model,
    *,
    style: Style | None = None,
    tempo: float | None = None,
    repeats: Repeats = "all",
    seed: int = 0,
    steering: Steering = UNSTEERED,
    chords: bool = True,
    sampler: Sampler = "decoder",
) -> Iterator[Passage]:
    """As `render`, a passage at a time, so that a long score can start sounding at once."""
    setting = set_out(
        score,
        model,
        style=style,
        tempo=tempo,
        repeats=repeats,
        seed=seed,
        steering=steering,
        chords=chords,
        sampler=sampler,
    )
    yield from render_together([setting], model)[0]


def set_out(
    score: Score,
    model: Model,
    *,
    style: Style | None,
    tempo: float | None,
    repeats: Repeats,
    seed: int,
    steering: Steering,
    chords: bool = True,
    sampler: Sampler = "decoder",
) -> Setting:
    """Whatever is wrong with a request shows here, before it shares a batch with others."""
    check_tempo(tempo)
    if sampler not in get_args(Sampler):
        raise JpdError(f"sampler is 'decoder' or 'denoiser', not {sampler!r}")
    if sampler == "denoiser":
        model.require_denoiser()
    order, unfolded = played_out(score, repeats, seed, chords)
    asked, tempo = tempo, tempo or median_mark(unfolded)
    style = style and for_model(style, model)
    vector, habits, estimate = (style.vector, style.habits, 0.0) if style else (None, some_pianist(seed), 0.0)
    if vector is None or tempo is None:
        suggested, estimate = suggest(unfolded, model, seed)
        vector = suggested if vector is None else vector
    return Setting(unfolded, order, vector, habits, tempo, estimate, seed, steering, bool(tempo and not asked), sampler)


def render_together(settings: Sequence[Setting], model: Model) -> list[Iterator[Passage]]:
    """The passages of each. Their windows are decoded in shared batches, and each comes out as it would alone."""
    return model.backend.perform(settings, model.network)


def played_out(score: Score, repeats: Repeats, seed: int, chords: bool = True) -> tuple[list[int], Score]:
    if seed < 0:
        raise JpdError(f"a seed is a whole number from 0 up, not {seed}")
    if repeats not in ("all", "none"):
        raise JpdError(f"repeats is 'all' or 'none', not {repeats!r}")
    order = bar_order(score, repeats)
    return order, as_played(score, order, chords)
