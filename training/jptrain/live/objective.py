"""The losses of the `live` recipe: transcription, rendering, both masked reconstructions, and KL on the style."""

from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from jointpianist.errors import JpdError
from jointpianist.model.live.modules import STRETCH, LiveModel
from jointpianist.model.live.vocabulary import FED_BACK, SAMPLED, SCORE_HEADS
from jointpianist.model.notes import Notes, batch_notes, padded
from jointpianist.model.written import written_features
from jointpianist.music.score import Score
from jointpianist.rendering.expression import CENTRES, UNITS
from jptrain.corpora.piece import Piece, load_pieces
from jptrain.live.labels import UNKNOWN
from jptrain.live.readings import STRETCHES, Reading, Readings
from jptrain.live.takes import Takes
from jptrain.recipe import Stage

Batch = dict[str, Any]

HEAD_WEIGHTS = {"interval": 1.5, "ratio": 0.7, "metre": 0.9, "downbeat": 1.5, "eighth": 0.4, "tick": 0.4, "phase": 0.4}
HEAD_WEIGHTS |= {"value": 0.6, "ends": 1.0, "staff": 2.0, "voice": 0.3, "role": 1.0, "degree": 0.4, "fifths": 0.25}
HEAD_WEIGHTS |= {"staccato": 0.3, "trill": 1.0}
EXPRESSION_WEIGHTS = (2.5, 1.2, 1.0, 0.5, 0.3, 0.4, 0.25, 0.4)
KL_WEIGHT, DESCRIBED_WEIGHT, DEPARTURE_WEIGHT, RECONSTRUCTION_WEIGHT = 0.002, 0.3, 0.1, 0.1
MASKED_SHARE = 0.3
SHORT_SHARE = 0.375  # of the examples for transcription are short takes, of half a window


class LiveObjective:
    """The batches and losses of one stage, on one split."""

    def __init__(self, model: LiveModel, stage: Stage, prepared: Path, split: str) -> None:
        self._window, self._stage, self._prepared, self._split = model.config.window, stage, prepared, split
        self._planner = partial(_plan, deepcopy(model).cpu().eval()) if stage.own_renderer else None

    @cached_property
    def _pieces(self) -> list[Piece]:
        return list(load_pieces(self._prepared, self._split, self._stage.corpora))

    @cached_property
    def _takes(self) -> Takes:
        return Takes(self._pieces, self._window, self._planner, self._stage.variations)

    @cached_property
    def _readings(self) -> Readings:
        return Readings(self._pieces, self._window)

    def batch(self, rng: np.random.Generator) -> Batch:
        """Empty if the split has no pieces for the stage's tasks."""
        batch: Batch = {}
        augment = self._split == "train"
        for task, rows in self._stage.tasks.items():
            if not len(self._takes if task == "transcription" else self._readings):
                if augment:
                    raise JpdError(f"{self._prepared}: no pieces to train {task} on")
            elif task == "transcription":
                short = round(SHORT_SHARE * rows)
                sizes = ((self._window, rows - short), (self._window // 2, short))
                batch[task] = [self._from_takes(size, count, rng, augment) for size, count in sizes if count]
            else:
                batch[task] = self._from_readings(task, [self._readings.draw(rng, augment) for _ in range(rows)], rng)
        return batch

    def losses(self, model: LiveModel, batch: Batch) -> dict[str, Tensor]:
        """`loss`, which is minimised, and its parts."""
        parts: dict[str, Tensor] = {}
        if "transcription" in batch:
            groups = [
                (model.performance_encoder(notes), labels, told) for notes, labels, told in batch["transcription"]
            ]
            parts |= _notation(model, groups)
            parts["transcription"] = _weighted(parts)
        if "rendering" in batch:
            parts |= _rendering(model, *batch["rendering"])
        if "masked_score" in batch:
            notes, masked, labels, told = batch["masked_score"]
            heads = _notation(model, [(model.score_encoder(notes, masked), labels, told)])
            parts["masked_score"] = RECONSTRUCTION_WEIGHT * _weighted(heads)
        if "masked_performance" in batch:
            notes, masked, stretches, target = batch["masked_performance"]
            style, _ = model.style_encoder(stretches, STRETCHES)
            plan, _ = model.performance_decoder.plan(model.performance_encoder(notes, masked), style, notes)
            parts["masked_performance"] = RECONSTRUCTION_WEIGHT * _errors(plan, target).mean()
        return parts | {"loss": torch.stack([parts[task] for task in batch]).sum()}

    def _from_takes(self, size: int, rows: int, rng: np.random.Generator, augment: bool) -> tuple[Any, ...]:
        features, labels = zip(*(self._takes.draw(rng, size, augment) for _ in range(rows)), strict=True)
        return batch_notes(features, size), *self._labels(labels, size, rng)

    def _labels(self, rows: Sequence[np.ndarray], size: int, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        """The classes, and the tokens that the decoder is told: fewer than all, so that it goes on listening."""
        labels = padded([row.view("i2").reshape(len(row), -1) for row in rows], size, UNKNOWN).long()
        told = labels[..., [list(SCORE_HEADS).index(name) for name in FED_BACK]] + 1
        hidden = rng.random(told.shape) < rng.uniform(0.3, 1.5, (len(rows), 1, 1))
        return labels, told.masked_fill(torch.from_numpy(hidden), 0)

    def _from_readings(self, task: str, rows: list[Reading], rng: np.random.Generator) -> tuple[Any, ...]:
        window = self._window
        masked = torch.from_numpy(rng.random((len(rows), window)) < MASKED_SHARE)
        stretches = batch_notes([stretch for row in rows for stretch in row.stretches], STRETCH)
        if task == "masked_performance":
            target = padded([row.played_expression for row in rows], window, np.nan)
            return batch_notes([row.played for row in rows], window), masked, stretches, target
        notes = batch_notes([row.written for row in rows], window)
        if task == "masked_score":
            return notes, masked, *self._labels([row.labels for row in rows], window, rng)
        target = padded([row.expression for row in rows], window, np.nan)
        return notes, stretches, target, torch.from_numpy(np.stack([row.described for row in rows]))


def _notation(model: LiveModel, groups: list[tuple[Tensor, Tensor, Tensor]]) -> dict[str, Tensor]:
    """Each group has the content, the labels and the told tokens of rows of one length."""
    hidden = torch.cat([model.score_decoder(content, told).flatten(0, 1) for content, _, told in groups])
    labels, losses = torch.cat([labels.flatten(0, 1) for _, labels, _ in groups]), {}
    for (name, logits), wanted in zip(model.score_decoder.logits(hidden).items(), labels.unbind(-1), strict=True):
        total = functional.cross_entropy(logits, wanted, ignore_index=UNKNOWN, reduction="sum")
        losses[name] = total / (wanted >= 0).sum().clamp(min=1)
    return losses


def _weighted(heads: dict[str, Tensor]) -> Tensor:
    return torch.stack([weight * heads[name] for name, weight in HEAD_WEIGHTS.items()]).sum()


def _errors(plan: Tensor, target: Tensor) -> Tensor:
    """One for each column of the expression."""
    known = ~target.isnan()
    errors = 2 * functional.huber_loss(plan, target.nan_to_num(), reduction="none", delta=1.5) * known
    return errors.sum((0, 1)) / known.sum((0, 1)).clamp(min=1)


def _rendering(
    model: LiveModel, notes: Notes, stretches: Notes, target: Tensor, described: Tensor
) -> dict[str, Tensor]:
    style, log_variance = model.style_encoder(stretches, STRETCHES)
    kl = 0.5 * (style**2 + log_variance.exp() - 1 - log_variance).sum(-1).mean()
    if model.training:
        style = style + torch.randn_like(style) * (log_variance / 2).exp()
    plan, hidden = model.performance_decoder.plan(model.score_encoder(notes), style, notes)
    errors = _errors(plan, target)
    # Departures are small beside the plan, so a third of the batch is enough to learn them from.
    few = slice(max(len(plan) // 3, 1))
    departures = (target - plan.detach())[few, :, :SAMPLED]
    known, departures = ~departures.isnan(), departures.nan_to_num().clamp(-4, 4)
    mean, deviation = model.performance_decoder(hidden[few].detach(), departures)
    surprise = ((0.5 * ((departures - mean) / deviation) ** 2 + deviation.log()) * known).sum() / known.sum()
    missed = functional.mse_loss(model.style_encoder.describe(style).float(), described)
    total = errors @ errors.new_tensor(EXPRESSION_WEIGHTS) + KL_WEIGHT * kl
    total = total + DESCRIBED_WEIGHT * missed + DEPARTURE_WEIGHT * surprise
    named = dict(zip(("velocity", "tempo", "length", "timing", "lead", "pedal"), errors, strict=False))
    return named | {"kl": kl, "described": missed, "departures": surprise, "rendering": total}


@torch.inference_mode()
def _plan(model: LiveModel, score: Score, pace: np.ndarray) -> np.ndarray:
    """What the model's own renderer would do with a score, in the average style."""
    features, window = written_features(score, pace), model.config.window
    rows = [features.cut(slice(start, start + window)) for start in range(0, len(features.pitch), window)]
    notes = batch_notes(rows)
    with torch.compiler.set_stance("force_eager"):
        style = torch.zeros(len(rows), model.config.style_width)
        plan, _ = model.performance_decoder.plan(model.score_encoder(notes), style, notes)
    return plan[notes.present].numpy() * UNITS + CENTRES
