"""A diffusion model of how playing departs from a plan, over all the notes of a window at once."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from jointpianist.model.blocks import Encoder
from jointpianist.model.config import ModelConfig
from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.notes import NoteEmbedding, Notes
from jointpianist.model.written import WRITTEN_CONTEXT, WRITTEN_LENGTHS

_SHAPE, _LAYERS = ModelConfig(width=64, heads=2, feed_forward=128), 3
_REACHES = (2, 8, 32)  # notes to either side, over which the noisy departures are averaged
_VIEWS = len(_REACHES) + 2  # and each note's own, and its chord's
_WAVES = 4


class Condition(NamedTuple):
    """What stays the same at every step."""

    notes: Notes
    chord: Tensor  # [batch, notes], from 0 in each window
    plan: Tensor  # [batch, notes, expression], in `expression.UNITS`
    styled: Tensor  # [batch]: whether the plan is in the pianist's manner, or is anybody's


class Denoiser(nn.Module):
    """Each note has its own `angle`, from 0 (playing) to a right angle (noise), so that some bars can be left clean.

    The noisy departure is cos(angle) * departure + sin(angle) * noise, and the network predicts its derivative.
    """

    def __init__(self) -> None:
        super().__init__()
        columns = len(Expression)
        self.embedding = NoteEmbedding(_SHAPE, WRITTEN_LENGTHS, WRITTEN_CONTEXT)
        self.given = nn.Linear((_VIEWS + 1) * columns + 2 * _WAVES + 1, _SHAPE.width)
        self.encoder = Encoder(_SHAPE, _LAYERS)
        self.head = nn.Linear(_SHAPE.width, (_VIEWS + 1) * columns)
        for weight in self.head.parameters():
            nn.init.zeros_(weight)

    def forward(self, noisy: Tensor, angle: Tensor, condition: Condition) -> Tensor:
        """`noisy` is [batch, notes, expression], and `angle` [batch, notes]."""
        notes, chord, plan, styled = condition
        views = _views(noisy.float(), chord, notes.present)
        waves = angle[..., None] * 2 ** torch.arange(_WAVES, device=angle.device)
        flag = styled[:, None, None].expand(*angle.shape, 1)
        given = torch.cat([views.flatten(2), plan.clamp(-3, 3) / 2, waves.sin(), waves.cos(), flag], -1)
        x = self.embedding(notes) / 2 + 2 * self.given(given.to(self.given.weight.dtype))
        hidden = self.encoder(x, notes.present, notes.clock)
        # Denoising is mostly smoothing, so the network says how much of each view to take: that is soon learnt.
        head = self.head(hidden).float().unflatten(-1, (_VIEWS + 1, -1))
        return head[:, :, 0] + (head[:, :, 1:] * views).sum(2)


def _views(noisy: Tensor, chord: Tensor, present: Tensor) -> Tensor:
    """[batch, notes, views, expression]"""
    counted = torch.cat([noisy, torch.ones_like(noisy[..., :1])], -1) * present[..., None]
    index = chord[..., None].expand_as(counted)
    sums = [torch.zeros_like(counted).scatter_add_(1, index, counted).gather(1, index)]
    for reach in _REACHES:
        running = functional.pad(counted, (0, 0, reach + 1, reach)).cumsum(1)
        sums.append(running[:, 2 * reach + 1 :] - running[:, : -2 * reach - 1])
    return torch.stack([noisy, *(total[..., :-1] / total[..., -1:].clamp(min=1) for total in sums)], 2)
