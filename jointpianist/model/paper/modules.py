"""The five transformers of the `paper` recipe."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from jointpianist.model.blocks import Decoder, Encoder
from jointpianist.model.config import ModelConfig
from jointpianist.model.notes import padded
from jointpianist.model.paper.performance_tokens import BOS, FIRST_TOKENS, KINDS, PAD, PLAYED_SIZES, VOCABULARY
from jointpianist.model.paper.score_tokens import READ, SIZES, WRITTEN
from jointpianist.model.suggester import Suggester

TOP_K = 5


class Rows(NamedTuple):
    """A batch of windows. A token is its class plus 1; 0 is a masked note, padding, the start or the end."""

    tokens: Tensor  # [batch, notes, columns]
    present: Tensor  # [batch, notes]


def batch_rows(windows: Sequence[np.ndarray], device: torch.device | None = None, spare: int = 0) -> Rows:
    """Every window gets at least `spare` rows of padding."""
    tokens = padded([window + 1 for window in windows], max(map(len, windows)) + spare).to(device, torch.long)
    return Rows(tokens, tokens[..., 0] > 0)


class SummedEmbedding(nn.Module):
    """A note is the sum of its attributes."""

    offsets: Tensor

    def __init__(self, sizes: Sequence[int], width: int) -> None:
        super().__init__()
        *offsets, rows = accumulate((size + 1 for size in sizes), initial=0)
        self.table = nn.Embedding(rows, width)
        self.register_buffer("offsets", torch.tensor(offsets), persistent=False)
        nn.init.normal_(self.table.weight, std=len(sizes) ** -0.5)

    def forward(self, tokens: Tensor) -> Tensor:
        return self.table(tokens + self.offsets).sum(-2)


class ContentEncoder(nn.Module):
    def __init__(self, config: ModelConfig, layers: int, sizes: Sequence[int]) -> None:
        super().__init__()
        self.embedding = SummedEmbedding(sizes, config.width)
        self.encoder = Encoder(config, layers)

    def forward(self, rows: Rows) -> Tensor:
        return self.encoder(self.embedding(rows.tokens), rows.present)


class StyleEncoder(nn.Module):
    """The final state of a CLS token gives the mean and log variance of the style."""

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.embedding = SummedEmbedding(PLAYED_SIZES, config.width)
        self.cls = nn.Parameter(torch.randn(1, 1, config.width))
        self.encoder = Encoder(config, config.style_encoder_layers)
        self.posterior = nn.Linear(config.width, 2 * config.style_width)

    def forward(self, rows: Rows) -> tuple[Tensor, Tensor]:
        x = torch.cat([self.cls.expand(len(rows.tokens), 1, -1), self.embedding(rows.tokens)], 1)
        hidden = self.encoder(x, functional.pad(rows.present, (1, 0), value=True))
        mean, log_variance = self.posterior(hidden[:, 0]).float().chunk(2, -1)
        return mean, log_variance


class ScoreDecoder(nn.Module):
    """One step a written note, with a head for each attribute and one more that ends the window."""

    token_width, token_type = len(SIZES[WRITTEN]), torch.long
    HEADS = (*SIZES[WRITTEN], 1)

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.previous = SummedEmbedding(SIZES[WRITTEN], config.width)
        self.decoder = Decoder(config, config.score_decoder_layers, steps_a_note=1)
        self.heads = nn.Linear(config.width, sum(self.HEADS))

    def embed(self, content: Tensor, previous: Tensor) -> Tensor:
        return self.previous(previous)

    def choose(self, hidden: Tensor, noise: Tensor | None) -> Tensor:
        """The likeliest classes. `noise` is added to the logit of the end."""
        *logits, end = self.heads(hidden).float().split(self.HEADS, -1)
        return (torch.stack([each.argmax(-1) for each in logits], -1) + 1) * (
            (end if noise is None else end + noise) < 0
        )

    def noise(self, most_notes: Sequence[int]) -> Tensor:
        """For `decode`: each row has from one note to its `most_notes`."""
        noise = torch.zeros(len(most_notes), max(most_notes), 1)
        noise[:, 0] = -torch.inf
        for row, most in zip(noise, most_notes, strict=True):
            row[most:] = torch.inf
        return noise

    def forward(self, content: Tensor, present: Tensor, previous: Tensor) -> tuple[Tensor, ...]:
        """Each head's logits at every step at once, given the true token before each."""
        hidden = self.decoder(self.previous(previous), self.decoder.hear(content, present))
        return self.heads(hidden).float().split(self.HEADS, -1)


class PerformanceDecoder(nn.Module):
    """One step a Structured token, so four a played note."""

    token_width, token_type = 1, torch.long

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.style = (
            nn.Identity() if config.style_width == config.width else nn.Linear(config.style_width, config.width)
        )
        self.previous = nn.Embedding(VOCABULARY, config.width)
        self.decoder = Decoder(config, config.performance_decoder_layers, steps_a_note=len(KINDS))
        self.head = nn.Linear(config.width, VOCABULARY)

    def styled(self, content: Tensor, style: Tensor) -> Tensor:
        return content + self.style(style.to(content.dtype))[:, None]

    def embed(self, content: Tensor, previous: Tensor) -> Tensor:
        return self.previous(previous[..., 0].clamp(min=BOS))  # the loop starts from 0

    def choose(self, hidden: Tensor, noise: Tensor | None) -> Tensor:
        """A sample from the TOP_K likeliest tokens, by Gumbel noise, in which minus infinity rules a token out."""
        logits = self.head(hidden).float()
        if noise is None:
            return logits.argmax(-1, keepdim=True)
        best, tokens = logits.masked_fill(noise.isneginf(), -torch.inf).topk(TOP_K)
        return tokens.gather(-1, (best + noise.gather(-1, tokens)).argmax(-1, keepdim=True))

    def noise(self, most_notes: Sequence[int], rngs: Sequence[np.random.Generator]) -> Tensor:
        """For `decode`: each row has from one whole note to its `most_notes`, and draws from its own generator."""
        noise = np.full((len(most_notes), max(most_notes), len(KINDS), VOCABULARY), -np.inf, np.float32)
        for row, most, rng in zip(noise, most_notes, rngs, strict=True):
            drawn = rng.gumbel(size=(most, VOCABULARY))
            for kind in range(len(KINDS)):
                tokens = slice(*FIRST_TOKENS[kind : kind + 2])
                row[:most, kind, tokens] = drawn[:, tokens]
            row[1:most, 0, PAD], row[most:, :, PAD] = drawn[1:, PAD], 0
        return torch.from_numpy(noise).flatten(1, 2)

    def forward(self, content: Tensor, present: Tensor, previous: Tensor) -> Tensor:
        """The logits at every step at once, given the true token before each, or PAD where that is masked."""
        return self.head(self.decoder(self.previous(previous), self.decoder.hear(content, present))).float()


class PaperModel(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.config = config
        self.score_encoder = ContentEncoder(config, config.score_encoder_layers, SIZES[READ])
        self.performance_encoder = ContentEncoder(config, config.performance_encoder_layers, PLAYED_SIZES)
        self.style_encoder = StyleEncoder(config)
        self.score_decoder = ScoreDecoder(config)
        self.performance_decoder = PerformanceDecoder(config)
        self.suggester = Suggester(config)
