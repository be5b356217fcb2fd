"""What training and evaluation ask of a recipe, as `jointpianist.backends` answers the tasks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from torch import Tensor

from jptrain.live.objective import LiveObjective
from jptrain.paper.objective import PaperObjective
from jptrain.recipe import Stage


class Objective(Protocol):
    def batch(self, rng: np.random.Generator) -> Any: ...

    def losses(self, model: Any, batch: Any) -> dict[str, Tensor]: ...


class Backend(NamedTuple):
    objective: Callable[[Any, Stage, Path, str], Objective]  # from the network, the prepared folder and the split
    even_batches: bool  # all have one shape, so a layer is compiled for that
    reads_features: bool  # its score encoder takes `written_features`, so its content can be probed


BACKENDS = {
    "live": Backend(LiveObjective, even_batches=True, reads_features=True),
    "paper": Backend(PaperObjective, even_batches=False, reads_features=False),
}
