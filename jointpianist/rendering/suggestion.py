"""Styles that the model thinks of, which it has to play before they can be kept."""

from dataclasses import replace

from jointpianist.model.checkpoint import Model
from jointpianist.music.score import Score
from jointpianist.rendering.encoding import suggest
from jointpianist.rendering.manner.pianists import some_pianist
from jointpianist.rendering.perform import played_out, render_passages
from jointpianist.rendering.style import Style, capture_style


def suggest_style(score: Score, model: Model, *, seed: int = 0) -> Style:
    """A style that suits the score. Each seed gives another."""
    vector, _ = suggest(played_out(score, "all", seed)[1], model, seed)
    about = f"The model's suggestion for {score.title[:200] or 'a score'}"
    return played_by_model(Style({}, (), vector, model.fingerprint, some_pianist(seed), about=about), score, model)


def played_by_model(style: Style, score: Score, model: Model) -> Style:
    """Nobody has played in this style yet, so the model does: its rendering of the score is the source."""
    passages = render_passages(score, model, style=style, repeats="none")
    heard = capture_style([next(passages).performance], model)
    return replace(style, descriptors=heard.descriptors, sources=heard.sources, manner=heard.manner)
