"""Follow the pianist live: after each key press, the place in the score and the verdicts that have changed.

A verdict is given at once and taken back if need be. The latest presses are judged again whenever the lattice changes
its mind about them, as it does a few notes after a jump.
"""

from collections import deque
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from jointpianist.music.score import Score
from jointpianist.practice.chords import beats, optional, unisons
from jointpianist.practice.presses import Ear, Press
from jointpianist.practice.tracking import LOST, Column, Lattice, Move
from jointpianist.practice.verdicts import WRONG_SEMITONES, Verdict

MEMORY = 48  # key presses that are looked at
OPEN = 24  # of which the latest may still be judged anew; the others tell which notes have been played
LATE_SECONDS = 0.25  # a note is missed once a later chord is this old
OUT_OF_TURN = (-1, 1, -2, 2)  # the chords whose keys may come now, when the hands are not together


@dataclass(frozen=True)
class JudgedNote:
    verdict: Verdict
    id: str | None  # None for an extra key
    pitch: int | None  # as written
    played: int | None


@dataclass(frozen=True)
class Update:
    """The place is the last one known, and None until there is one."""

    bar: int | None  # as printed
    bar_index: int | None
    beat: float | None
    id: str | None  # of a note there
    lost: bool
    withdrawn: list[str]  # the ids of notes whose verdict no longer holds
    notes: list[JudgedNote]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass
class _Heard:
    number: int
    press: Press
    before: Column
    state: int = -1
    move: Move = Move.JUMP
    leg: int = 0  # changes at every jump and sign, after which the same notes may be asked for again


class _Finding(NamedTuple):
    verdict: Verdict
    state: int | None  # of the written note
    played: int | None


_Findings = dict[tuple[int, int], _Finding]  # by the number of a press, then LOST for itself or a state missed after it
_Struck = set[tuple[int, int]]  # legs and states


class Follower:
    def __init__(self, score: Score, bar_index: int = 0, hand: int | None = None) -> None:
        """The pianist is expected to begin at `bar_index`, and plays only the staff `hand` if that is given."""
        self._lattice, self._ear = Lattice(score, live=True, hand=hand), Ear()
        self._ids, self._unisons = score.notes["id"], unisons(score.notes)
        self._written: list[int] = score.notes["pitch"].tolist()
        self._optional: list[bool] = optional(score.notes).tolist()
        self._numbers, self._beats = score.bars["number"], beats(score)
        self._pitches: list[int] = self._lattice.pitch.tolist()  # by state
        self._notes: list[int] = self._lattice.note.tolist()
        self._chords: list[int] = self._lattice.chord.tolist()
        self._column = self._lattice.start(bar_index)
        self._heard: deque[_Heard] = deque(maxlen=MEMORY)
        self._told: _Findings = {}
        self._settled: dict[int, _Finding] = {}  # by note: the last verdict that can no longer change
        self._place: tuple[int, int, float, str] | tuple[None, None, None, None] = (None, None, None, None)

    def feed(self, seconds: float, pitch: int) -> Update:
        """Take the next key press. `seconds` may count from any origin."""
        press, lattice = self._ear.hear(seconds, pitch), self._lattice
        self._heard.append(_Heard(self._heard[-1].number + 1 if self._heard else 0, press, self._column))
        self._column = lattice.step(self._column, press)
        self._trace_back()
        if (state := self._column.best) != LOST:
            bar, note = int(lattice.bar[state]), lattice.note[state]
            self._place = (int(self._numbers[bar]), bar, float(self._beats[note]), self._ids[note])
        number, index, beat, name = self._place
        return Update(number, index, beat, name, state == LOST, *self._news(self._judge()))

    def _trace_back(self) -> None:
        """Give the latest presses their states on the best path, as far back as it differs from the last one."""
        state = self._column.best
        changed: list[_Heard] = []
        for heard in reversed(self._heard):
            if heard.state == state:
                break
            if len(changed) == OPEN:
                self._heard[-OPEN].move = Move.JUMP
                break
            heard.state = state
            state, heard.move = self._lattice.step_back(heard.before, heard.press, state)
            changed.append(heard)
        leg = self._heard[-len(changed) - 1].leg if len(changed) < len(self._heard) else 0
        for heard in reversed(changed):
            heard.leg = leg = leg if heard.move in (Move.STAY, Move.ON) else heard.number

    def _judge(self) -> _Findings:
        findings: _Findings = {}
        struck: _Struck = set()

        def settle(heard: _Heard, verdict: Verdict, state: int | None) -> bool:
            if state is not None:
                struck.add((heard.leg, state))
                findings[heard.number, LOST] = _Finding(verdict, state, heard.press.pitch)
            return state is not None

        spare = [heard for heard in self._heard if heard.state != LOST]
        spare = [heard for heard in spare if not settle(heard, "correct", self._nearest(heard, struck))]
        for heard in spare:
            if heard.move == Move.STAY and settle(heard, "correct", self._nearest(heard, struck, chords=OUT_OF_TURN)):
                continue
            if self._lattice.is_ornament(heard.press, heard.state):
                continue
            if heard.move == Move.STAY or not settle(heard, "wrong", self._nearest(heard, struck, WRONG_SEMITONES)):
                findings[heard.number, LOST] = _Finding("extra", None, heard.press.pitch)
        return findings | self._missed(struck)

    def _nearest(
        self, heard: _Heard, struck: _Struck, semitones: int = 0, chords: tuple[int, ...] = (0,)
    ) -> int | None:
        """The unplayed note nearest to a key, among the chords so far from its own."""
        best, chord = None, self._chords[heard.state]
        for away in chords:
            for state in self._lattice.states_of(chord + away):
                distance = abs(self._pitches[state] - heard.press.pitch)
                if distance <= semitones and self._pitches[state] >= 0 and (heard.leg, state) not in struck:
                    best, semitones = state, distance - 1
        return best

    def _missed(self, struck: _Struck) -> _Findings:
        findings: _Findings = {}
        now = self._heard[-1].press.seconds
        for before, heard in pairwise(self._heard):
            if (
                before.state != LOST
                and heard.move in (Move.ON, Move.SIGN)
                and now - heard.press.seconds >= LATE_SECONDS
            ):
                left = self._chords[before.state]
                for chord in range(left, self._chords[heard.state] if heard.move == Move.ON else left + 1):
                    for state in self._lattice.states_of(chord):
                        if (before.leg, state) not in struck and not self._optional[self._notes[state]]:
                            findings[before.number, state] = _Finding("missed", state, None)
        return findings

    def _news(self, findings: _Findings) -> tuple[list[str], list[JudgedNote]]:
        """The ids to withdraw and the verdicts to tell, so that the listener knows what the follower does."""
        oldest = self._heard[-1].number - OPEN + 1
        self._settled |= {self._note(found): found for key, found in self._told.items() if key[0] < oldest}
        told = {key: found for key, found in self._told.items() if key[0] >= oldest}
        self._told = findings = {key: findings[key] for key in sorted(findings) if key[0] >= oldest}
        fresh = [found for key, found in findings.items() if told.get(key) != found]
        voided = [found for key, found in told.items() if findings.get(key) != found]
        latest = {self._note(found): found for found in findings.values()}
        withdrawn, notes = [], []
        for note in dict.fromkeys(self._note(found) for found in voided + fresh if found.state is not None):
            names = [self._ids[head] for head in self._unisons.get(note, [note])]
            if found := latest.get(note) or self._settled.get(note):
                notes += [JudgedNote(found.verdict, name, self._written[note], found.played) for name in names]
            else:
                withdrawn += names
        return withdrawn, notes + [JudgedNote("extra", None, None, new.played) for new in fresh if new.state is None]

    def _note(self, found: _Finding) -> int:
        """The index of its note in the score, or -1 for an extra key."""
        return self._notes[found.state or LOST]
