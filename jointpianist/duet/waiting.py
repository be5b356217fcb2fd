"""For learners: the place moves on only when the keys of the next chord are down."""

import math

from jointpianist.duet.listening import STOP_SECONDS, Place
from jointpianist.duet.part import OPENING, Part
from jointpianist.duet.pulse import Pulse

ROLL_SECONDS = 0.4  # a key counts for so long after it is let go: a small hand must roll a wide chord
ELSEWHERE_CHORDS = 4  # so many in a row at another place, and the pianist has moved there


class Waiter:
    def __init__(self, part: Part, seconds: float) -> None:
        self._part = part
        self.place = Place(OPENING, Pulse(seconds), seconds)
        self._down: dict[
            int, float
        ] = {}  # the keys struck since the last chord was complete, and until when they count
        self._elsewhere: list[int] = []

    def press(self, seconds: float, pitch: int, note_id: str | None) -> None:
        """`note_id` is where the practice follower puts this key."""
        part, (here, pulse, since, _) = self._part, self.place
        self._down[pitch] = math.inf
        down = {key for key, until in self._down.items() if until > seconds}
        awaited = [index for index in (part.after(here), *part[here].forks) if index is not None]
        if (moved := self._moved(pitch, note_id, [here, *awaited])) is not None and part[moved].keys.keys() <= down:
            self._arrive(Place(moved, pulse.at(seconds), seconds))
            self._elsewhere.clear()
            return
        for index in awaited:
            if part[index].keys.keys() <= down:
                planned = part[here].seconds
                late = seconds - pulse.beat_seconds - planned * pulse.rate(planned)
                in_time = here != OPENING and not part[here].free and late < STOP_SECONDS
                pulse = pulse.after(planned, seconds) if in_time else pulse.at(seconds)
                self._arrive(Place(index, pulse, since if index == part.after(here) else seconds))
                return

    def release(self, seconds: float, pitch: int) -> None:
        if pitch in self._down:
            self._down[pitch] = seconds + ROLL_SECONDS

    def _arrive(self, place: Place) -> None:
        self.place = place
        self._down.clear()

    def _moved(self, pitch: int, note_id: str | None, near: list[int]) -> int | None:
        """The cue that the pianist has gone to, if they are playing on from somewhere else."""
        part, index = self._part, self._part.find(note_id, near[0])
        if index is None or pitch not in part[index].keys or part[index].place in [part[at].place for at in near]:
            self._elsewhere.clear()
        elif index not in self._elsewhere[-1:]:
            self._elsewhere.append(index)
        return index if len(self._elsewhere) >= ELSEWHERE_CHORDS else None
