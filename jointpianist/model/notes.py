"""Features as tensors, and their way into a network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from jointpianist.model.config import ModelConfig
from jointpianist.model.features import Features


class Notes(NamedTuple):
    """A batch of Features, each [batch, notes, ...]."""

    pitch: Tensor
    lengths: Tensor
    context: Tensor
    clock: Tensor
    present: Tensor  # false for padding


def padded(rows: Sequence[np.ndarray], length: int, fill: float = 0) -> Tensor:
    batch = np.full((len(rows), length, *rows[0].shape[1:]), fill, rows[0].dtype)
    for index, row in enumerate(rows):
        batch[index, : len(row)] = row
    return torch.from_numpy(batch)


def batch_notes(rows: Sequence[Features], length: int | None = None, device: torch.device | None = None) -> Notes:
    length = length or max(len(row.pitch) for row in rows)
    present = [np.ones(len(row.pitch), bool) for row in rows]
    return Notes(*(padded(column, length).to(device) for column in (*zip(*rows, strict=True), present)))


class NoteEmbedding(nn.Module):
    def __init__(self, config: ModelConfig, lengths: int, context: int) -> None:
        super().__init__()
        self.pitch = nn.Embedding(128, config.width)
        self.pitch_class = nn.Embedding(12, config.width)
        self.measures = nn.Linear(7 * lengths + context + 1, config.width)
        self.hidden = nn.Parameter(torch.zeros(config.width))  # stands for a masked note
        for table in (self.pitch, self.pitch_class):
            nn.init.normal_(table.weight, std=0.05)

    def forward(self, notes: Notes, masked: Tensor | None = None) -> Tensor:
        # Waves over log2 lengths: the fastest repeats at each doubling, which tells 2:1 from 3:1.
        waves = torch.cat([notes.lengths * (torch.pi * speed) for speed in (0.5, 1, 2)], -1)
        height = (notes.pitch[..., None] - 64) / 12
        measures = torch.cat([notes.lengths / 2, waves.sin() / 2, waves.cos() / 2, notes.context, height], -1)
        x = 2 * self.measures(measures.to(self.hidden.dtype))
        if masked is not None:
            x = torch.where(masked[..., None], self.hidden, x)
        return x + self.pitch(notes.pitch) + self.pitch_class(notes.pitch % 12)
