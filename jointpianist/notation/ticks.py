"""Put a score's times, which are floats and may carry a file's rounding, on exact ticks."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from jointpianist.music.score import Score, section_starts
from jointpianist.notation.metre import QUARTER, Frame, unit_ticks

SLACK_QUARTERS = 0.005  # files round their tuplets to 480ths of a quarter, and the errors add up
_EXACT = 1e-5
_USUAL_STEPS = 96  # in a quarter: every plain or triplet value down to a 128th
_STEPS = [steps for steps in range(1, 57) if QUARTER % steps == 0 and steps // (steps & -steps) <= 27]


@dataclass(frozen=True)
class Timeline:
    """The bars on a clock of ticks. Tick `origins[bar] + frames[bar].start` is where a bar begins."""

    bars: np.ndarray
    frames: list[Frame]
    origins: np.ndarray
    leads_quarters: np.ndarray  # how much of its time signature has passed when a bar's music begins

    @property
    def edges(self) -> list[int]:
        """Where each bar starts, and where the last one ends."""
        starts = [origin + frame.start for origin, frame in zip(self.origins.tolist(), self.frames, strict=True)]
        return [*starts, int(self.origins[-1]) + self.frames[-1].end]

    def bar_at(self, quarters: np.ndarray, ending: np.ndarray | bool = False) -> np.ndarray:
        """The bar of each time. What ends on a barline belongs to the bar before it."""
        nudged = quarters + np.where(ending, -SLACK_QUARTERS, SLACK_QUARTERS)
        return np.maximum(np.searchsorted(self.bars["start_quarters"], nudged, "right") - 1, 0)

    def ticks(self, quarters: np.ndarray, bar: np.ndarray, voice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each time in ticks, and the step of the grid that it was put on. A voice has one grid in each beat."""
        cell = np.array([min(unit_ticks(frame.unit), QUARTER) for frame in self.frames])[bar]
        inside = np.clip(quarters - self.bars["start_quarters"][bar], 0, self.bars["length_quarters"][bar])
        cells = (inside + self.leads_quarters[bar]) * (QUARTER / cell)
        whole = np.floor(cells + _EXACT).astype(np.int64)
        part = cells - whole
        steps = _USUAL_STEPS // (QUARTER // cell)
        unusual = np.abs(part * steps - np.round(part * steps)) > _EXACT * steps
        if unusual.any():
            beat = (bar * (whole.max() + 1) + whole) * (voice.max() + 1) + voice
            members = np.flatnonzero(np.isin(beat, beat[unusual]))
            members = members[np.argsort(beat[members], kind="stable")]
            for group in np.split(members, np.flatnonzero(np.diff(beat[members])) + 1):
                steps[group] = _fitting_steps(set(part[group].tolist()), int(QUARTER // cell[group[0]]))
        step = cell // steps
        limits = np.array([(frame.start, frame.end) for frame in self.frames])[bar]
        position = np.clip(whole * cell + np.round(part * steps).astype(np.int64) * step, *limits.T)
        return self.origins[bar] + position, step


def _fitting_steps(parts: set[float], cells_in_quarter: int) -> int:
    """The coarsest division of a beat that has a place for each of these fractions of it."""
    for slack in (_EXACT, SLACK_QUARTERS * cells_in_quarter):
        for steps in _STEPS:
            # Any lone time is near some fine division, and that is no evidence of a tuplet.
            if steps * cells_in_quarter > _STEPS[-1] or (slack > _EXACT and steps > 8 * len(parts)):
                break
            if all(abs(part * steps - round(part * steps)) <= slack * steps for part in parts):
                return steps
    return max(1, 24 // cells_in_quarter)


def make_timeline(score: Score) -> Timeline:
    bars = _holding_every_note(score)
    frames, leads, origins = [], [], []
    position, missing = 0, 0.0
    openings = {0, *section_starts(score)} - {len(bars) - 1}
    rows = zip(bars["length_quarters"].tolist(), bars["beats"].tolist(), bars["unit"].tolist(), strict=True)
    for index, (length, beats, unit) in enumerate(rows):
        short = 4 * beats / unit - length
        # The second part of a bar that a repeat sign splits is a pickup too.
        pickup = short > SLACK_QUARTERS and (index in openings or abs(missing - length) < SLACK_QUARTERS)
        lead = short if pickup else 0.0
        cell = min(unit_ticks(unit), QUARTER)
        start = -_edge(-lead, cell)
        frame = Frame(beats, unit, start, max(_edge(lead + length, cell), start + QUARTER // 16))
        frames.append(frame)
        leads.append(lead)
        origins.append(position - frame.start)
        position += frame.end - frame.start
        missing = 0.0 if pickup else short
    return Timeline(bars, frames, np.array(origins, np.int64), np.array(leads))


def _edge(quarters: float, cell: int) -> int:
    """A barline's tick. One that would cut a tuplet moves out to the beat, and rests fill the tuplet."""
    if abs(quarters - round(quarters * 16) / 16) < 2 * SLACK_QUARTERS:
        return round(quarters * 16) * QUARTER // 16
    return ceil(quarters * QUARTER / cell) * cell


def _holding_every_note(score: Score) -> np.ndarray:
    """The score's bars, and more like the last if a note is held beyond it."""
    end = float((score.notes["onset_quarters"] + score.notes["value_quarters"]).max(initial=0.0))
    if end <= score.quarters + SLACK_QUARTERS:
        return score.bars
    bars = score.bars.copy()
    full = 4 * int(bars["beats"][-1]) / int(bars["unit"][-1])
    bars["length_quarters"][-1] = max(full, bars["length_quarters"][-1])
    start = bars["start_quarters"][-1] + bars["length_quarters"][-1]
    more = np.repeat(bars[-1:], max(0, ceil((end - SLACK_QUARTERS - start) / full)))
    more["start_quarters"] = start + full * np.arange(len(more))
    more["length_quarters"] = full
    more["number"] += 1 + np.arange(len(more))
    return np.concatenate([bars, more])
