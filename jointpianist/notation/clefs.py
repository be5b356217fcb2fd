"""Choose clefs and octave lines that keep notes near the staff, and the stems that follow from them."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from jointpianist.notation.layout import Chord, Layout, Line
from jointpianist.notation.metre import divide
from jointpianist.notation.steady import steadiest_path


class Register(NamedTuple):
    clef: str
    octaves: int  # by which the notes sound higher than they are written

    @property
    def middle(self) -> int:
        """The sounding degree that is written on the middle line."""
        return (34 if self.clef == "G" else 22) + 7 * self.octaves


class Passage(NamedTuple):
    """Chords of one staff that are read in the same register: a beat of a single voice, or a bar of several."""

    bar: int
    chords: list[Chord]


_TREBLE, _BASS = Register("G", 0), Register("F", 0)
# Each staff's own clef comes first.
_REGISTERS = (
    (_TREBLE, _BASS, Register("G", 1), Register("G", 2)),
    (_BASS, _TREBLE, Register("F", -1), Register("G", 1)),
)
# Costs are in one currency: what it takes to read a chord with this many ledger lines.
_LEDGER_COSTS = np.array([0, 0, 0.15, 0.8, 2.5, 6, 10, 15, 21, 28, 36, 45])
_AWAY_COSTS = np.array([[0, 0.25, 0.5, 1.5], [0, 0.2, 0.6, 0.9]])  # for each chord
_CLEF_COST, _LINE_COST = 4.0, 2.5
_NEEDLESS_LINE_COST = 3.0  # for a chord that an octave line pushes off the other side of the staff
_MID_BAR, _MID_TIE = 1.4, 4.0  # factors


def choose_registers(layout: Layout, staff: int, without_lines: set[int]) -> list[tuple[Passage, Register]]:
    """Every passage of a staff that has notes, in order, with the register in which it is written.

    `without_lines` has the bars that must do without an octave line.
    """
    passages = _passages(layout, staff)
    if not passages:
        return []
    registers, degrees = _REGISTERS[staff], layout.degrees
    extremes = np.array([_extremes(chord, degrees) for passage in passages for chord in passage.chords])
    middles = np.array([register.middle for register in registers])
    below, above = middles - extremes[:, :1], extremes[:, 1:] - middles
    # Pianists read high treble and low bass ledger lines more readily than those between the staves.
    treble = np.array([register.clef == "G" for register in registers])
    ledgers = (np.maximum(below - ~treble, above - treble) - 4) // 2
    costs = _LEDGER_COSTS[np.clip(ledgers, 0, len(_LEDGER_COSTS) - 1)] + _AWAY_COSTS[staff]
    octaves = np.array([register.octaves for register in registers])
    costs += _NEEDLESS_LINE_COST * np.where(octaves > 0, below > 5, (octaves < 0) & (above > 5))
    costs = np.add.reduceat(costs, np.cumsum([0] + [len(passage.chords) for passage in passages[:-1]]))
    new_clef = np.array([[old.clef != new.clef for new in registers] for old in registers])
    new_line = np.array([[old.octaves != new.octaves for new in registers] for old in registers])
    change = _CLEF_COST * new_clef + _LINE_COST * new_line
    costs[0] += change[0] / 2
    costs[-1] += _LINE_COST * (octaves != 0)
    costs[np.outer([passage.bar in without_lines for passage in passages], octaves != 0)] = np.inf
    mid_bar = np.diff([passage.bar for passage in passages], prepend=-1) == 0
    prices = np.where(mid_bar, _MID_BAR, 1.0)[:, None, None] * change
    # MuseScore breaks a tie that enters or leaves an octave line.
    prices[[_is_tied_into(passage, layout.onsets) for passage in passages]] = np.where(
        new_line, np.inf, _MID_TIE * change
    )
    path = steadiest_path(costs, prices)
    return [(passage, registers[state]) for passage, state in zip(passages, path, strict=True)]


def _extremes(chord: Chord, degrees: list[int]) -> tuple[int, int]:
    """The lowest and highest degree of a chord and its grace notes."""
    if not chord.graces:
        return degrees[chord.heads[0]], degrees[chord.heads[-1]]
    every = [degrees[head] for heads in (chord.heads, *chord.graces) for head in heads]
    return min(every), max(every)


def _is_tied_into(passage: Passage, onsets: list[int]) -> bool:
    start = min([chord.start for chord in passage.chords])
    return any(onsets[head] < start for chord in passage.chords if chord.start == start for head in chord.heads)


def _passages(layout: Layout, staff: int) -> list[Passage]:
    passages = []
    for bar, (frame, lines) in enumerate(zip(layout.timeline.frames, layout.staves[staff], strict=True)):
        beats: dict[int, list[Chord]] = {}
        starts = divide(frame)[1] if len(lines) == 1 else ()
        for line in lines:
            for group in line.groups:
                beat = bisect_right(starts, line.chords[group[0]].figure.start)
                beats.setdefault(beat, []).extend([line.chords[index] for index in group])
        passages += [Passage(bar, chords) for chords in beats.values()]
    return passages


def turn_stems(layout: Layout, staff: int, passages: list[tuple[Passage, Register]]) -> None:
    """Point stems away from the other voices, and a lone voice's towards the middle line."""
    registers = {id(chord): register for passage, register in passages for chord in passage.chords}
    degrees = layout.degrees
    for lines in layout.staves[staff]:
        for line in lines:
            apart = _stem_among(line, lines, degrees) if len(lines) > 1 else ""
            busy = [c for other in lines if other is not line for c in other.chords if not c.hidden] if apart else []
            for group in line.groups:
                chords = [line.chords[index] for index in group]
                start, end = chords[0].start, chords[-1].end
                if any(other.start < end and start < other.end for other in busy):
                    stem = apart
                else:
                    lowest = min([degrees[chord.heads[0]] for chord in chords])
                    highest = max([degrees[chord.heads[-1]] for chord in chords])
                    stem = "up" if lowest + highest < 2 * registers[id(chords[0])].middle else "down"
                for chord in chords:
                    chord.stem = stem
            if busy and (len(lines) > 2 or (apart == "up") != (line is lines[0])):
                _move_rests(line, busy, 1 if apart == "up" else -1, registers, degrees)


def _move_rests(line: Line, others: list[Chord], side: int, registers: dict[int, Register], degrees: list[int]) -> None:
    """Put rests on the side of their voice's stems. Programs go by its number, which fails where voices cross."""
    for rest in line.chords:
        if not rest.heads and not rest.hidden:
            near = [other for other in others if other.heads and other.start < rest.end and rest.start < other.end]
            if near and not (register := registers[id(near[0])]).octaves:
                farthest = max(side * (degrees[head] - register.middle) for other in near for head in other.heads)
                rest.rest_degree = max(0, register.middle + side * 2 * max(1, (farthest + 5) // 2))


def _stem_among(line: Line, lines: list[Line], degrees: list[int]) -> str:
    """Up for a voice that lies above those that sound with it, down for one that lies below."""
    height = 0
    own = [chord for chord in line.chords if chord.heads]
    for other in lines:
        if other is not line:
            theirs = [chord for chord in other.chords if chord.heads]
            starts = [chord.start for chord in theirs]
            for chord in own:
                first = max(bisect_right(starts, chord.start) - 1, 0)
                for neighbour in theirs[first : bisect_right(starts, chord.end - 1)]:
                    shared = min(chord.end, neighbour.end) - max(chord.start, neighbour.start)
                    step = degrees[chord.heads[-1]] - degrees[neighbour.heads[-1]]
                    height += max(shared, 0) * ((step > 0) - (step < 0))
    return "up" if height > 0 or (height == 0 and lines.index(line) % 2 == 0) else "down"
