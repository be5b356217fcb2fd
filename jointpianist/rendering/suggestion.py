"""Styles that the model thinks of, which it has to play before they can be kept."""

from dataclasses import replace

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.music.score import Score
from jointpianist.rendering.encoding import suggest
from jointpianist.rendering.perform import played_out, render_passages
from jointpianist.rendering.style import Style, capture_style


def suggest_style(score: Score, model: Model, *, seed: int = 0) -> Style:
    """A style that suits the score. Each seed gives another."""

    return style_of_vector(suggest(played_out(score, "all", seed)[1], model, seed)[0], score, model)


def style_of_vector(vector: np.ndarray, score: Score, model: Model) -> Style:
    """Nobody has played in this style yet, so the model does: its rendering of the score is the source."""

    passages = render_passages(score, model, style=Style({}, (), vector, model.fingerprint), repeats="none")
    return replace(capture_style([next(passages).performance], model), vector=vector)
