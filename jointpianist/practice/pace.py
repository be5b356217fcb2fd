"""The tempo from chord to chord, and the places where the pianist hesitated."""

from typing import NamedTuple

import numpy as np

from jointpianist.music.score import Mark, Score
from jointpianist.practice.verdicts import Timeline

NEIGHBOURS = 6  # steps on either side that set the expected pace
HESITATION_RATIO, HESITATION_SECONDS = 2.0, 0.6  # a step takes so many times too long, and so much
LONG_PAUSE_SECONDS = 8.0  # too long for any fermata


class Step(NamedTuple):
    """From one chord to the next that was played. Bars are those of the score as played."""

    from_bar: int
    to_bar: int
    quarters: float
    seconds: float
    hesitant: bool


def steps(line: Timeline, score: Score) -> list[Step]:
    on_beat = np.isin(line.quarters, line.place[line.notes["grace"] == 0])
    quarters, seconds = line.quarters[on_beat], line.seconds[on_beat]
    bars = line.notes["bar"][np.searchsorted(line.place, quarters)].tolist()
    lengths, times = np.diff(quarters), np.diff(seconds)
    paces, free = (times / lengths).tolist(), _free_spans(score, line.notes)
    found = []
    for index, (length, time) in enumerate(zip(lengths.tolist(), times.tolist(), strict=True)):
        hesitant = False
        if time > HESITATION_SECONDS:
            sides = paces[max(index - NEIGHBOURS, 0) : index], paces[index + 1 : index + 1 + NEIGHBOURS]
            expected = length * max((sorted(side)[(len(side) - 1) // 2] for side in sides if side), default=np.inf)
            allowed = ((free[:, 0] <= quarters[index + 1]) & (free[:, 1] > quarters[index])).any()
            least = LONG_PAUSE_SECONDS if allowed else HESITATION_SECONDS
            hesitant = time > max(HESITATION_RATIO * expected, expected + least)
        found.append(Step(bars[index], bars[index + 1], length, time, hesitant))
    return found


def _free_spans(score: Score, notes: np.ndarray) -> np.ndarray:
    """[span, start and end]: where the score itself gives time, by a fermata, a change of tempo or an ornament."""
    held = notes[(notes["marks"] & (Mark.FERMATA | Mark.ARPEGGIO) > 0) | (notes["grace"] > 1)]
    spans = [(onset, onset + value) for onset, value in held[["onset_quarters", "value_quarters"]].tolist()]
    spans += [
        (sign.onset_quarters, sign.end_quarters or sign.onset_quarters + 1e-6 * (sign.kind == "fermata"))
        for sign in score.directions
        if sign.kind in ("fermata", "tempo", "tempo_change")
    ]
    return np.array(spans).reshape(-1, 2)
