"""The counter hears a rhythm against a bar of some length, and says how well that fits and where the barlines fall.

The encoder of performances has to find the bar in time that bends. Here the rhythm is already known, so a chord can
be set beside those exactly a bar away, and attention turns once a bar.
"""

import torch
from torch import Tensor, nn

from jointpianist.model.blocks import EncoderLayer
from jointpianist.model.config import ModelConfig
from jointpianist.model.live.pulse import AGAINST_BAR, OWN
from jointpianist.model.live.vocabulary import METRES, PHASES

CHORDS = 128  # that it hears at a time
ODD = len(METRES)  # its class for any other metre, such as 7/8
_SHAPE, _LAYERS = ModelConfig(width=64, heads=2, feed_forward=128, convolution=5), 3
_TURNS_A_BAR = (1, 1, 2, 2, 3, 4, 6, 1 / 2, 1 / 4, 1 / 8, 1 / 32)
_RADIANS_A_CHORD = (1.0, 0.4, 0.15, 0.05, 0.0)


class Counter(nn.Module):
    """It reads no other module's output, so it has one shape and serves any `live` model."""

    def __init__(self) -> None:
        super().__init__()
        self.embedding = nn.Linear(OWN + AGAINST_BAR, _SHAPE.width)
        self.layers = nn.ModuleList(EncoderLayer(_SHAPE) for _ in range(_LAYERS))
        self.norm = nn.LayerNorm(_SHAPE.width)
        self.place = nn.Linear(_SHAPE.width, PHASES)
        self.verdict = nn.Sequential(nn.Linear(_SHAPE.width + 1, 128), nn.GELU(), nn.Linear(128, ODD + 1))

    def forward(self, features: Tensor, clock: Tensor, present: Tensor) -> tuple[Tensor, Tensor]:
        """For rows of `pulse.against_bars`: logits of each metre at that bar length, and of each chord's phase.

        The first are comparable between rows that hold the same chords.
        """
        index = torch.arange(clock.shape[1], device=clock.device)[None, :, None].expand(len(clock), -1, 1)
        turns = clock[..., None] * clock.new_tensor(_TURNS_A_BAR) % 1
        angles = torch.cat([2 * torch.pi * turns, index * clock.new_tensor(_RADIANS_A_CHORD)], -1)[:, None]
        x, turn = 2 * self.embedding(features.to(self.embedding.weight.dtype)), (angles.cos(), angles.sin())
        for layer in self.layers:
            x = layer(x, turn, present)
        x, count = self.norm(x), present.sum(1, keepdim=True).to(x.dtype)
        mean = (x * present[..., None]).sum(1) / count
        return 2 * self.verdict(torch.cat([mean, (count / 48).log()], 1)).float(), self.place(x).float()
