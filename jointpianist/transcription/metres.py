"""Settle the metre and the beat of each section, which its windows heard one by one and may disagree about."""

import numpy as np
import torch

from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.periodicity import FEELS, SEGMENT_NOTES, feel, periodicity
from jointpianist.model.live.vocabulary import LENGTHS, METRES, TICKS
from jointpianist.model.windows import Blend, windows
from jointpianist.notation.steady import steadiest_path
from jointpianist.transcription.hints import Hints

PERIODICITY_WEIGHT = 2.0
CHANGE_PRICE = 900.0  # in log odds summed over notes
_DOUBT = 0.02  # added to every probability, so that a hemiola counts for little
# From one chord to the next, above which eighths are written as quarters.
_SLOW_TUNE_SECONDS, _SLOW_FLOW_SECONDS, _SLOW_COMPOUND_SECONDS = 0.32, 0.42, 0.5
_REACH = 12  # windows to either side that have a say in the beat
_SAME_FLOW = 0.25  # log2 of how far two gaps may be from equal, or from double
_FEEL = np.array([feel(beats) for beats, _ in METRES])
_STEP = 16  # notes


def section_metres(odds: dict[str, np.ndarray], pitch: np.ndarray, network: LiveModel) -> np.ndarray:
    """The index in METRES for each note."""
    heard = np.exp(odds["metre"])
    kinds = np.where(_FEEL < 0, len(FEELS), _FEEL)  # 5/4 is a kind that the periodicity head does not know
    repeating = _repeating(odds, pitch, network)
    repeating = np.column_stack([repeating, np.log(np.full(len(pitch), 0.25))])
    fit = np.log(heard @ (kinds[:, None] == np.arange(len(FEELS) + 1)) + 1e-4) + PERIODICITY_WEIGHT * repeating
    fit = np.exp(fit - fit.max(1, keepdims=True))
    costs = -np.add.reduceat(np.log(fit / fit.sum(1, keepdims=True) + _DOUBT), np.arange(0, len(pitch), _STEP))
    kind = np.repeat(steadiest_path(costs, np.full(len(costs), CHANGE_PRICE)), _STEP)[: len(pitch)]
    metres = np.zeros(len(pitch), int)
    for section in np.split(np.arange(len(pitch)), np.flatnonzero(np.diff(kind)) + 1):
        metres[section] = np.argmax(heard[section].sum(0) * (kinds == kind[section[0]]))
    return metres


def beat_corrections(onset_seconds: list[np.ndarray], intervals: list[np.ndarray]) -> list[float | None]:
    """For each window that heard the prevailing flow of notes in other values, the seconds of the prevailing quarter.

    Left alone, an unbroken run of sixteenths could turn into eighths or triplets from one window to the next.
    """
    gaps, periods = np.full((2, len(intervals)), np.nan)  # in log2 seconds
    for index, (seconds, ticks) in enumerate(zip(onset_seconds, intervals, strict=True)):
        first = np.flatnonzero(ticks[1:]) + 1
        if len(first) > 8:
            took = np.log2(np.maximum(np.diff(seconds[first]), 0.02))
            gaps[index], periods[index] = np.median(took), np.median(took - np.log2(ticks[first[1:]] / TICKS))
    corrections: list[float | None] = []
    for index, (gap, period) in enumerate(zip(gaps, periods, strict=True)):
        near = slice(max(index - _REACH, 0), index + _REACH + 1)
        drift = (gap - gaps[near] + 0.5) % 1 - 0.5
        alike = (np.abs(drift) < _SAME_FLOW) & (np.abs(gap - gaps[near]) < 1.5)
        offered = (periods[near] + drift)[alike]
        votes = (np.abs(offered[:, None] - offered) < 0.15).sum(1)
        best = offered[votes.argmax()] if len(offered) > 2 else period
        corrections.append(float(2**best) if abs(best - period) > 0.3 else None)
    return corrections


def plain_tune(onset_seconds: np.ndarray, odds: dict[str, np.ndarray], metre: int) -> Hints | None:
    """The hints that write an unhurried tune in quarter notes, if it was heard in eighths.

    The corpora are full of slow songs in eighths, but a tune book has 4/4 and 3/4, and most pianists read from those.
    """
    ticks = LENGTHS[odds["interval"].argmax(1)]
    first = np.flatnonzero(np.append(True, ticks[1:]))
    if len(first) < 6 or METRES[metre] in ((3, 4), (5, 4)):
        return None
    gaps = np.diff(onset_seconds[first])
    gap = float(np.median(gaps))
    flowing = np.mean(gaps > 1.6 * gap) < 0.08  # an accompaniment, more than a tune
    flowing &= _FEEL[metre] == 0 or len(ticks) < 1.9 * len(first)  # chords in threes are a waltz
    slow = _SLOW_FLOW_SECONDS if flowing or METRES[metre] == (4, 4) else _SLOW_TUNE_SECONDS
    unhurried = gap > (_SLOW_COMPOUND_SECONDS if _FEEL[metre] > 1 else slow) and np.mean(gaps < 0.35 * gap) < 0.08
    if not unhurried or np.mean(ticks[first[1:]][np.abs(gaps / gap - 1) < 0.3] >= TICKS) > 0.8:
        return None
    return Hints((4, 4) if _FEEL[metre] == 0 else (3, 4), tempo=60 / gap)


@torch.inference_mode()
def _repeating(odds: dict[str, np.ndarray], pitch: np.ndarray, network: LiveModel) -> np.ndarray:
    """The periodicity head's log odds around each note, from the likeliest interval and value of every note."""
    ticks, value = np.cumsum(LENGTHS[odds["interval"].argmax(1)]), LENGTHS[odds["value"].argmax(1)]
    lower = odds["staff"].argmax(1)
    spans = windows(len(pitch), SEGMENT_NOTES, SEGMENT_NOTES // 2)
    rows = np.stack([periodicity(ticks[span], pitch[span], value[span], lower[span]) for span in spans])
    logits = network.periodicity(torch.from_numpy(rows).to(network.score_decoder.heads.weight))
    blended = Blend.of(spans, list(logits.float().log_softmax(1).cpu().numpy()))
    return blended * min(1, len(pitch) / SEGMENT_NOTES) ** 0.5
