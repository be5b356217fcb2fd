"""Which cue the pianist is at, by the keys and by their timing.

The practice follower knows no tempo, so it cannot tell a repeated note from a slip, or the end of a trill from its
middle. Here a few guesses run side by side, each with a pulse of its own. The follower adds one when it finds a jump.
Costs are negative log probabilities.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from jointpianist.duet.part import OPENING, Cue, Part
from jointpianist.duet.pulse import Habits, Pulse
from jointpianist.practice.presses import Ear, Press

WRONG_KEY, NEAR_KEY, EXTRA_KEY, KEY_AGAIN, LATE_KEY = 6.5, 5.0, 6.0, 5.0, 3.0
ORNAMENT_KEY, SHAKEN_KEY = 1.2, 2.5
MISSED_KEY, MISSED_CUE, MOST_MISSED = 1.5, 3.0, 4
MOST_LATE, MOST_EARLY, MOST_SPREAD = 4.0, 8.0, 5.0
FORK, BACK_TO_A_BAR, BACK_INTO_A_BAR = 1.5, 4.5, 6.5
JUMP, JUMP_PER_MISFIT = 14.0, 6.0  # to the follower's place, which is the cheaper the worse the latest keys have fitted
STOP_SECONDS = 1.2  # a pianist who is this late has stopped
CHORD_SECONDS = 0.08
LOST_KEYS = 3  # jpd falls silent after so many chords in a row that fit nowhere
_GUESSES, _BEAM, _CUES_BACK = 10, 14.0, 64


class Place(NamedTuple):
    cue: int
    pulse: Pulse
    since: float  # when the pianist last began, after a stop or a jump. What jpd played before, it may play again
    doubt: int = 0  # at LOST_KEYS, jpd keeps quiet


class _Guess(NamedTuple):
    cost: float
    place: Place
    struck: frozenset[int]  # of its cue's keys
    entered: float  # when its cue began
    misfit: float = 0.0  # a fading count of wrong keys
    lesson: tuple[int, Pulse] | None = None  # the cue before, and the pulse then, if this key followed it rightly


class Listener:
    def __init__(self, part: Part, habits: Habits, seconds: float) -> None:
        self._part, self._habits, self._ear = part, habits, Ear()
        self._guesses = [_Guess(0.0, Place(OPENING, Pulse(seconds), seconds), frozenset(), seconds)]

    @property
    def place(self) -> Place:
        return self._guesses[0].place

    def press(self, seconds: float, pitch: int, note_id: str | None) -> None:
        """`note_id` is where the practice follower puts this key."""
        press, best = self._ear.hear(seconds, pitch), self._guesses[0]
        found = [*self._leaps(best, press, note_id)]
        for guess in self._guesses:
            found += self._stay(guess, press), *self._advances(guess, press)
        found.sort(key=lambda guess: guess.cost)
        kept: dict[tuple[int, frozenset[int]], _Guess] = {}
        for guess in found:
            if len(kept) == _GUESSES or guess.cost > found[0].cost + _BEAM:
                break
            kept.setdefault((guess.place.cue, guess.struck), guess)
        self._guesses = list(kept.values())
        if lesson := found[0].lesson:
            self._habits.learn(self._part[lesson[0]], lesson[1], seconds)

    def release(self, seconds: float, pitch: int) -> None:
        """Only a waiting accompanist cares which keys are still down."""

    def _has_stopped(self, guess: _Guess, press: Press) -> bool:
        cue, pulse = self._part[guess.place.cue], guess.place.pulse
        late = press.seconds - pulse.beat_seconds - cue.seconds * pulse.rate(cue.seconds)
        return min(late, press.gap_seconds) > STOP_SECONDS

    def _stay(self, guess: _Guess, press: Press) -> _Guess:
        (index, pulse, since, doubt), pitch, struck = guess.place, press.pitch, guess.struck
        cue, following, lasted = self._part[index], self._part.after(index), press.seconds - guess.entered
        apart, wrong = press.gap_seconds > CHORD_SECONDS, False
        if pitch in cue.keys and pitch not in struck:
            cost = min(2 * math.log2(max(lasted / 0.05, 1)), ORNAMENT_KEY if cue.ornaments else MOST_SPREAD)
            if not struck and not cue.ornaments and apart:  # a wrong key is put right, and the music goes on from it
                cost, pulse = min(cost, 2.0), pulse.at(press.seconds)
            struck, doubt = struck | {pitch}, max(doubt - LOST_KEYS + 1, 0)
        elif pitch in cue.ornaments or (following is not None and pitch in self._part[following].graces):
            cost = ORNAMENT_KEY
        elif press.shake:
            cost = SHAKEN_KEY
        elif pitch in cue.keys:
            cost = KEY_AGAIN
            if self._has_stopped(guess, press):
                cost, pulse, since, struck = LATE_KEY, pulse.at(press.seconds), press.seconds, frozenset([pitch])
                return _Guess(guess.cost + cost, Place(index, pulse, since, doubt), struck, since, guess.misfit)
        elif index > 0 and lasted < CHORD_SECONDS and pitch in self._part[index - 1].keys:
            cost = LATE_KEY
        else:
            cost, wrong = EXTRA_KEY, True
            doubt = min(doubt + apart, LOST_KEYS)
        misfit = 0.8 * guess.misfit + wrong
        return _Guess(guess.cost + cost, Place(index, pulse, since, doubt), struck, guess.entered, misfit)

    def _advances(self, guess: _Guess, press: Press) -> Iterator[_Guess]:
        part, index, planned = self._part, guess.place.cue, 0.0
        cost = guess.cost + MISSED_KEY * min(len(part[index].keys) - len(guess.struck), 2) * bool(guess.struck)
        for missed in range(MOST_MISSED + 1):
            cue, following = part[index], part.after(index)
            planned += cue.seconds * self._habits.stretch(cue)
            for fork in cue.forks:
                if press.pitch in part[fork].keys or press.pitch in part[fork].graces | part[fork].ornaments:
                    yield self._enter(guess, press, fork, planned, cost + FORK, forked=True)
            if following is None:
                return
            if not missed or press.pitch in part[following].keys:
                yield self._enter(guess, press, following, planned, cost)
            index, cost = following, cost + MISSED_CUE

    def _enter(
        self, guess: _Guess, press: Press, index: int, planned: float, cost: float, *, forked: bool = False
    ) -> _Guess:
        (before, pulse, since, doubt), seconds, cue = guess.place, press.seconds, self._part[index]
        key_cost, stopped = _key_cost(cue, press.pitch), self._has_stopped(guess, press)
        right, free = key_cost <= ORNAMENT_KEY, before == OPENING or self._part[before].free
        if before != OPENING:
            cost += _timing_cost(pulse, planned, seconds - guess.entered, free=free)
        steady = right and not (stopped or doubt or before == OPENING or (free and not self._part[before].forks))
        lesson = (before, pulse) if steady and index == before + 1 and guess.struck else None
        if right:
            doubt = max(doubt - LOST_KEYS + 1, 0)
        else:  # after a stop, a strange key is as likely the beginning of something else
            doubt = LOST_KEYS if stopped or before == OPENING else min(doubt + 1, LOST_KEYS)
        pulse = pulse.after(planned, seconds) if steady else pulse.at(seconds)
        place = Place(index, pulse, seconds if stopped or forked else since, doubt)
        struck = frozenset(cue.keys.keys() & {press.pitch})
        return _Guess(cost + key_cost, place, struck, seconds, 0.8 * guess.misfit + (not right), lesson)

    def _leaps(self, best: _Guess, press: Press, note_id: str | None) -> Iterator[_Guess]:
        part, here, seconds = self._part, best.place.cue, press.seconds

        def leap(index: int, cost: float, doubt: int) -> _Guess:
            place = Place(index, best.place.pulse.at(seconds), seconds, doubt)
            return _Guess(best.cost + cost, place, frozenset([press.pitch]), seconds)

        if (index := part.find(note_id, here)) is not None and press.pitch in part[index].keys:
            yield leap(index, max(JUMP - JUMP_PER_MISFIT * best.misfit, 1.0), 0)
        if here != OPENING and self._has_stopped(best, press):
            for index in {0, part.first}:
                if press.pitch in part[index].keys:
                    yield leap(index, BACK_TO_A_BAR - 0.5, 0)
            for index in range(here - 1, max(here - min(_CUES_BACK, len(part.cues)), 0), -1):
                if press.pitch in part[index].keys:
                    cost = BACK_TO_A_BAR if part[index].opens_bar else BACK_INTO_A_BAR
                    yield leap(index, cost + (here - index) / _CUES_BACK, LOST_KEYS)


def _key_cost(cue: Cue, pitch: int) -> float:
    if pitch in cue.keys:
        return 0.0
    if pitch in cue.ornaments:
        return ORNAMENT_KEY
    return NEAR_KEY if any(abs(pitch - key) in (1, 2, 12) for key in cue.keys) else WRONG_KEY


def _timing_cost(pulse: Pulse, planned: float, lasted: float, *, free: bool) -> float:
    """Of a chord that came so long after the last. Anybody may be late, but few are early by much."""
    expected = planned * pulse.rate(planned)
    error = math.log((max(lasted, 0.0) + 0.02) / (expected + 0.02))
    width = 0.1 + 1.5 * pulse.doubt_seconds(expected) / (expected + 0.02)
    cost = 2 * math.log1p((error / width) ** 2 / 3)
    if error > 0:
        return min(cost, 1.0 if free else MOST_LATE)
    return min(cost, MOST_EARLY) + (2.0 if lasted < 0.03 else 0.0)
