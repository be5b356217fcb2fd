"""The notes of one MEI layer: a voice within a bar."""

from dataclasses import dataclass, field, replace
from itertools import takewhile

from jointpianist.errors import JpdError
from jointpianist.formats.mei.values import ALTERS, name_of, named_by, printed_quarters, readings, tuplet_ratio, whole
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


@dataclass
class Layer:
    voice: Head  # the bar, part, staff and voice of its notes
    beat_quarters: float
    bar_quarters: float
    tuplet_spans: dict[str, Element]  # by the id of their first note
    earlier: "list[Layer]"  # this voice in the bars before
    notes: list[Note] = field(default_factory=list)
    rests: dict[str, float] = field(default_factory=dict)  # offsets by id
    cursor: float = 0.0
    bars_of_rest: int = 1
    _value: float = 1.0
    _span: Element | None = None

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
                self.read(item, scale, (Mark.TREMOLO | _speed(item)).value, grace)
            elif tag == "fTrem":  # each of the two is printed with the value of the whole
                self.read(item, scale / 2, (Mark.TREMOLO_PAIR | _speed(item)).value, grace)
            elif tag in ("mRest", "multiRest"):
                self.rests[name_of(item)] = 0.0
                self.bars_of_rest = max(whole(item, "num", 1), 1)
            elif tag == "mRpt" and self.earlier:
                self._repeat(self.earlier[-1], self.earlier[-1].cursor)
            elif tag in ("beatRpt", "halfmRpt"):
                self._repeat(self, self.beat_quarters if tag == "beatRpt" else self.bar_quarters / 2)
            elif tag in ("mRpt2", "multiRpt"):
                raise JpdError(f"<{tag}>, a repeat of several bars, cannot be read")
            else:
                self.read(item, scale, marks, grace)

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
        names = [name_of(element) for element in (event, *members)]
        self._span = next((self.tuplet_spans[name] for name in names if name in self.tuplet_spans), self._span)
        if self._span is not None:
            scale *= tuplet_ratio(self._span)
            self._span = self._span if set(named_by(self._span, "endid")).isdisjoint(names) else None
        self._value = next(filter(None, map(printed_quarters, (event, *members))), self._value)
        scale = 0.0 if grace else scale * tuplet_ratio(event)
        if event.tag in ("rest", "space"):
            self.rests[names[0]] = self.cursor
        else:
            for index, note in enumerate(
                member for member in members if member.get("pname") or member.get("pname.ges")
            ):
                value = scale * (printed_quarters(note) or self._value)
                self._note(note, event, value, marks | (Mark.SLASHED.value if grace == "unacc" else 0), index > 0)
        self.cursor += scale * self._value

    def _note(self, note: Element, event: Element, value: float, marks: int, in_chord: bool) -> None:
        step = note.get("pname.ges", note.get("pname", "")).upper()
        if step not in SEMITONES:
            raise JpdError(f"{step[:20]!r} is not a note name")
        head = replace(self.voice, offset_quarters=self.cursor, value_quarters=value, id=name_of(note), marks=marks)
        head.pitch, head.spelling = spelled(step, 0, whole(note, "oct.ges", whole(note, "oct", 4)))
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
    return tremolo_speed(max(whole(tremolo, "unitdur", 32), 4).bit_length() - 3, 1.0)


def _read_marks(element: Element, head: Head) -> None:
    marks = Mark.FERMATA if element.get("fermata") else Mark(0)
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
