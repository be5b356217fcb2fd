"""The objective of the paper's appendix B.1: four tasks a step, and KL on the style."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from jointpianist.errors import JpdError
from jointpianist.model.notes import padded
from jointpianist.model.paper.modules import PaperModel, Rows, batch_rows
from jointpianist.model.paper.performance_tokens import BOS, PAD
from jointpianist.model.paper.score_tokens import READ, WRITTEN
from jptrain.corpora.piece import load_pieces
from jptrain.paper.windows import Windows
from jptrain.recipe import Stage

WEIGHTS = {"transcription": 1.0, "rendering": 1.0, "masked_score": 0.2, "masked_performance": 0.2, "kl": 0.1}
ENCODER_MASKING, DECODER_MASKING = 0.5, (0.1, 0.2)
_IGNORED = -1


class Example(NamedTuple):
    """The windows of one task."""

    read: Rows  # by a content encoder
    told: Tensor  # the true token before each step, where it is not masked
    wanted: Tensor
    styled: Rows | None = None  # read by the style encoder


class PaperObjective:
    """The batches and losses of one stage, on one split."""

    def __init__(self, model: PaperModel, stage: Stage, prepared: Path, split: str) -> None:
        self._window, self._stage, self._prepared, self._split = model.config.window, stage, prepared, split

    @cached_property
    def _windows(self) -> Windows:
        return Windows(load_pieces(self._prepared, self._split, self._stage.corpora), self._window)

    def batch(self, rng: np.random.Generator) -> dict[str, Example]:
        """A task is left out if the validation split has no pieces for it."""
        windows, batch = self._windows, {}
        pools = {"masked_score": len(windows.scores), "masked_performance": len(windows.performances)}
        for task, count in self._stage.tasks.items():
            if pools.get(task, len(windows.pairs)):
                batch[task] = self._example(task, count, rng)
            elif self._split == "train":
                raise JpdError(f"{self._prepared}: no pieces to train {task} on")
        return batch

    def losses(self, model: PaperModel, batch: dict[str, Example]) -> dict[str, Tensor]:
        """`loss`, which is minimised, and its parts before they are weighted."""
        parts, divergences = {}, []
        for task, (read, told, wanted, styled) in batch.items():
            from_score = task in ("rendering", "masked_score")
            content = (model.score_encoder if from_score else model.performance_encoder)(read)
            if styled is None:
                parts[task] = _notation_loss(model.score_decoder(content, read.present, told), wanted)
                continue
            style, log_variance = model.style_encoder(styled)
            divergences.append(0.5 * (style**2 + log_variance.exp() - 1 - log_variance))
            if model.training:
                style = style + torch.randn_like(style) * (log_variance / 2).exp()
            decoder = model.performance_decoder
            parts[task] = _cross_entropy(decoder(decoder.styled(content, style), read.present, told), wanted)
        if divergences:
            parts["kl"] = torch.cat(divergences).mean()
        return parts | {"loss": torch.stack([WEIGHTS[name] * part for name, part in parts.items()]).sum()}

    def _example(self, task: str, count: int, rng: np.random.Generator) -> Example:
        if task == "masked_score":
            written = [self._windows.score(rng) for _ in range(count)]
            return Example(_masked(batch_rows([rows[:, READ] for rows in written]), rng), *self._notation(written, rng))
        if task == "masked_performance":
            played, tokens = zip(*(self._windows.performance(rng) for _ in range(count)), strict=True)
            return Example(_masked(batch_rows(played), rng), *self._playing(tokens, rng), batch_rows(played))
        scores, played, tokens = zip(*(self._windows.pair(rng) for _ in range(count)), strict=True)
        if task == "transcription":
            return Example(batch_rows(played), *self._notation(scores, rng))
        return Example(batch_rows([rows[:, READ] for rows in scores]), *self._playing(tokens, rng), batch_rows(played))

    def _notation(self, written: Sequence[np.ndarray], rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        tokens = batch_rows([rows[:, WRITTEN] for rows in written], spare=1).tokens
        return self._told(functional.pad(tokens[:, :-1], (0, 0, 1, 0)), rng), tokens - 1

    def _playing(self, tokens: Sequence[np.ndarray], rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        wanted = padded([np.append(row, PAD) for row in tokens], max(map(len, tokens)) + 1, _IGNORED).long()
        return self._told(functional.pad(wanted[:, :-1].clamp(min=PAD), (1, 0), value=BOS), rng), wanted

    def _told(self, previous: Tensor, rng: np.random.Generator) -> Tensor:
        if self._split == "train":
            masked = rng.random(previous.shape[:2]) < rng.uniform(*DECODER_MASKING, (len(previous), 1))
            masked[:, 0] = False
            previous[torch.from_numpy(masked)] = 0
        return previous


def _masked(rows: Rows, rng: np.random.Generator) -> Rows:
    masked = torch.from_numpy(rng.random(rows.present.shape) < ENCODER_MASKING)
    return Rows(rows.tokens.masked_fill(masked[..., None], 0), rows.present)


def _cross_entropy(logits: Tensor, wanted: Tensor) -> Tensor:
    return functional.cross_entropy(logits.flatten(0, 1), wanted.flatten(), ignore_index=_IGNORED)


def _notation_loss(heads: Sequence[Tensor], wanted: Tensor) -> Tensor:
    """The sum over the attributes, and over the end, which is wanted at the step after the last note."""
    *attributes, end = heads
    ended = wanted[..., 0] == _IGNORED
    counted = ~functional.pad(ended[:, :-1], (1, 0))
    ending = functional.binary_cross_entropy_with_logits(end[..., 0], ended.float(), counted.float(), reduction="sum")
    losses = [_cross_entropy(logits, column) for logits, column in zip(attributes, wanted.unbind(-1), strict=True)]
    return torch.stack(losses).sum() + ending / counted.sum()
