"""Easier arrangements of a score: what beginners play, and what anyone plays when practising one hand."""

from dataclasses import replace

import numpy as np

from jointpianist.music.score import Score
from jointpianist.notation.metre import beat_quarters

ARRANGEMENTS = ("whole", "right", "left", "tune", "easy")


def arranged(score: Score, kind: str, rng: np.random.Generator) -> tuple[Score, np.ndarray]:
    """The arrangement, and the indices of the notes that it keeps."""
    notes = score.notes.copy()
    upper, lower = notes["staff"] == 1, notes["staff"] == 2
    tune = _outer(notes, upper & (notes["voice"] <= 1), -1)
    if kind == "easy":
        keep = tune | _plain_bass(notes, score.bars, lower, rng)
    else:
        keep = {"whole": np.ones(len(notes), bool), "right": upper, "left": lower, "tune": tune}[kind]
    if kind in ("tune", "easy"):
        notes["voice"] = 1
    return replace(score, notes=notes[keep]), np.flatnonzero(keep)


def _outer(notes: np.ndarray, among: np.ndarray, side: int) -> np.ndarray:
    """The lowest (`side` 1) or highest (-1) note at each onset."""
    members = np.flatnonzero(among & (notes["grace"] == 0))[::side]
    chosen = np.zeros(len(notes), bool)
    chosen[members[np.unique(notes["onset_quarters"][members], return_index=True)[1]]] = True
    return chosen


def _plain_bass(notes: np.ndarray, bars: np.ndarray, lower: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The left hand on each bar, half bar or beat alone. Its notes are lengthened in place to fill the gaps."""
    beat = np.array([beat_quarters(*time) for time in bars[["beats", "unit"]].tolist()])
    full = 4 * bars["beats"] / bars["unit"]
    step = (full, np.where(full / beat % 2 == 0, full / 2, full), beat)[rng.integers(3)][notes["bar"]]
    left = (bars["start_quarters"] + bars["length_quarters"])[notes["bar"]] - notes["onset_quarters"]
    chosen = lower & (notes["grace"] == 0) & (np.abs(left / step - (left / step).round()) < 1e-4)
    chosen = _outer(notes, chosen, 1) if rng.random() < 0.6 else chosen
    notes["value_quarters"][chosen], notes["marks"][chosen] = step[chosen], 0
    return chosen
