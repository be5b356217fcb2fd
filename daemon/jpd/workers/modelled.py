"""What the two workers with a model have in common."""

from functools import cached_property
from pathlib import Path

import numpy as np
import torch

from jointpianist.model.checkpoint import Model, load_model
from jointpianist.music.performance import PLAYED_NOTE, Performance, make_performance


class Modelled:
    def __init__(self, model_folder: Path | None, device: str) -> None:
        torch.set_num_threads(1)  # windows are too small to gain from more, and the ports need a core
        self._model_folder, self._device = model_folder, device

    @cached_property
    def model(self) -> Model:
        return load_model(self._model_folder, self._device)


def scale() -> Performance:
    """Something to run the model on at start: its first pass is several times slower than the rest."""
    pitches = (60, 62, 64, 65, 67, 69, 71, 72)
    return make_performance(np.array([(i / 2, i / 2 + 0.4, pitch, 64) for i, pitch in enumerate(pitches)], PLAYED_NOTE))
