"""Suggest a style from a score alone: a score encoder with a CLS token conditions a diffusion model over styles."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from jointpianist.model.blocks import Encoder
from jointpianist.model.config import ModelConfig
from jointpianist.model.notes import NoteEmbedding, Notes
from jointpianist.model.written import WRITTEN_CONTEXT, WRITTEN_LENGTHS

NOMINAL_TEMPO = 100.0  # at which a score is shown to the suggester, whatever its marks say
SAMPLING_STEPS = 16
_WAVES = 8


class Suggester(nn.Module):
    """Diffusion time runs from 0 (a style) to 1 (noise) on a cosine schedule, and the network predicts velocity."""

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        width = config.width
        self.embedding = NoteEmbedding(config, WRITTEN_LENGTHS, WRITTEN_CONTEXT)
        self.summary = nn.Parameter(torch.randn(width) * 0.1)  # the CLS token
        self.encoder = Encoder(config, config.suggester_layers)
        self.dropout = nn.Dropout(config.dropout)
        self.condition = nn.Linear(width, width // 4)
        self.denoiser = nn.Sequential(
            nn.Linear(config.style_width + 2 * _WAVES + width // 4, width),
            nn.SiLU(),
            nn.Linear(width, width),
            nn.SiLU(),
            nn.Linear(width, config.style_width),
        )
        self.pace = nn.Sequential(nn.Linear(width + 2, width // 2), nn.SiLU(), nn.Linear(width // 2, 1))

    def read(self, notes: Notes) -> Tensor:
        """One vector for each window of a score."""
        x = self.embedding(notes)
        x = torch.cat([self.summary.to(x.dtype).expand(len(x), 1, -1), x], 1)
        return self.dropout(self.encoder(x, functional.pad(notes.present, (1, 0), value=True))[:, 0])

    def log_tempo(self, content: Tensor, worded: Tensor) -> Tensor:
        """The log of the tempo over NOMINAL_TEMPO. `worded` is the same for the score's tempo word, or NaN."""
        told = torch.stack([worded.nan_to_num(), ~worded.isnan()], -1)
        return self.pace(torch.cat([content, 2 * told.to(content.dtype)], -1))[:, 0].float() + worded.nan_to_num() / 2

    def velocity(self, noisy: Tensor, time: Tensor, content: Tensor) -> Tensor:
        angles = time[:, None] * torch.logspace(0, 1.5, _WAVES, device=time.device)
        given = torch.cat([noisy, angles.sin(), angles.cos()], -1).to(content.dtype)
        return self.denoiser(torch.cat([given, self.condition(content)], -1)).float()

    def errors(self, style: Tensor, content: Tensor) -> Tensor:
        """The squared error of the predicted velocity for each style, at a random time."""
        time, noise = torch.rand(len(style), device=style.device), torch.randn_like(style)
        kept, lost = _schedule(time)
        predicted = self.velocity(kept * style + lost * noise, time, content)
        return (predicted - (kept * noise - lost * style)).square().mean(-1)

    def sample(self, content: Tensor, noise: Tensor) -> Tensor:
        """Deterministic (DDIM) steps from this noise. Smaller noise gives a more typical style."""
        style, turn = noise, torch.tensor(torch.pi / 2 / SAMPLING_STEPS)
        for step in range(SAMPLING_STEPS, 0, -1):
            time = noise.new_full((len(noise),), step / SAMPLING_STEPS)
            style = turn.cos() * style - turn.sin() * self.velocity(style, time, content)
        return style


def _schedule(time: Tensor) -> tuple[Tensor, Tensor]:
    angle = time[:, None] * torch.pi / 2
    return angle.cos(), angle.sin()
