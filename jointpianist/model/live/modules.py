"""The five modules of the `live` recipe. Each decoder takes one step a note, so pitches are never lost or invented."""

from functools import reduce
from itertools import accumulate
from typing import cast

import torch
from torch import Tensor, nn

from jointpianist.model.blocks import Decoder, Encoder
from jointpianist.model.config import ModelConfig
from jointpianist.model.live.counter import Counter
from jointpianist.model.live.denoiser import Denoiser
from jointpianist.model.live.played import PLAYED_CONTEXT, PLAYED_LENGTHS
from jointpianist.model.live.vocabulary import FED_BACK, SAMPLED, SCORE_HEADS, Expression
from jointpianist.model.notes import NoteEmbedding, Notes
from jointpianist.model.suggester import Suggester
from jointpianist.model.written import WRITTEN_CONTEXT, WRITTEN_LENGTHS

STRETCH = 24  # notes that the style encoder hears at a time
DESCRIBED = 5  # measures of playing that a style vector is taught to hold
_HEAD_STARTS = dict(zip(SCORE_HEADS, accumulate(SCORE_HEADS.values(), initial=0), strict=False))
_FED_BACK_SPANS = [(_HEAD_STARTS[name], SCORE_HEADS[name]) for name in FED_BACK]


class ContentEncoder(nn.Module):
    """A content vector for each note."""

    def __init__(self, config: ModelConfig, layers: int, lengths: int, context: int) -> None:
        super().__init__()
        self.embedding = NoteEmbedding(config, lengths, context)
        self.encoder = Encoder(config, layers)

    def forward(self, notes: Notes, masked: Tensor | None = None) -> Tensor:
        return self.encoder(self.embedding(notes, masked), notes.present, notes.clock)


class StyleEncoder(nn.Module):
    """One vector for any number of stretches of playing."""

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.notes = ContentEncoder(config, config.style_encoder_layers, PLAYED_LENGTHS, PLAYED_CONTEXT)
        self.posterior = nn.Linear(config.width, 2 * config.style_width)
        self.describe = nn.Linear(config.style_width, DESCRIBED)

    def forward(self, stretches: Notes, each: int) -> tuple[Tensor, Tensor]:
        """The mean and log variance of the style, for every `each` consecutive rows of the batch."""
        present = stretches.present[..., None]
        sums = (self.notes(stretches) * present).sum(1).unflatten(0, (-1, each)).sum(1)
        counts = present.sum(1).unflatten(0, (-1, each)).sum(1)
        mean, log_variance = self.posterior(sums / counts).float().chunk(2, -1)
        return 2 * mean, log_variance - 2


class ScoreDecoder(nn.Module):
    """From content to notation. Its tokens are the FED_BACK classes plus 1; 0 means not known."""

    token_width, token_type = len(FED_BACK), torch.long

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.previous = nn.ModuleList(nn.Embedding(SCORE_HEADS[name] + 1, config.width) for name in FED_BACK)
        self.decoder = Decoder(config, config.score_decoder_layers)
        self.heads = nn.Linear(config.width, sum(SCORE_HEADS.values()))
        for weight in self.previous.parameters():
            nn.init.normal_(weight, std=0.1)

    def embed(self, content: Tensor, previous: Tensor) -> Tensor:
        tables = [cast(Tensor, table.weight) for table in self.previous]
        return content + reduce(torch.add, map(torch.embedding, tables, previous.unbind(-1)))

    def logits(self, hidden: Tensor) -> dict[str, Tensor]:
        return dict(zip(SCORE_HEADS, self.heads(hidden).float().split(list(SCORE_HEADS.values()), -1), strict=True))

    def choose(self, hidden: Tensor, noise: Tensor | None) -> Tensor:
        logits = self.heads(hidden)
        return torch.stack([logits.narrow(-1, *span).argmax(-1) for span in _FED_BACK_SPANS], -1).add_(1)

    def forward(self, content: Tensor, tokens: Tensor) -> Tensor:
        """The hidden state of every step at once, given the true tokens."""
        return self.decoder(self.embed(content, _one_later(tokens)))


class PerformanceDecoder(nn.Module):
    """From content and style to expression, in two parts.

    The plan is what a pianist of this style does on average. The causal layer then samples how one reading departs
    from it, note after note, so that departures last for phrases. Its tokens are those departures. Sampling the
    expression itself would let the model lean on its last note and neglect the score.
    """

    token_width, token_type = SAMPLED, torch.float32

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.style = nn.Linear(config.style_width, config.width)
        self.planner = Encoder(config, max(config.performance_decoder_layers - 1, 1))
        self.expression = nn.Linear(config.width, len(Expression))
        self.previous = nn.Linear(SAMPLED, config.width)
        self.decoder = Decoder(config, 1)
        self.departure = nn.Linear(config.width, 2 * SAMPLED)

    def plan(self, content: Tensor, style: Tensor, notes: Notes) -> tuple[Tensor, Tensor]:
        """The mean expression of each note, and the content that the causal layer reads."""
        style = self.style(style.to(self.style.weight.dtype))
        hidden = self.planner(content + style[:, None], notes.present, notes.clock)
        return self.expression(hidden).float(), hidden

    def embed(self, content: Tensor, previous: Tensor) -> Tensor:
        return content + self.previous(previous.to(content.dtype))

    def spread(self, hidden: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and standard deviation of the next departure."""
        mean, scale = self.departure(hidden).float().chunk(2, -1)
        return mean, 0.1 + nn.functional.softplus(scale)

    def choose(self, hidden: Tensor, noise: Tensor | None) -> Tensor:
        mean, deviation = self.spread(hidden)
        return (mean if noise is None else mean + deviation * noise).clamp(-4, 4)

    def forward(self, content: Tensor, tokens: Tensor) -> tuple[Tensor, Tensor]:
        """Every step at once, given the true departures."""
        return self.spread(self.decoder(self.embed(content, _one_later(tokens))))


class LiveModel(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.config = config
        # There are far fewer scores with performances than performances to transcribe, so only rendering drops out.
        steady = config.model_copy(update={"dropout": 0.0})
        self.score_encoder = ContentEncoder(config, config.score_encoder_layers, WRITTEN_LENGTHS, WRITTEN_CONTEXT)
        self.performance_encoder = ContentEncoder(
            steady, config.performance_encoder_layers, PLAYED_LENGTHS, PLAYED_CONTEXT
        )
        self.style_encoder = StyleEncoder(steady)
        self.score_decoder = ScoreDecoder(steady)
        self.performance_decoder = PerformanceDecoder(config)
        self.suggester = Suggester(config)
        self.counter = Counter()
        self.denoiser: Denoiser | None = None  # not every checkpoint has one


def _one_later(tokens: Tensor) -> Tensor:
    return nn.functional.pad(tokens[:, :-1], (0, 0, 1, 0))
