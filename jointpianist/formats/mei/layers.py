"""The notes of one MEI layer: a voice within a bar."""

import re
from dataclasses import dataclass, field, replace
from itertools import takewhile
from math import floor, log2
from typing import NamedTuple

from jointpianist.errors import JpdError
from jointpianist.formats.mei.values import (
    ALTERS,
    decimal,
    event_quarters,
    name_of,
    printed_quarters,
    readings,
    tuplet_ratio,
    whole,
)
from jointpianist.formats.raw import Head
from jointpianist.formats.xml_tree import Element
from jointpianist.music import limits
from jointpianist.music.marks import tremolo_speed
from jointpianist.music.pitch import SEMITONES, spelled
from jointpianist.music.score import CLOSE_QUARTERS, Mark

_ARTICULATIONS = {
    "stacc": Mark.STACCATO,
    "stacciss": Mark.STACCATISSIMO,
    "spicc": Mark.STACCATISSIMO,
    "stroke": Mark.STACCATISSIMO,
    "ten": Mark.TENUTO,
    "acc": Mark.ACCENT,
    "marc": Mark.MARCATO,
}
_ORNAMENTS = {"t": Mark.TRILL, "m": Mark.MORDENT, "w": Mark.INVERTED_MORDENT, "s": Mark.TURN, "$": Mark.INVERTED_TURN}


@dataclass
class Note:
    """A head that is still a white key, with what the file says of its accidental."""

    head: Head
    printed_alter: int | None
    sounding_alter: int | None
    octave_is_sounding: bool
    names: tuple[str, ...]  # its own id and its chord's


class Defaults(NamedTuple):
    """For notes that do not say. With none they are like the note before."""

    quarters: float | None = None
    octave: int | None = None


@dataclass
class Layer:
    voice: Head  # the bar, part, staff and voice of its notes
    unit_quarters: float  # the time signature's lower figure
    beat_quarters: float
    bar_quarters: float
    scales: dict[Element, float]  # of the events in tuplets that do not nest
    defaults: Defaults
    earlier: "list[Layer]"  # this voice in the bars before
    notes: list[Note] = field(default_factory=list)
    rests: dict[str, float] = field(default_factory=dict)  # offsets by id
    cursor: float = 0.0
    bars_of_rest: int = 1
    bars_repeated: int = 0  # by one sign
    others: list[tuple[float, Element]] = field(default_factory=list)  # signatures and controls, with their offsets
    slashes: list[tuple[float, float]] = field(default_factory=list)  # offsets and values
    _value: float = 1.0
    _octave: int = 4

    def read(self, parent: Element, scale: float = 1.0, marks: int = 0, grace: str = "") -> None:
        for item in readings(parent):
            tag = item.tag
            if tag in ("note", "chord", "rest", "space"):
                self._event(item, scale, marks, item.get("grace", grace))
            elif tag == "tuplet":
                self.read(item, scale * tuplet_ratio(item), marks, grace)
            elif tag == "graceGrp":
                self.read(item, scale, marks, item.get("grace", "unknown"))
            elif tag == "bTrem":
                self.read(
                    item,
                    scale * tuplet_ratio(item) if item.get("numbase") else scale,
                    (Mark.TREMOLO | _speed(item)).value,
                    grace,
                )
            elif tag == "fTrem":  # each of the two is printed with the value of the whole
                self.read(item, scale / 2, (Mark.TREMOLO_PAIR | _speed(item)).value, grace)
            elif tag in ("mRest", "multiRest"):
                self.rests[name_of(item)] = 0.0
                self.bars_of_rest = max(whole(item, "num", 1), 1)
            elif tag == "mRpt" and self.earlier:
                self._repeat(self.earlier[-1], self.earlier[-1].cursor)
            elif tag in ("beatRpt", "halfmRpt"):
                beat = decimal(item, "beatdef") * self.unit_quarters or self.beat_quarters
                source = self if self.cursor or not self.earlier else self.earlier[-1]
                self._repeat(source, beat if tag == "beatRpt" else printed_quarters(item) or self.bar_quarters / 2)
            elif tag in ("mRpt2", "multiRpt"):
                self.bars_repeated = max(whole(item, "num", 2), 1)
            elif tag in ("beam", "ligature", "expan", "abbr", "handShift") or item.find(".//note") is not None:
                self.read(item, scale, marks, grace)
            else:
                self.others.append((self.cursor, item))

    def _repeat(self, source: "Layer", quarters: float) -> None:
        start = source.cursor - quarters
        copied = list(
            takewhile(lambda note: note.head.offset_quarters > start - CLOSE_QUARTERS, reversed(source.notes))
        )
        if len(self.notes) + len(copied) > limits.NOTES:
            raise JpdError(f"more than the limit of {limits.NOTES:,} notes")
        for note in reversed(copied):
            offset = note.head.offset_quarters - start + self.cursor
            head = replace(note.head, bar=self.voice.bar, offset_quarters=offset, id="")
            self.notes.append(replace(note, head=head, names=()))
        self.cursor += quarters

    def _event(self, event: Element, scale: float, marks: int, grace: str) -> None:
        members = [note for note in readings(event) if note.tag == "note"] if event.tag == "chord" else [event]
        printed = next(filter(None, map(event_quarters, (event, *members))), self.defaults.quarters)
        if printed is None and event.tag == "space":
            return
        self._value = printed or self._value
        scale = 0.0 if grace else scale * tuplet_ratio(event) * self.scales.get(event, 1)
        if not marks and (strokes := re.match(r"(\d)slash", event.get("stem.mod", ""))) and not grace:
            marks = (Mark.TREMOLO | tremolo_speed(int(strokes[1]), 2 ** floor(log2(self._value)))).value
        if marks and round(3 * scale, 6) in (1, 2):
            marks |= Mark.IN_TRIPLETS.value
        if event.tag in ("rest", "space"):
            self.rests[name_of(event)] = self.cursor
        elif any(member.get("head.shape") == "slash" for member in members):
            self.slashes.append((self.cursor, scale * self._value))
        else:
            for index, note in enumerate(
                member for member in members if member.get("pname") or member.get("pname.ges")
            ):
                value = scale * (event_quarters(note) or self._value)
                self._note(note, event, value, marks | (Mark.SLASHED.value if grace == "unacc" else 0), index > 0)
        self.cursor += scale * self._value

    def _note(self, note: Element, event: Element, value: float, marks: int, in_chord: bool) -> None:
        step = note.get("pname.ges", note.get("pname", "")).upper()
        if step not in SEMITONES:
            raise JpdError(f"{step[:20]!r} is not a note name")
        head = replace(self.voice, offset_quarters=self.cursor, value_quarters=value, id=name_of(note), marks=marks)
        self._octave = whole(note, "oct", self._octave if self.defaults.octave is None else self.defaults.octave)
        head.pitch, head.spelling = spelled(step, 0, whole(note, "oct.ges", self._octave))
        head.grace, head.in_chord = int(not value), in_chord
        for element in {note, event}:
            _read_marks(element, head)
        signs = [note, *note.iter("accid")]
        printed, sounding = (
            next((ALTERS.get(sign.get(attribute), 0) for sign in signs if sign.get(attribute)), None)
            for attribute in ("accid", "accid.ges")
        )
        self.notes.append(Note(head, printed, sounding, "oct.ges" in note.attrib, (head.id, name_of(event))))


def _speed(tremolo: Element) -> Mark:
    if "unitdur" not in tremolo.attrib and len(tremolo):
        strokes = whole(tremolo, "beams") or whole(tremolo[0], "stem.mod")
        return tremolo_speed(strokes, printed_quarters(tremolo[0]) or 1.0)
    return tremolo_speed(max(whole(tremolo, "unitdur"), 4).bit_length() - 3, 1.0)


def _read_marks(element: Element, head: Head) -> None:
    marks = Mark.FERMATA if element.get("fermata") else Mark(0)
    marks |= Mark.GLISSANDO if element.get("gliss") in ("i", "m") else 0
    for sign in (element, *element.iterchildren("artic")):
        for name in sign.get("artic", "").replace("-", " ").split():
            marks |= _ARTICULATIONS.get(name, 0)
    for name in element.get("ornam", "").lower().split():
        marks |= _ORNAMENTS.get(name, 0)
    head.marks |= marks.value
    tie = element.get("tie", "")
    head.tie_start |= "i" in tie or "m" in tie
    head.tie_stop |= "t" in tie or "m" in tie
    head.slurs += tuple((end[1:], end[0] == "i") for end in element.get("slur", "").split() if end[0] in "it")
