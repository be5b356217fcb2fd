"""Plays jpd's hand. After each of the pianist's keys it says anew when all of its next notes are to sound."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from jointpianist.duet.listening import LOST_KEYS, Listener, Place
from jointpianist.duet.part import Note, Part
from jointpianist.duet.pulse import Habits
from jointpianist.duet.waiting import Waiter
from jointpianist.music.score import CLOSE_QUARTERS

# A chord that both hands share goes out when it is foreseen, or with the pianist's key if that comes first. So being
# late costs less than being early, and jpd leans back by this many of its usual errors: more for an unsteady pianist.
PATIENCE, MOST_PATIENCE_SECONDS = 1.0, 0.25
PORT_SECONDS = 0.005  # in and out again
STALE_SECONDS = 0.12  # a note that the pianist has overtaken by more is left out, not hurried in
LINGER_SECONDS, WAITING_SECONDS = 0.6, 4.0  # how long a key stays down for a pianist who is late, and in waiting mode
LOUDNESS_MEMORY = 0.25
REJOIN_SECONDS = 2.0  # once hushed, it comes in again when the pianist begins after such a silence
_SHORTEST_SECONDS, _SOFTEST = 0.04, 12


class Stroke(NamedTuple):
    number: int  # the same for as long as it is the same key press, however its times change
    onset_seconds: float
    release_seconds: float
    pitch: int
    velocity: int
    bar: int  # index in the printed score


_Name = tuple[int, int]  # a cue, and one of its notes


class Accompanist:
    """The caller has the clock. An introduction begins at `seconds`."""

    def __init__(self, part: Part, seconds: float, *, wait: bool = False) -> None:
        self._part, self._wait, self._habits = part, wait, Habits()
        self._listener = Waiter(part, seconds) if wait else Listener(part, self._habits, seconds)
        self._numbers = count()
        self._coming: dict[_Name, Stroke] = {}
        self._sounding: dict[_Name, Stroke] = {}
        self._played: dict[_Name, float] = {}  # when each note was last struck
        self._louder, self._keys = 0.0, 0  # the log of the pianist's velocity over the rendering's; from how many keys
        self._hushed, self._heard_seconds = False, -math.inf
        self._plan(-math.inf)

    @property
    def strokes(self) -> list[Stroke]:
        """Those that are sounding, and all that will if the pianist plays no more."""
        return [*self._sounding.values(), *self._coming.values()]

    def press(self, seconds: float, pitch: int, velocity: int, note_id: str | None, now: float) -> None:
        """A key went down at `seconds`, and is heard of `now`. `note_id` is where the practice follower puts it."""
        self._hushed &= seconds - self._heard_seconds < REJOIN_SECONDS
        self._heard_seconds = seconds
        self._listener.press(seconds, pitch, note_id)
        if planned := self._part[self._listener.place.cue].keys.get(pitch):
            self._keys += 1
            memory = max(LOUDNESS_MEMORY, 1 / self._keys)
            self._louder += memory * (math.log(velocity / planned) - self._louder)
        self._plan(now)

    def release(self, seconds: float, pitch: int) -> None:
        self._listener.release(seconds, pitch)

    def hush(self, now: float) -> None:
        """Let go of everything. It goes on listening."""
        self._catch_up(now)
        self._hushed, self._coming, self._sounding = True, {}, {}

    def _catch_up(self, now: float) -> None:
        for name, stroke in self._coming.items():
            if stroke.onset_seconds <= now:
                self._sounding[name], self._played[name] = stroke, stroke.onset_seconds
        self._coming = {name: stroke for name, stroke in self._coming.items() if stroke.onset_seconds > now}
        self._sounding = {name: stroke for name, stroke in self._sounding.items() if stroke.release_seconds > now}

    def _plan(self, now: float) -> None:
        self._catch_up(now)
        place, before, self._coming = self._listener.place, self._coming, {}
        for name, stroke in self._sounding.items():
            release = min(stroke.release_seconds, now + 0.1)
            if stroke.onset_seconds >= place.since - STALE_SECONDS or 0 <= place.cue - name[0] < 32:
                release = self._release(name, stroke.onset_seconds, place)
            self._sounding[name] = stroke._replace(release_seconds=max(release, now))
        if self._hushed or place.doubt >= LOST_KEYS:
            return
        for name, note, onset in self._onsets(place, before, now):
            if onset > now - STALE_SECONDS and self._played.get(name, -math.inf) < place.since - 2 * STALE_SECONDS:
                onset = max(onset, now)
                number = before[name].number if name in before else next(self._numbers)
                velocity = min(max(round(note.velocity * math.exp(self._louder)), _SOFTEST), 127)
                release = self._release(name, onset, place)
                self._coming[name] = Stroke(number, onset, release, note.pitch, velocity, note.bar)

    def _onsets(self, place: Place, before: dict[_Name, Stroke], now: float) -> Iterator[tuple[_Name, Note, float]]:
        part, index, pulse = self._part, place.cue, place.pulse
        for (earlier, number), stroke in before.items():  # the pianist came early: the last note still belongs before
            if earlier < index and stroke.onset_seconds < now + STALE_SECONDS and stroke.pitch not in part[index].keys:
                yield (earlier, number), part[earlier].notes[number], now
        cue, beat = part[index], pulse.beat_seconds - PORT_SECONDS
        stretch = self._habits.stretch(cue)
        for number, note in enumerate(cue.notes):
            along = self._habits.along(cue, note)
            onset = beat + along * pulse.rate(along) + note.lead_seconds
            on_the_cue = note.quarters < CLOSE_QUARTERS and self._heard_seconds - beat < 0.5
            yield (index, number), note, max(onset, now) if on_the_cue else onset
        if self._wait or cue.free or (following := part.after(index)) is None:
            return
        planned = cue.seconds * stretch
        rate = pulse.rate(planned)
        beat += planned * rate + min(PATIENCE * pulse.doubt_seconds(planned * rate), MOST_PATIENCE_SECONDS)
        reach = part[following].reach_quarters
        while True:
            cue = part[following]
            for number, note in enumerate(cue.notes):
                if note.quarters < reach + CLOSE_QUARTERS:
                    yield (following, number), note, beat + note.along * rate + note.lead_seconds
            reach, beat = reach - cue.quarters, beat + cue.seconds * rate
            if reach < -CLOSE_QUARTERS or cue.free or (following := part.after(following)) is None:
                return

    def _release(self, name: _Name, onset: float, place: Place) -> float:
        part, (index, number) = self._part, name
        note, pulse = part[index].notes[number], place.pulse
        release = onset + note.length * pulse.rate(note.length)
        left = part.clock(index) + note.along + note.length - part.clock(place.cue)
        if index < place.cue or (index == place.cue and note.joined):  # it ends by the pianist's beat, not by its own
            release = pulse.beat_seconds + left * pulse.rate(max(left, 0.0))
        cue = part[place.cue]
        if note.joined and index <= place.cue and part.after(place.cue) is not None and left > 0.7 * cue.seconds:
            if self._wait or cue.free:
                release += WAITING_SECONDS if self._wait else LINGER_SECONDS
            elif left > 1.1 * cue.seconds:
                release += LINGER_SECONDS
        return max(release, onset + _SHORTEST_SECONDS)
