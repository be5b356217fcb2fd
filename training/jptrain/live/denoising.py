"""The denoiser's objective. The plans that it is conditioned on are the trained renderer's, and are made once."""

from collections import defaultdict
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from jointpianist.errors import JpdError
from jointpianist.model.features import Features
from jointpianist.model.live.denoiser import Condition
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.notes import batch_notes, padded
from jointpianist.model.windows import spread, windows
from jointpianist.model.written import MARKINGS, marked_pace, written_chords, written_features
from jointpianist.rendering.columns import DEPARTURE_UNITS, by_chord, chord_noise, habitual
from jointpianist.rendering.expression import CENTRES, UNITS, measure_expression
from jointpianist.rendering.manner.kinds import note_kinds
from jptrain.corpora.piece import Piece, load_pieces
from jptrain.live.readings import paired, played_tempo
from jptrain.recipe import Stage

_TAKES_A_WORK, _WINDOWS_A_TAKE = 3, 8
_UNSTYLED_SHARE = 0.15  # of the examples are told nothing of the pianist, for classifier-free guidance
_RANGE_SHARE = 0.2  # have noise in some of their notes only
_UNMARKED_SHARE = 0.4  # of the takes are planned with no markings, as a take is that comes with no score
_WEIGHTS = (2.0, 1.5, 1.0, 1.0, 0.7, 0.3, 0.3, 0.2)  # of the columns


class _Example(NamedTuple):
    features: Features
    chord: np.ndarray
    plain: np.ndarray  # the plan for nobody in particular
    styled: np.ndarray  # and with this pianist's manner
    played: np.ndarray  # NaN where unknown


class DenoisingObjective:
    def __init__(self, model: LiveModel, stage: Stage, prepared: Path, split: str) -> None:
        self._model, self._stage, self._prepared, self._split = deepcopy(model).cpu().eval(), stage, prepared, split

    @cached_property
    def _examples(self) -> list[_Example]:
        works = defaultdict(list)
        for piece in paired(load_pieces(self._prepared, self._split, self._stage.corpora)):
            works[piece.work].append(piece)
        pieces = [piece for takes in works.values() for piece in spread(takes, _TAKES_A_WORK)]
        rng = np.random.default_rng(0)
        return [example for piece in pieces for example in _examples(piece, self._model, rng)]

    def batch(self, rng: np.random.Generator) -> dict[str, Any]:
        if not self._examples:
            if self._split == "train":
                raise JpdError(f"{self._prepared}: no performed scores to train the denoiser on")
            return {}
        size = self._model.config.window
        rows = [
            self._examples[index] for index in rng.integers(len(self._examples), size=self._stage.tasks["denoising"])
        ]
        styled = rng.random(len(rows)) > _UNSTYLED_SHARE
        plans = [row.styled if told else row.plain for row, told in zip(rows, styled, strict=True)]
        features = [
            row.features._replace(pitch=(row.features.pitch + rng.integers(-4, 5)).clip(0, 127)) for row in rows
        ]
        condition = Condition(
            batch_notes(features, size),
            padded([row.chord for row in rows], size),
            padded([(plan - CENTRES) / UNITS for plan in plans], size).float(),
            torch.from_numpy(styled).float(),
        )
        departures = [(row.played - plan) / DEPARTURE_UNITS for row, plan in zip(rows, plans, strict=True)]
        noise = padded([chord_noise(row.chord, rng) for row in rows], size).float()
        angles = padded([_angles(row.chord, rng) for row in rows], size).float()
        return {"denoising": (condition, padded(departures, size, np.nan).float(), noise, angles)}

    def losses(self, model: Any, batch: dict[str, Any]) -> dict[str, Tensor]:
        condition, departures, noise, angles = batch["denoising"]
        known, clean = ~departures.isnan() & (angles > 0)[..., None], departures.nan_to_num().clamp(-4, 4)
        kept, lost = angles.cos()[..., None], angles.sin()[..., None]
        missed = model.denoiser(kept * clean + lost * noise, angles, condition) - (kept * noise - lost * clean)
        errors = (missed.square() * known).sum((0, 1)) / known.sum((0, 1)).clamp(min=1)
        named = dict(zip(("velocity", "tempo", "length", "timing", "lead", "pedal"), errors, strict=False))
        return named | {"loss": errors @ errors.new_tensor(_WEIGHTS) / sum(_WEIGHTS)}


def _angles(chord: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Mostly large ones, since the shape of a phrase is lost only in much noise."""
    angle = np.pi / 2 * min(1.03 * rng.random() ** 0.7, 1)
    if rng.random() > _RANGE_SHARE:
        return np.full(len(chord), angle)
    first, last = np.sort(rng.uniform(-0.3, 1.3, 2)) * chord[-1]
    return angle * np.clip(np.minimum(chord - first, last - chord) / rng.uniform(1, 8), 0, 1)


@torch.no_grad()
def _examples(piece: Piece, model: LiveModel, rng: np.random.Generator) -> list[_Example]:
    score = piece.score
    assert score
    assert piece.performance
    pace = marked_pace(score, played_tempo(piece))
    features, spans = written_features(score, pace), windows(len(score.notes), model.config.window, 0)
    spans = [spans[index] for index in np.sort(rng.permutation(len(spans))[:_WINDOWS_A_TAKE])]
    if rng.random() < _UNMARKED_SHARE:
        features.context[:, -MARKINGS:] = 0
    rows = np.concatenate([np.arange(span.start, span.stop) for span in spans])
    cuts = [features.cut(part) for part in np.split(rows, len(spans))]
    notes, style = batch_notes(cuts), torch.zeros(len(spans), model.config.style_width)
    with torch.compiler.set_stance("force_eager"):
        plan, _ = model.performance_decoder.plan(model.score_encoder(notes), style, notes)
    chord = np.unique(written_chords(score)[2][rows], return_inverse=True)[1]
    plain = by_chord(plan.flatten(0, 1).numpy() * UNITS + CENTRES, chord)
    played = measure_expression(score, pace, piece.performance, piece.written, piece.played)[rows]
    kinds = {name: kind[rows] for name, kind in note_kinds(score, pace).items()}
    styled = plain + habitual(np.nan_to_num(played - plain), kinds, chord)
    chords = [part - part[0] for part in np.split(chord, len(spans))]
    tables = (np.split(table.astype(np.float32), len(spans)) for table in (plain, styled, played))
    return [_Example(*row) for row in zip(cuts, chords, *tables, strict=True)]
