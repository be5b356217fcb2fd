"""Write swing out: under its mark the second of two even notes comes late."""

from dataclasses import replace

import numpy as np

from jointpianist.music.score import CLOSE_QUARTERS, Score, reading_order


def swung(score: Score) -> Score:
    """A pair is left as written in a hand that divides it more finely or in three, and in a compound metre."""
    if not len(score.notes) or not any(mark.kind == "swing" and mark.value for mark in score.directions):
        return score
    notes, bars = score.notes.copy(), score.bars
    times = np.concatenate([notes["onset_quarters"], notes["onset_quarters"] + notes["value_quarters"]])
    ratio, pair = _in_force(score, times)
    bar = np.searchsorted(bars["start_quarters"], times + CLOSE_QUARTERS) - 1
    short = np.maximum(4 * bars["beats"] / bars["unit"] - bars["length_quarters"], 0)
    upbeat = np.append(True, np.abs(short[:-1] - bars["length_quarters"][1:]) < CLOSE_QUARTERS)
    place = (times - (bars["start_quarters"] - short * upbeat)[bar]) / pair
    count, part = np.divmod(place + CLOSE_QUARTERS, 1)
    off_beat = np.abs(part - 0.5) < 3 * CLOSE_QUARTERS
    cell = (bar * (int(count.max()) + 1) + count) * 2 + np.tile(notes["staff"], 2)
    finer = (~off_beat & (part > 3 * CLOSE_QUARTERS))[: len(notes)]
    moved = off_beat & ~np.isin(cell, cell[: len(notes)][finer]) & (bars["unit"][bar] * pair <= 4)
    onsets, ends = np.split((times + moved * pair * (ratio / (1 + ratio) - 0.5)).round(9), 2)
    notes["value_quarters"] = np.where(ends > onsets, ends - onsets, notes["value_quarters"])
    notes["onset_quarters"] = onsets
    return replace(score, notes=notes[reading_order(notes)])


def swung_pairs(score: Score, quarters: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Which chords of a `swung` score are the long one of a pair, given their places and the gaps after them."""
    ratio, pair = _in_force(score, quarters)
    return (ratio != 1) & (np.abs(gaps - pair * ratio / (1 + ratio)) < CLOSE_QUARTERS)


def _in_force(score: Score, quarters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Long over short at each place, and the quarter notes in a pair."""
    marks = sorted((mark for mark in score.directions if mark.kind == "swing"), key=lambda mark: mark.onset_quarters)
    latest = np.searchsorted([mark.onset_quarters for mark in marks], quarters + CLOSE_QUARTERS)
    ratios, steps = np.array([(1.0, 0.5), *((mark.value or 1.0, mark.step_quarters) for mark in marks)]).T
    return ratios[latest], 2 * steps[latest]
