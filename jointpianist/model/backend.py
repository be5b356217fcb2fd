"""What the tasks ask of a recipe. Each has a module in `jointpianist.backends`, found by its name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from jointpianist.model.config import ModelConfig
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score

if TYPE_CHECKING:
    from jointpianist.model.checkpoint import Model
    from jointpianist.rendering.manner.departures import Departures
    from jointpianist.rendering.passages import Passage
    from jointpianist.rendering.perform import Setting
    from jointpianist.transcription.hints import Hints


class Listener(Protocol):
    def __call__(self, window: Performance, first: int, skip: int, fifths: int | None, pickup: bool) -> Score:
        """A draft of the window's key presses from `skip` on. `first` is the window's place in the take.

        `fifths` is the key of the settled bars that it goes on from, or None at the start of a piece.
        """


class Backend(Protocol):
    """A module. Its functions take the network that its own `Network` built."""

    def Network(self, config: ModelConfig) -> Any: ...

    def write_drafts(self, performance: Performance, network: Any, hints: Hints) -> Iterator[Score]:
        """One or more readings with no voices or signs yet, the likeliest first."""

    def listener(self, network: Any, hints: Hints) -> Listener:
        """What drafts one take while it is played."""

    def heard_intervals(self, excerpts: Sequence[Performance], network: Any) -> list[np.ndarray] | None:
        """The quarter notes before each key press, if the model can tell without writing a score."""

    def style_of(self, excerpts: Sequence[Performance], network: Any) -> np.ndarray: ...

    def measure(
        self, excerpts: Sequence[Performance], model: Model, styles: Sequence[np.ndarray]
    ) -> list[list[Departures]] | None:
        """For each style, how each excerpt departs from the plan for its notes, if the model makes plans."""

    def perform(self, settings: Sequence[Setting], network: Any) -> list[Iterator[Passage]]: ...


def backend_of(config: ModelConfig) -> Backend:
    """Only this recipe's code is imported: a daemon with a `live` model does not wait for miditok."""
    return import_module(f"jointpianist.backends.{config.recipe}")
