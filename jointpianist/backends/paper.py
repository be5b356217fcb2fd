"""The `paper` recipe's way of doing the tasks."""

from collections.abc import Sequence

from jointpianist.model.backend import Listener
from jointpianist.model.paper.inference import style_of
from jointpianist.model.paper.modules import PaperModel as Network
from jointpianist.music.performance import Performance
from jointpianist.rendering.paper import perform
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.paper import paper_draft as write_draft

__all__ = ["Network", "heard_intervals", "listener", "perform", "style_of", "write_draft"]


def listener(network: Network) -> Listener:
    """It keeps nothing from one window to the next."""
    return lambda window, first, skip, continuing: write_draft(window, network, Hints(), skip)


def heard_intervals(excerpts: Sequence[Performance], network: Network) -> None:
    return None
