"""What the jobs that need the model have in common."""

from functools import cache
from pathlib import Path

import numpy as np
import torch

from jointpianist.model.checkpoint import Model, load_model
from jointpianist.music.performance import PLAYED_NOTE, Performance, make_performance

_load_once = cache(load_model)  # all the jobs in a process share it


class Modelled:
    def __init__(self, model_folder: Path | None, device: str) -> None:
        torch.set_num_threads(1)  # windows are too small to gain from more, and the ports need a core
        self._model_folder, self._device = model_folder, device

    @property
    def model(self) -> Model:
        return _load_once(self._model_folder, self._device)

    def warm_up(self) -> None:
        """Called when a resident worker starts."""


def scale() -> Performance:
    """Something to run the model on at start: its first pass is several times slower than the rest."""
    pitches = (60, 62, 64, 65, 67, 69, 71, 72)
    return make_performance(np.array([(i / 2, i / 2 + 0.4, pitch, 64) for i, pitch in enumerate(pitches)], PLAYED_NOTE))
