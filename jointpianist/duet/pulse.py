"""When the pianist's next chord will come. Rates are seconds as played over seconds as planned."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from jointpianist.duet.part import Cue, Note

QUICK_SECONDS, SLOW_SECONDS = 0.8, 8.0  # how long the two memories of the tempo last
RETURN_SECONDS, RETURN_SHARE = 0.2, 0.5  # the slow one weighs as this much playing, and this share of the time foreseen
JITTER_SECONDS, JITTER_SHARE = 0.03, 0.3  # of an error up to this size, this share is the finger's and not the beat's
OUTLIER = 2.5  # spreads: a larger error is a hesitation or a stumble, and says little of the tempo
SPREAD_MEMORY = 0.1
FIRST_SPREAD, LEAST_SPREAD = 0.3, 0.008
RHYTHM_LEARNING, TUNE_LEARNING = 0.08, 0.3
BREATH_PRIOR = 0.05  # what the plan's own rubato weighs, as a sum of squared logs
_PRIOR_SECONDS = 0.02  # what the marked tempo weighs


def _scale(seconds: float) -> float:
    """How errors grow with the time foreseen."""
    return float((seconds + 0.1) ** 0.8)


class Pulse(NamedTuple):
    beat_seconds: float  # when the latest chord was meant
    quick: tuple[float, float] = (0.0, 0.0)  # fading sums of the seconds played and planned
    slow: tuple[float, float] = (_PRIOR_SECONDS, _PRIOR_SECONDS)
    spread: float = FIRST_SPREAD  # the usual error in seconds, a second ahead
    heard: int = 0

    def rate(self, planned: float) -> float:
        """Over so many planned seconds to come. A passing haste counts for the next note, but not for the next bar."""
        weight = RETURN_SECONDS + RETURN_SHARE * planned
        return (self.quick[0] + weight * self.slow[0] / self.slow[1]) / (self.quick[1] + weight)

    def doubt_seconds(self, ahead_seconds: float) -> float:
        return self.spread * _scale(ahead_seconds)

    def at(self, seconds: float) -> "Pulse":
        """The same tempo from a new beat."""
        return Pulse(seconds, *self[1:])

    def after(self, planned: float, seconds: float) -> "Pulse":
        """With a chord that came now, and was planned so long after the last."""
        expected = planned * self.rate(planned)
        error, scale = seconds - self.beat_seconds - expected, _scale(expected)
        limit = OUTLIER * self.spread * scale
        believed = min(max(error, -limit, -0.7 * expected), limit)
        jitter = JITTER_SHARE * error if abs(error) < JITTER_SECONDS else 0.0
        trust, played = (believed / error if error else 1.0), expected + believed - jitter
        quick, slow = math.exp(-trust * played / QUICK_SECONDS), math.exp(-trust * played / SLOW_SECONDS)
        memory = max(SPREAD_MEMORY, 1 / (self.heard + 2))
        return Pulse(
            seconds - jitter,
            (self.quick[0] * quick + trust * played, self.quick[1] * quick + trust * planned),
            (self.slow[0] * slow + trust * played, self.slow[1] * slow + trust * planned),
            max(self.spread + memory * (min(abs(error), 2 * limit) / scale - self.spread), LEAST_SPREAD),
            self.heard + 1,
        )


class Habits:
    """How this pianist departs from the plan: in each rhythm, in each turn of the tune, and in their breathing."""

    def __init__(self) -> None:
        self._longer: dict[Hashable, float] = defaultdict(float)  # logs, by figure
        self._breath = 0.0  # -1 for one who keeps strict time
        self._breaths = BREATH_PRIOR

    def stretch(self, cue: Cue) -> float:
        """How much longer than planned they will take from this cue to the next."""
        return math.exp(self._breath * cue.breath + sum(self._longer.get(figure, 0.0) for figure in cue.figures))

    def along(self, cue: Cue, note: Note) -> float:
        """Likewise the planned seconds from a cue to one of its notes."""
        breath = math.log(note.along / note.marked) if min(note.along, note.marked) > 0 and not cue.free else 0.0
        return note.along * self.stretch(cue) * math.exp(self._breath * (breath - cue.breath))

    def learn(self, cue: Cue, before: Pulse, seconds: float) -> None:
        """The cue after this one came now."""
        planned = cue.seconds * self.stretch(cue)
        expected = planned * before.rate(planned)
        if before.heard > 2 and seconds > before.beat_seconds:
            limit = min(2 * OUTLIER * before.doubt_seconds(expected) / expected, 0.5)
            error = min(max(math.log((seconds - before.beat_seconds) / expected), -limit), limit)
            for figure, learning in zip(cue.figures, (RHYTHM_LEARNING, TUNE_LEARNING), strict=False):
                self._longer[figure] += learning * error
            self._breaths += cue.breath**2
            self._breath = min(max(self._breath + error * cue.breath / self._breaths, -1.0), 0.6)
