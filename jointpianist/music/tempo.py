"""The tempo map: how fast the page asks for each place to go, before any pianist's rubato.

Marks, words and equations set steps. Rit. and accel. bend the tempo between them.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from math import log

import numpy as np

from jointpianist.music import tempo_words as words
from jointpianist.music.score import CLOSE_QUARTERS, Direction, Score
from jointpianist.music.signatures import beat_quarters
from jointpianist.music.text import says

UNMARKED = 100.0  # where nothing says, and nothing else can be gone by
_TIMING = ("tempo", "tempo_change")
_SLOWEST, _FASTEST = 8, 600
# The log of what a plain rit. or accel. of two bars changes the tempo by, with no mark to aim at.
_RITARDANDO, _ACCELERANDO = 0.25, 0.16
_FURTHEST = 1.4  # that any number of "più mosso" or "meno mosso" lead from the last tempo that was named
_ARRIVAL = 0.9  # the share of the way to a mark that is covered before it
_STEEPEST = 0.2  # the log of the change in a bar, beyond a plain rit.


def resolved(score: Score) -> list[Direction]:
    """The directions by onset. Those that change the tempo with no figure now say what is `meant`."""
    directions = sorted(score.directions, key=lambda mark: mark.onset_quarters)
    absolute = (mark.value or mark.meant or words.word_tempo(mark.text) for mark in directions if mark.kind == "tempo")
    first = next(filter(None, absolute), UNMARKED)
    reader, result = _Reader(score, first, first), []
    for onset, group in groupby(directions, lambda mark: mark.onset_quarters):
        marks = list(group)
        timing = [mark for mark in marks if mark.kind in _TIMING]
        if timing and (tempo := reader.read(onset, timing)):
            marks = [replace(mark, meant=tempo) if mark.kind in _TIMING and not mark.value else mark for mark in marks]
        result += marks
    return result


def tempo_set_by(mark: Direction) -> float:
    """For a `resolved` direction. 0 if it sets none."""
    return mark.value if mark.kind == "tempo" and mark.value > 0 else mark.meant


def opening_tempo(directions: list[Direction]) -> float:
    """What holds before the first of some `resolved` marks: its own tempo, less any "più mosso" in it."""
    first = next(filter(tempo_set_by, directions), None)
    if first is None:
        return UNMARKED
    return tempo_set_by(first) / ((first.onset_quarters > 0 and words.tempo_ratio(first.text)) or 1)


@dataclass
class _Reader:
    """Reads the marks in order, as a player does."""

    score: Score
    tempo: float
    named: float  # the last tempo that was not relative to another
    sections: list[float] = field(default_factory=list)  # this movement's Tempo I and Tempo II
    figures: dict[float, float] = field(default_factory=dict)  # what this score counts for a word's usual tempo
    scale: float = 1.0  # of the figures, to the tempos that their words usually have
    steady: float = 0.0  # what "a tempo" goes back to, if the tempo has left it
    bending_until: float = -1.0  # figures up to here only spell out a rit. or accel.
    movement: int = 0
    last: tuple[float, str, bool] | None = None  # the last change: where, its words, and whether it had a figure

    def __post_init__(self) -> None:
        starts = self.score.bars["start_quarters"]
        self._movements = sorted(float(starts[jump.bar]) for jump in self.score.jumps if jump.kind == "movement")

    def read(self, onset: float, marks: list[Direction]) -> float:
        """The tempo that the marks at one place set, or 0."""
        if (movement := bisect_right(self._movements, onset + CLOSE_QUARTERS)) != self.movement:
            self.movement, self.sections, self.figures = movement, [], {}
        if not self.sections and onset > 0 and not movement:
            self.sections.append(self.tempo)
        before = self.tempo
        text = " ".join(dict.fromkeys(mark.text for mark in marks if mark.kind == "tempo" or not mark.value))
        given = next((tempo for mark in reversed(marks) if (tempo := tempo_set_by(mark))), 0.0)
        resumes = any(mark.kind == "tempo_change" and not mark.value for mark in marks)
        bends = [mark for mark in marks if mark.kind == "tempo_change" and mark.value]
        if bends:
            self.steady = self.steady if onset <= self.bending_until and self.steady else before
            self.bending_until = _end(bends[0]) + 2 * _bar_quarters(self.score, onset)
        elif resumes:
            self.tempo, self.steady, self.bending_until = self.steady or before, 0.0, -1.0
        worded = 0.0 if given else self._worded(onset, text)
        self.tempo = given or worded or self.tempo
        self.named = given or self.named
        if given and (usual := words.word_tempo(text)) and not words.tempo_ratio(text):
            self.figures[usual], self.scale = given, (given / usual) ** 0.5
        if given or worded:
            self._note_the_change(onset, text, before, resumes)
            self.last = onset, text, bool(given)
        return self.tempo if given or worded or self.tempo != before else 0.0

    def _note_the_change(self, onset: float, text: str, before: float, resumes: bool) -> None:
        """A passing "meno mosso" or "lento" is undone by "a tempo", but the heading of a section is not."""
        spelt_out = onset <= self.bending_until and not words.sets_a_tempo(text)
        passing = words.tempo_ratio(text) or (words.word_tempo(text) and not words.is_capitalised(text))
        if not spelt_out:
            self.steady, self.bending_until = before if passing and self.sections and not resumes else 0.0, -1.0
            if len(self.sections) < 2 and self.tempo not in self.sections:
                self.sections.append(self.tempo)
        elif not self.sections:
            self.sections.append(self.tempo)
            self.steady = 0.0

    def _worded(self, onset: float, text: str) -> float:
        ratio, usual = words.tempo_ratio(text), words.word_tempo(text)
        if 0 < (number := words.returns_to(text)) <= len(self.sections):
            self.named = self.sections[number - 1]
            return self.named * (ratio or 1)
        if (sides := words.equation(text)) or words.keeps_the_beat(text):
            bar = _bar_at(self.score, onset)
            old, new = (
                beat_quarters(*self.score.bars[["beats", "unit"]][at].tolist()) for at in (max(bar - 1, 0), bar)
            )
            # The old value stands on the left, unless the metres show that this edition has it on the right.
            factor = sides[1] / sides[0] if sides and sides != (new, old) else new / old
            self.named *= factor
            return self.tempo * factor
        since, said, figured = self.last or (-np.inf, "", False)
        bars = (onset - since) / _bar_quarters(self.score, onset)
        if usual and not ratio and figured and not said and bars < 1:  # the words to a figure, set a little apart
            self.figures[usual], self.scale = self.tempo, (self.tempo / usual) ** 0.5
            return 0.0
        if bars <= 2 and (ratio, usual) == (words.tempo_ratio(said), words.word_tempo(said)):  # another part's
            return 0.0
        if ratio in (0.5, 2):
            self.named = self.tempo * ratio
        elif self.sections and (ratio := ratio or (usual not in self.figures and words.mood_ratio(text))):
            return min(max(self.tempo * ratio, self.named / _FURTHEST), self.named * _FURTHEST)
        elif usual:
            self.named = self.figures.get(usual, usual * self.scale)
        else:
            return 0.0
        return self.named


class TempoMap:
    """Tempos are in quarter notes a minute. A score with no figure has only their ratios."""

    def __init__(self, score: Score) -> None:
        directions = resolved(score)
        steps = [mark for mark in directions if tempo_set_by(mark)]
        self._score, self._onsets = score, np.array([mark.onset_quarters for mark in steps])
        self._tempos = np.clip([opening_tempo(steps), *map(tempo_set_by, steps)], _SLOWEST, _FASTEST)
        self._marks = [mark for mark in directions if mark.kind == "tempo_change" or tempo_set_by(mark)]

    def steps(self, quarters: np.ndarray | float) -> np.ndarray:
        """The tempo in force at each place, leaving rit. and accel. aside."""
        return self._tempos[np.searchsorted(self._onsets, quarters + CLOSE_QUARTERS)]

    def slowing(self, quarters: np.ndarray) -> np.ndarray:
        """At each of these rising places, the log of how much longer rit. and accel. make a note."""
        slowing = np.zeros(len(quarters))
        for start, arrival, until, depth, curve in self._bends():
            span = slice(*np.searchsorted(quarters, [start, until - CLOSE_QUARTERS]))
            slowing[span] = depth * np.minimum((quarters[span] - start) / (arrival - start), 1) ** curve
        return slowing

    def tempo(self, quarters: np.ndarray) -> np.ndarray:
        return self.steps(quarters) * np.exp(-self.slowing(quarters))

    def _bends(self) -> Iterator[tuple[float, float, float, float, float]]:
        """Where each rit. or accel. starts, arrives and is over, its depth, and the power of its curve."""
        marks, index = self._marks, 0
        while index < len(marks):
            mark, index = marks[index], index + 1
            if mark.kind != "tempo_change" or not mark.value:
                continue
            start, end, text = mark.onset_quarters, _end(mark), mark.text
            bar, way = _bar_quarters(self._score, start), -np.sign(mark.value)
            while index < len(marks) and _goes_on(marks[index], mark, end, bar):
                if marks[index].kind == "tempo_change" and marks[index].value == mark.value:
                    end, text = max(end, _end(marks[index])), f"{text} {marks[index].text}"
                index += 1
            tempo, following = float(self.steps(start)), marks[index] if index < len(marks) else None
            if not words.sets_a_tempo(self._text_at(start)) and way * log(self.steps(start - 0.01) / tempo) > 0.03:
                continue  # the file has put a figure of its own to it
            next_quarters = max(following.onset_quarters if following else self._score.quarters, start + 0.1)
            bars, gradual = (next_quarters - start) / bar, says("poco a poco|peu a peu|nach und nach|gradually", text)
            length = np.clip(((min(end, next_quarters) - start) / bar / 2) ** 0.25, 0.8, 1.25)
            depth = (_RITARDANDO if way > 0 else _ACCELERANDO) * words.degree(text) * length
            curve = 0.4 if says(r"riten\w*|retenu", text) else 0.8
            gap = way * log(tempo / self.steps(next_quarters))
            if gap > 0.01 and bars <= (8 if way > 0 else 16) * (2 if gradual else 1):
                headed = way > 0 and words.sets_a_tempo(self._text_at(next_quarters))
                depth = np.clip(_ARRIVAL * gap, depth if headed else 0, _RITARDANDO + _STEEPEST * bars)
                yield start, next_quarters, next_quarters, way * depth, 1.0
            else:  # composers often leave out the "a tempo"
                resumes = following is None or (following.kind == "tempo_change" and not following.value)
                held = next_quarters <= end + bar or (resumes and bars <= (16 if gradual else 8))
                until = next_quarters if held else end
                yield start, until if gradual else min(end, until), until, way * depth, curve

    def _text_at(self, quarters: float) -> str:
        last = bisect_right(self._marks, quarters, key=lambda mark: mark.onset_quarters)
        near = self._marks[max(last - 4, 0) : last]
        return " ".join(mark.text for mark in near if mark.kind == "tempo" and mark.onset_quarters == quarters)


def _goes_on(later: Direction, first: Direction, end: float, bar_quarters: float) -> bool:
    """Whether a mark belongs to a rit. or accel.: another part's, a "molto rit." that follows, or one at its start."""
    if later.onset_quarters == first.onset_quarters:
        return True
    alike = later.kind == "tempo_change" and later.value == first.value and later.onset_quarters <= end
    return alike and (
        later.onset_quarters - first.onset_quarters <= bar_quarters or bool(says("molto|piu|sempre", later.text))
    )


def _end(mark: Direction) -> float:
    return max(mark.onset_quarters + 4 if mark.end_quarters is None else mark.end_quarters, mark.onset_quarters + 0.1)


def _bar_at(score: Score, quarters: float) -> int:
    return max(int(np.searchsorted(score.bars["start_quarters"], quarters + CLOSE_QUARTERS)) - 1, 0)


def _bar_quarters(score: Score, quarters: float) -> float:
    bar = score.bars[_bar_at(score, quarters)]
    return 4 * int(bar["beats"]) / int(bar["unit"])
