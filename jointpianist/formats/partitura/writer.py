"""A score as one partitura part on two staves."""

import math
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
from partitura import score as theirs

from jointpianist.formats.musicxml.notations import MARKS
from jointpianist.formats.partitura.reader import SIGNS_AT_A_BARS_END, SIGNS_AT_A_BARS_START
from jointpianist.music.pitch import named
from jointpianist.music.route import Route
from jointpianist.music.score import Direction, Mark, Score
from jointpianist.music.words import LEVELS

_MOST_DIVISIONS = 10_080  # of a quarter; every tuplet up to 10 fits
_ARTICULATIONS = ("staccato", "staccatissimo", "tenuto", "accent", "strong-accent")
_ORNAMENTS = ("trill-mark", "mordent", "inverted-mordent", "turn", "inverted-turn")


def build_score(score: Score) -> Any:
    builder = _Builder(score)
    builder.bars()
    builder.notes()
    for direction in score.directions:
        builder.direction(direction)
    builder.jumps()
    title = score.title or None
    return theirs.Score([builder.part], title=title, work_title=title, composer=score.composer or None)


def _divisions(score: Score) -> int:
    times = np.concatenate(
        [score.notes["onset_quarters"], score.notes["value_quarters"], score.bars["length_quarters"]]
    )
    fractions = (Fraction(time).limit_denominator(1000) for time in np.unique((times % 1).round(7)).tolist())
    return min(math.lcm(4, *(fraction.denominator for fraction in fractions)), _MOST_DIVISIONS)


class _Builder:
    def __init__(self, score: Score) -> None:
        self._score, self._divisions = score, _divisions(score)
        self._barlines = [*map(self._time, score.bars["start_quarters"].tolist()), self._time(score.quarters)]
        self.part = theirs.Part("P1", "Piano", quarter_duration=self._divisions)

    def _time(self, quarters: float) -> int:
        return round(quarters * self._divisions)

    def bars(self) -> None:
        self.part.add(theirs.Clef(1, "G", 2, 0), 0)
        self.part.add(theirs.Clef(2, "F", 4, 0), 0)
        time = key = None
        for index, (_, _, beats, unit, fifths, number) in enumerate(self._score.bars.tolist()):
            start, end = self._barlines[index : index + 2]
            self.part.add(theirs.Measure(index + 1, str(number)), start, end)
            if (beats, unit) != time:
                self.part.add(theirs.TimeSignature(beats, unit), start)
            if fifths != key:
                self.part.add(theirs.KeySignature(fifths, None), start)
            time, key = (beats, unit), fifths

    def notes(self) -> None:
        notes = self._score.notes
        voices_a_staff = max(int(notes["voice"].max(initial=0)), 4)  # partitura numbers them through the part
        slurs: dict[int, Any] = {}  # by voice: the note on which an open slur began
        graces: dict[int, Any] = {}  # and the grace note before this note
        for order, row in enumerate(notes.tolist()):
            onset, value, pitch, spelling, staff, voice, _, grace, marks, name = row
            step, alter, octave = named(pitch, spelling)
            voice += (staff - 1) * voices_a_staff
            fields = {"step": step, "octave": octave, "alter": alter or None, "id": name, "staff": staff}
            kind = "acciaccatura" if marks & Mark.SLASHED else "appoggiatura"
            note = theirs.GraceNote(kind, **fields) if grace else theirs.Note(**fields)
            note.voice, note.doc_order = voice, order
            note.articulations = [sign for sign in _ARTICULATIONS if marks & MARKS[sign]]
            note.ornaments = [sign for sign in _ORNAMENTS if marks & MARKS[sign]]
            start = self._time(onset)
            self.part.add(note, start, start if grace else max(self._time(onset + value), start + 1))
            if (before := graces.pop(voice, None)) is not None and before.start.t == start:
                before.grace_next = note
                if grace:
                    note.grace_prev, note.is_grace_chord = before, bool(notes["grace"][before.doc_order] == grace)
            if grace:
                graces[voice] = note
            if marks & Mark.FERMATA:
                note.fermata = theirs.Fermata(note)
                self.part.add(note.fermata, start)
            if not marks & Mark.SLURRED and not grace:
                slurs.pop(voice, None)  # it ended in another voice
            begun = slurs.get(voice)
            if marks & Mark.SLUR_END and begun is not None and (begun.start.t < start or begun.end.t == start):
                self.part.add(theirs.Slur(slurs.pop(voice), note), begun.start.t, note.end.t)
            if marks & Mark.SLUR_START:
                slurs.setdefault(voice, note)
        theirs.tie_notes(self.part)

    def direction(self, direction: Direction) -> None:
        kind, value, text = direction.kind, direction.value, direction.text
        start = self._time(direction.onset_quarters)
        end = None if direction.end_quarters is None else self._time(direction.end_quarters)
        if kind == "tempo":
            signs = [theirs.Tempo(value, "q")] * bool(value) + [theirs.ConstantTempoDirection(text)] * bool(text)
        elif kind == "dynamic":
            signs = [theirs.ConstantLoudnessDirection(min(LEVELS, key=lambda sign: abs(LEVELS[sign] - value)))]
        elif kind == "hairpin" and value > 0:
            signs = [theirs.IncreasingLoudnessDirection("crescendo", wedge=True)]
        elif kind == "hairpin":
            signs = [theirs.DecreasingLoudnessDirection("diminuendo", wedge=True)]
        elif kind == "tempo_change" and value > 0:
            signs = [theirs.IncreasingTempoDirection("accelerando")]
        elif kind == "tempo_change":
            signs = [theirs.DecreasingTempoDirection("ritardando") if value else theirs.ResetTempoDirection("a tempo")]
        elif kind in ("pedal", "fermata"):
            signs = [theirs.SustainPedalDirection() if kind == "pedal" else theirs.Fermata()]
        elif kind == "swing":
            signs = [theirs.Words("Swing" if value else "Straight")]
        else:
            signs = []
        for sign in signs:
            self.part.add(sign, start, end)

    def jumps(self) -> None:
        barlines, jumps = self._barlines, self._score.jumps
        for last, first in Route(self._score).repeats.items():
            self.part.add(theirs.Repeat(), barlines[first], barlines[last + 1])
        passes = {jump.bar: jump.passes for jump in jumps if jump.kind == "ending"}
        for numbers, group in groupby(range(len(barlines) - 1), passes.get):
            if numbers:
                bars = list(group)
                self.part.add(theirs.Ending(",".join(map(str, numbers))), barlines[bars[0]], barlines[bars[-1] + 1])
        for jump in jumps:
            if jump.kind in SIGNS_AT_A_BARS_START:
                self.part.add(SIGNS_AT_A_BARS_START[jump.kind](), barlines[jump.bar])
            elif jump.kind in SIGNS_AT_A_BARS_END:
                self.part.add(SIGNS_AT_A_BARS_END[jump.kind](), barlines[jump.bar + 1])
