"""The objective of the style suggester, for a model of either recipe whose style encoder is already trained."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.model.config import ModelConfig
from jointpianist.model.features import Features
from jointpianist.model.markings import worded_tempo
from jointpianist.model.notes import batch_notes
from jointpianist.model.suggester import NOMINAL_TEMPO
from jointpianist.model.written import median_mark
from jointpianist.rendering.encoding import encode_style, untimed_features
from jointpianist.rendering.excerpts import choose_excerpts
from jptrain.corpora.piece import Piece, load_pieces
from jptrain.live.readings import played_tempo
from jptrain.recipe import Stage

_NOISINGS = 8  # of each style in a batch: the score encoder is what costs


class SuggestionObjective:
    """Performed scores teach style and tempo. Scores with a metronome mark teach tempo alone."""

    def __init__(self, network: nn.Module, config: ModelConfig, stage: Stage, prepared: Path, split: str) -> None:
        self._network, self._config, self._stage, self._prepared, self._split = network, config, stage, prepared, split
        self._seen: dict[str, tuple[Features, np.ndarray, float, float]] = {}

    @cached_property
    def _pieces(self) -> tuple[list[Piece], np.ndarray]:
        pieces = [
            piece
            for piece in load_pieces(self._prepared, self._split, self._stage.corpora)
            if piece.score and piece.engraved and (len(piece.played) > 16 or median_mark(piece.score))
        ]
        _, work, takes = np.unique([piece.work for piece in pieces], return_inverse=True, return_counts=True)
        weights = np.where([bool(piece.performance) for piece in pieces], 6, 1) / takes[work] ** 0.8
        return pieces, weights / weights.sum()

    def batch(self, rng: np.random.Generator) -> dict[str, Any]:
        pieces, shares = self._pieces
        if not pieces:
            if self._split == "train":
                raise JpdError(f"{self._prepared}: no performed scores to train the suggester on")
            return {}
        size = self._config.window
        rows = [self._example(pieces[i]) for i in rng.choice(len(pieces), self._stage.tasks["suggestion"], p=shares)]
        features, styles, tempos, worded = zip(*rows, strict=True)
        starts = [rng.integers(max(len(row.pitch) - size, 0) + 1) for row in features]
        cuts = [row.cut(slice(start, start + size)) for row, start in zip(features, starts, strict=True)]
        cuts = [cut._replace(pitch=(cut.pitch + rng.integers(-3, 4)).clip(0, 127)) for cut in cuts]
        told = np.where(rng.random(len(rows)) < 0.15, np.nan, worded)
        figures = (torch.from_numpy(np.array(column, np.float32)) for column in (styles, tempos, told))
        return {"suggestion": (batch_notes(cuts, size), *figures)}

    def losses(self, model: Any, batch: dict[str, Any]) -> dict[str, Tensor]:
        notes, styles, tempos, worded = batch["suggestion"]
        suggester = model.suggester
        content, performed = suggester.read(notes), ~styles[:, 0].isnan()
        errors = suggester.errors(styles.nan_to_num().repeat(_NOISINGS, 1), content.repeat(_NOISINGS, 1))
        diffusion = (errors.view(_NOISINGS, -1).mean(0) * performed).sum() / performed.sum().clamp(min=1)
        tempo = functional.l1_loss(suggester.log_tempo(content, worded), tempos)
        return {"diffusion": diffusion, "tempo": tempo, "loss": diffusion + tempo}

    def _example(self, piece: Piece) -> tuple[Features, np.ndarray, float, float]:
        assert piece.score
        if piece.name not in self._seen:
            style, tempo = np.full(self._config.style_width, np.nan), median_mark(piece.score) or np.nan
            if piece.performance:
                model = Model(self._network, self._config, next(self._network.parameters()).device, "")
                with torch.compiler.set_stance("force_eager"):
                    style, tempo = encode_style(choose_excerpts([piece.performance]), model), played_tempo(piece)
            tempos = np.log(np.array([tempo, worded_tempo(piece.score) or np.nan]) / NOMINAL_TEMPO)
            self._seen[piece.name] = untimed_features(piece.score), style, tempos[0], tempos[1]
        return self._seen[piece.name]
