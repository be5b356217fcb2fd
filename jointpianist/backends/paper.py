"""The `paper` recipe's way of doing the tasks."""

from collections.abc import Iterator, Sequence

import numpy as np

from jointpianist.model.backend import Listener
from jointpianist.model.checkpoint import Model
from jointpianist.model.paper.inference import style_of
from jointpianist.model.paper.modules import PaperModel as Network
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.rendering.paper import perform
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.paper import paper_draft

__all__ = ["Network", "heard_intervals", "listener", "measure", "perform", "style_of", "write_drafts"]


def write_drafts(performance: Performance, network: Network, hints: Hints) -> Iterator[Score]:
    """It has one reading."""
    yield paper_draft(performance, network, hints)


def listener(network: Network, hints: Hints) -> Listener:
    """It keeps nothing from one window to the next."""
    return lambda window, first, skip, fifths, pickup: paper_draft(window, network, hints, skip, first, pickup)


def heard_intervals(excerpts: Sequence[Performance], network: Network) -> None:
    return None


def measure(excerpts: Sequence[Performance], model: Model, styles: Sequence[np.ndarray]) -> None:
    """It writes key presses and no plan, so its styles are their vectors alone."""
