"""The counter's objective: tell the true bar from other lengths, and place each chord in it, in a faulty rhythm."""

from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from jointpianist.errors import JpdError
from jointpianist.model.features import moving_mean
from jointpianist.model.live.counter import CHORDS, ODD
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.pulse import against_bars, pulse_of
from jointpianist.model.live.vocabulary import LENGTHS, METRES, PHASES, bar_ticks
from jointpianist.model.notes import padded
from jptrain.corpora.piece import load_pieces
from jptrain.live.labels import UNKNOWN
from jptrain.live.takes import Takes
from jptrain.recipe import Stage

# Lengths that a bar is mistaken for, as multiples of the true one, and how often each is offered.
_OTHERS = {"1/2": 6, "2": 6, "2/3": 3, "4/3": 2.5, "3/4": 2.5, "3/2": 3, "1/3": 1.5, "3": 1, "1/4": 1, "4": 1}
_OTHERS |= {"3/8": 0.5, "8/3": 0.5, "9/8": 0.3, "8/9": 0.3, "5/4": 0.3, "5/6": 0.2, "4/5": 0.2, "9/4": 0.2, "7/8": 0.2}
_RATIOS, _OFFERED = [Fraction(text) for text in _OTHERS], np.array(list(_OTHERS.values())) / sum(_OTHERS.values())
_RIVALS = 2
_PASSAGES = 20_000  # of each length. Playing one costs as much as learning from it, so each is used more than once
_PLACE_WEIGHT, _DOWNBEAT_WEIGHT = 0.8, 2.0


class _Passage(NamedTuple):
    presses: np.ndarray
    intervals: np.ndarray  # ticks before each press
    lower: np.ndarray
    phase: np.ndarray
    metre: int
    bar: int  # ticks
    opens: bool


class CountingObjective:
    def __init__(self, stage: Stage, prepared: Path, split: str) -> None:
        self._stage, self._prepared, self._split = stage, prepared, split
        self._passages: dict[tuple[int, int], _Passage | None] = {}

    @cached_property
    def _takes(self) -> Takes:
        pieces = load_pieces(self._prepared, self._split, self._stage.corpora)
        return Takes(pieces, 2 * CHORDS, None, self._stage.variations)

    def batch(self, rng: np.random.Generator) -> list[tuple[Any, ...]]:
        """A group of long passages and one of short."""
        rows = self._stage.tasks["counting"]
        if not len(self._takes) and self._split == "train":
            raise JpdError(f"{self._prepared}: no pieces to train counting on")
        sizes = ((CHORDS, rows - rows // 2), (CHORDS // 2, rows // 2))
        return [self._group(size, count, rng) for size, count in sizes if count and len(self._takes)]

    def losses(self, model: LiveModel, batch: list[tuple[Any, ...]]) -> dict[str, Tensor]:
        parts = [_losses(model, *group) for group in batch]
        means = {name: torch.stack([part[name] for part in parts]).mean() for name in parts[0]}
        return means | {"loss": means["bar"] + _PLACE_WEIGHT * means["place"] + _DOWNBEAT_WEIGHT * means["downbeat"]}

    def _group(self, size: int, count: int, rng: np.random.Generator) -> tuple[Any, ...]:
        passages = [self._passage(size, rng) for _ in range(count)]
        features, clocks, allowed, offsets = zip(*(_example(passage, size, rng) for passage in passages), strict=True)
        present = [np.ones(len(clock), bool) for rows in clocks for clock in rows]
        return (
            padded([row for rows in features for row in rows], size),
            padded([row.astype(np.float32) for rows in clocks for row in rows], size),
            padded(present, size),
            padded([row for rows in allowed for row in rows], size),
            torch.tensor(np.array(offsets), dtype=torch.float32),
            torch.tensor([passage.metre for passage in passages]),
        )

    def _passage(self, size: int, rng: np.random.Generator) -> _Passage:
        for index in rng.integers(_PASSAGES, size=200).tolist():
            if (size, index) not in self._passages:
                own = np.random.default_rng([size, index])
                performance, labels, span, opens = self._takes.passage(own, 2 * size, self._split == "train")
                self._passages[size, index] = _in_one_metre(performance.notes[span], labels[span], opens)
            if passage := self._passages[size, index]:
                return passage
        raise JpdError(f"{self._prepared}: no piece stays in one metre for long enough to train counting on")


def _in_one_metre(presses: np.ndarray, labels: np.ndarray, opens: bool) -> _Passage | None:
    moves = np.flatnonzero(labels["interval"] > 0)
    metres = np.unique(labels["metre"][labels["phase"] >= 0])
    if len(moves) < 4 or len(metres) != 1 or np.mean(labels["phase"] >= 0) < 0.7:
        return None
    intervals, gaps = LENGTHS[labels["interval"].clip(0)], np.diff(presses["onset_seconds"], prepend=0)
    unknown = (labels["interval"] == UNKNOWN) & (gaps > 0.05)  # as after a restart: these are heard by the clock
    intervals[unknown] = _plain(gaps[unknown] / max(np.median(gaps[moves] / intervals[moves]), 1e-4))
    intervals[0] = 0
    bars = np.diff(np.unique(np.cumsum(intervals)[labels["downbeat"] == 1]))
    if metres[0] == UNKNOWN and len(bars) < 2:
        return None
    metre, bar = (
        (ODD, np.bincount(bars).argmax()) if metres[0] == UNKNOWN else (metres[0], bar_ticks(METRES[metres[0]]))
    )
    return _Passage(
        presses.copy(), intervals, labels["staff"] == 1, labels["phase"].copy(), int(metre), int(bar), opens
    )


def _plain(ticks: np.ndarray) -> np.ndarray:
    values = np.array([6, 12, 24, 36, 48, 72, 96, 144, 192])
    return values[np.abs(np.log(np.maximum(ticks, 1)[:, None] / values)).argmin(1)]


def _misheard(passage: _Passage, rng: np.random.Generator) -> np.ndarray:
    """The intervals with the faults of a first hearing, from none to many. Most are made up for within the beat."""
    intervals, rate = passage.intervals.copy(), max(rng.uniform(-0.03, 0.07), 0)
    moves = np.flatnonzero(intervals)
    took = np.log(np.maximum(np.diff(passage.presses["onset_seconds"])[moves - 1], 0.02) / intervals[moves])
    lingers = took - moving_mean(took, 8, 8)
    paused = (lingers > 0.4) & (rng.random(len(moves)) < 8 * rate)
    intervals[moves[paused]] = _plain(intervals[moves[paused]] * np.exp(lingers[paused]))
    for index in np.flatnonzero(rng.random(len(moves) - 1) < rate).tolist():
        here, following, kind = moves[index], moves[index + 1], rng.random()
        wrong = round(intervals[here] * rng.choice([0, 0.5, 0.5, 2 / 3, 1.5, 2]))
        if kind < 0.2 and here + 1 < following and intervals[following] > 6:  # a chord is split
            intervals[here + 1], intervals[following] = 6, intervals[following] - 6
        elif kind < 0.7 and wrong < intervals[here] + intervals[following]:
            intervals[here], intervals[following] = wrong, intervals[here] + intervals[following] - wrong
        elif kind < 0.92:
            intervals[here] = wrong
        else:
            run = moves[index : index + rng.integers(3, 17)]
            intervals[run] = (intervals[run] * rng.choice([0.5, 2, 2 / 3, 1.5, 4 / 3, 0.75])).round()
    return intervals


def _example(passage: _Passage, size: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The true bar and its rivals: features, clocks, the phases that are right, and the logs of how each was drawn."""
    lines = np.flatnonzero((passage.phase == 0) & (passage.intervals > 0))[:3]
    first, opening = 0, passage.opens
    if not opening and len(lines) and rng.random() < 0.3 and np.count_nonzero(passage.intervals[lines[0] :]) > 16:
        first, opening = lines[0], True
    opening = rng.random() < (0.85 if opening else 0.04)
    ticks = np.cumsum(_misheard(passage, rng))[first:]
    lower = passage.lower[first:] ^ (rng.random(len(ticks)) < rng.uniform(0, 0.04))
    pulse = pulse_of(passage.presses[first:], ticks, lower).cut(slice(size))
    rivals = rng.choice(len(_RATIOS), _RIVALS, False, _OFFERED)
    ratios = [Fraction(1), *(_RATIOS[rival] for rival in rivals)]
    phase = passage.phase[first:][np.searchsorted(ticks, pulse.ticks), None]
    allowed = np.zeros((len(ratios), len(phase), PHASES), bool)
    for row, ratio in enumerate(ratios):
        if ratio.numerator == 1:
            allowed[row] = (phase >= 0) & (np.arange(PHASES) == phase * ratio.denominator % PHASES)
        elif ratio == 2:  # either bar of a pair may come first
            allowed[row] = (phase >= 0) & (np.arange(PHASES) % (PHASES // 2) == phase // 2)
    lengths = passage.bar * np.array(ratios, float)
    return *against_bars(pulse, lengths, opening), allowed, np.append(0, np.log(_RIVALS * _OFFERED[rivals]))


def _losses(
    model: LiveModel, features: Tensor, clock: Tensor, present: Tensor, allowed: Tensor, drawn: Tensor, metre: Tensor
) -> dict[str, Tensor]:
    verdicts, places = model.counter(features, clock, present)
    # A rival stands for all those that were not drawn, so it counts for more the more seldom it is.
    verdicts = (verdicts.unflatten(0, drawn.shape) - drawn[..., None]).flatten(1)
    known, odds = allowed.any(-1), places.softmax(-1)
    weights = known * torch.tensor([1.0, *[0.4] * _RIVALS], device=known.device).repeat(len(metre))[:, None]
    weights = weights / weights.sum().clamp(min=1)
    first = allowed[..., 0] / allowed.sum(-1).clamp(min=1)
    downbeat = first * (odds[..., 0] + 1e-6).log() + (1 - first) * (1 + 1e-6 - odds[..., 0]).log()
    return {
        "bar": torch.nn.functional.cross_entropy(verdicts, metre),
        "place": -(weights * ((odds * allowed).sum(-1) + 1e-6).log()).sum(),
        "downbeat": -(weights * downbeat).sum(),
    }
