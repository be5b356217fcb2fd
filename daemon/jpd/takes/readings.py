"""A way to bar a take, as it is offered to the pianist."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jointpianist.music.score import CLOSE_QUARTERS, Score

SHOWN_BARS = 16  # more than the widest line holds
_SLOWEST, _FASTEST = 10, 600  # of a tempo hint


@dataclass(frozen=True)
class Reading:
    opening: Score
    upbeat: float  # quarter notes from the first note to the first barline
    hints: dict[str, Any]  # that bar the take in this way however it goes on


def reading_of(score: Score, told: dict[str, Any]) -> Reading:
    """`told` are the hints under which the score was written."""
    notes, bars = score.notes[score.notes["grace"] == 0], score.bars
    beats, unit = bars[["beats", "unit"]][0].tolist()
    marks = {mark.kind: mark.value for mark in reversed(score.directions)}  # the first of each kind
    hints: dict[str, Any] = {"time": f"{beats}/{unit}", "swing": bool(marks.get("swing"))}
    if "key" in told:
        hints["key"] = told["key"]
    if tempo := marks.get("tempo"):
        hints["tempo"] = min(max(float(tempo), _SLOWEST), _FASTEST)
    short = bars["length_quarters"][0] < 4 * beats / unit - CLOSE_QUARTERS
    barlines = bars["start_quarters"][int(short and len(bars) > 1) :]
    on_a_barline = np.isin(notes["onset_quarters"].round(4), barlines.round(4))
    if on_a_barline.any():
        hints["beat_one"] = [int(notes["id"][on_a_barline][0][1:])]
    upbeat = 0.0 if on_a_barline[0] else float(bars["length_quarters"][0] - notes["onset_quarters"][0])
    return Reading(_opening(score), round(upbeat, 4), hints)


def _opening(score: Score) -> Score:
    """Without dynamics or pedal, which are the same in every reading."""
    notes, bars = score.notes[score.notes["bar"] < SHOWN_BARS], score.bars[:SHOWN_BARS]
    end = Score(notes, bars).quarters
    notes["value_quarters"] = np.minimum(notes["value_quarters"], end - notes["onset_quarters"])
    marks = (mark for mark in score.directions if mark.kind in ("swing", "section") and mark.onset_quarters < end)
    return Score(notes, bars, tuple(marks))
