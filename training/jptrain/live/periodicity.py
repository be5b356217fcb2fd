"""The objective of the periodicity head: name the metre of part of a score whose rhythm has a few mistakes."""

from functools import cached_property
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from jointpianist.errors import JpdError
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.periodicity import SEGMENT_NOTES, feel, periodicity
from jointpianist.model.live.vocabulary import TICKS
from jointpianist.music.score import Score
from jptrain.corpora import songs
from jptrain.corpora.piece import load_pieces
from jptrain.live.arranging import arranged
from jptrain.live.tunes.chance import pick
from jptrain.live.tunes.pieces import made_up
from jptrain.recipe import Stage

_OF_PIECES, _OF_SONGS = {"whole": 8, "easy": 1, "tune": 1}, {"whole": 1, "easy": 3, "tune": 6}
_MADE_UP = 0.5  # tunes, for each example from the corpora


class PeriodicityObjective:
    def __init__(self, stage: Stage, prepared: Path, split: str) -> None:
        self._stage, self._prepared, self._split = stage, prepared, split

    @cached_property
    def _examples(self) -> tuple[Tensor, Tensor]:
        rng = np.random.default_rng(0)
        pieces = load_pieces(self._prepared, self._split, self._stage.corpora)
        works = {
            (piece.corpus, piece.work): (piece.score, bool(piece.performance))
            for piece in pieces
            if piece.score and piece.engraved
        }
        drawn = [
            _example(score, _OF_SONGS if corpus == songs.CORPUS else _OF_PIECES, rng)
            for (corpus, _), (score, performed) in works.items()
            for _ in range(int(np.clip(len(score.notes) // 150, 2, 20)) * (2 if performed else 1))
        ]
        if self._stage.variations:
            tunes = (made_up(rng).score for _ in range(round(_MADE_UP * len(drawn))))
            drawn += [_example(score, {"whole": 1}, rng) for score in tunes if score]
        rows = [row for row in drawn if row]
        if not rows and self._split == "train":
            raise JpdError(f"{self._prepared}: no scores to train periodicity on")
        return torch.from_numpy(np.array([row[0] for row in rows])), torch.tensor([row[1] for row in rows])

    def batch(self, rng: np.random.Generator) -> dict[str, tuple[Tensor, Tensor]]:
        features, feels = self._examples
        if not len(feels):
            return {}
        chosen = rng.integers(len(feels), size=self._stage.tasks["periodicity"])
        return {"periodicity": (features[chosen], feels[chosen])}

    def losses(self, model: LiveModel, batch: dict[str, tuple[Tensor, Tensor]]) -> dict[str, Tensor]:
        features, feels = batch["periodicity"]
        return {"loss": functional.cross_entropy(model.periodicity(features), feels)}


def _example(score: Score, kinds: dict[str, int], rng: np.random.Generator) -> tuple[np.ndarray, int] | None:
    notes = arranged(score, pick(kinds, rng), rng)[0].notes
    size = SEGMENT_NOTES if rng.random() < 0.7 else int(rng.integers(40, SEGMENT_NOTES))
    notes = notes[notes["grace"] == 0][rng.integers(max(len(notes) - size, 1)) :][:size]
    feels = {feel(beats) for beats in np.unique(score.bars["beats"][notes["bar"]]).tolist()}
    places, chord = np.unique((notes["onset_quarters"] * TICKS).round(), return_inverse=True)
    if len(places) < 16 or len(feels) > 1 or -1 in feels:
        return None
    gaps = np.diff(places, prepend=places[0] - 1)
    gaps *= np.where(rng.random(len(gaps)) < rng.uniform(0, 0.12), rng.choice([0.5, 2, 2 / 3, 1.5], len(gaps)), 1)
    ticks = np.cumsum(gaps.round())[chord]
    return periodicity(
        ticks, notes["pitch"].astype(int), notes["value_quarters"] * TICKS, notes["staff"] == 2
    ), feels.pop()
