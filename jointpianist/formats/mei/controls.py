"""MEI's control events: the signs that stand beside the staves and point at notes or beats."""

import re
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass

from jointpianist.formats.doubts import FIGURED_BASS, UNPLAYED_SIGN
from jointpianist.formats.mei.layers import Note
from jointpianist.formats.mei.values import ALTERS, named_by, printed_quarters, tempo_of, text_of, whole
from jointpianist.formats.raw import Head, RawScore, Sign
from jointpianist.formats.shorthand import add_double
from jointpianist.formats.xml_tree import Element
from jointpianist.music import words
from jointpianist.music.marks import neighbour_mark
from jointpianist.music.route_words import jump
from jointpianist.music.score import DirectionKind, Mark
from jointpianist.music.text import CODA, SEGNO, with_signs

Place = tuple[int, float]  # a bar, and quarters into it

_REPEAT_MARKS = {"segno": SEGNO, "coda": CODA, "fine": "Fine", "daCapo": "D.C.", "dalSegno": "D.S."}
_PEDALS: dict[str, DirectionKind] = {"sustain": "pedal", "soft": "soft_pedal", "sostenuto": "sostenuto"}
_ROUNDING_QUARTERS = 0.01  # beats are given to a few decimals


@dataclass(frozen=True)
class Control:
    element: Element
    bar: int
    beat_quarters: float
    part: int
    staff: int
    offset_quarters: float = 0.0  # if it stands among the notes


class ControlReader:
    def __init__(self, raw: RawScore, notes: list[Note], rests: dict[str, Place]) -> None:
        self._raw = raw
        self._places = dict(rests)
        self._named: dict[str, list[Head]] = defaultdict(list)
        self._on_staff: dict[tuple[int, int], list[Note]] = defaultdict(list)
        for note in sorted(notes, key=_place_of):
            self._on_staff[note.head.part, note.head.staff].append(note)
            for name in set(note.names) - {""}:
                self._named[name].append(note.head)
                self._places[name] = _place_of(note)

    def read(self, control: Control, label: str) -> None:
        element, tag = control.element, control.element.tag
        start, end = (
            self._place(control, "startid", "tstamp") or (control.bar, control.offset_quarters),
            self._place(control, "endid", "tstamp2"),
        )
        if end is None and (length := printed_quarters(element)):
            end = start[0], start[1] + length - 2 * _ROUNDING_QUARTERS * (tag == "octave")
        if tag == "tie":
            for head in self._heads(control, "startid", start):
                head.tie_start = True
            for head in self._heads(control, "endid", end):
                head.tie_stop = True
        elif tag in ("slur", "phrase"):
            for attribute, place in (("startid", start), ("endid", end)):
                for head in self._heads(control, attribute, place)[:1]:
                    head.slurs += ((label, attribute == "startid"),)
        elif tag in ("trill", "mordent", "turn", "arpeg", "fermata", "gliss"):
            heads = self._heads(control, "plist" if element.get("plist") else "startid", start)
            if tag not in ("arpeg", "fermata", "gliss"):
                heads = sorted(heads, key=lambda head: head.pitch)[-1:]
            for head in heads:
                head.marks |= _ornament(element, head.spelling).value
            if tag == "fermata" and not heads:
                self._raw.signs.append(Sign("fermata", *start, part=control.part))
        elif tag == "octave" and end is not None:
            octaves = {8: 1, 15: 2, 22: 3}.get(whole(element, "dis"), 0) * (
                -1 if element.get("dis.place") == "below" else 1
            )
            for note in self._between(control, start, end):
                if element.get("coll") == "coll":
                    add_double(self._raw, note.head, octaves)
                elif not note.octave_is_sounding and 0 <= note.head.pitch + 12 * octaves <= 127:
                    note.head.pitch += 12 * octaves
                    note.octave_is_sounding = True
        elif tag in ("caesura", "breath"):
            after = max((head.value_quarters for head in self._heads(control, "startid", None)), default=0.0)
            seconds = words.CAESURA_SECONDS if tag == "caesura" else words.BREATH_SECONDS
            self._raw.signs.append(Sign("caesura", start[0], start[1] + after, seconds, part=control.part))
        elif tag == "harm" and element.find(".//fb") is not None:
            self._raw.doubts.add(control.bar, FIGURED_BASS)
        elif tag == "harm":
            self._raw.signs.append(Sign("chord", *start, text=with_signs(text_of(element)), part=control.part))
        elif tag in ("ornam", "bend", "cpMark", "metaMark"):
            self._raw.doubts.add(control.bar, UNPLAYED_SIGN, with_signs(text_of(element)) or tag)
        else:
            self._direction(control, start, end, label)

    def _direction(self, control: Control, start: Place, end: Place | None, label: str) -> None:
        element, part, signs = control.element, control.part, self._raw.signs
        if element.tag == "hairpin":
            signs.append(Sign("hairpin", *start, 1 if element.get("form") == "cres" else -1, "", part, label))
        elif element.tag == "pedal" and (pedal := _PEDALS.get(element.get("func", "sustain"))):
            stops = {"down": [False], "half": [False], "up": [True], "bounce": [True, False]}
            signs += [Sign(pedal, *start, 0, "", part, pedal, stop) for stop in stops.get(element.get("dir"), [])]
        elif element.tag == "repeatMark" and element.get("func") in _REPEAT_MARKS:
            text = with_signs(text_of(element))
            self._raw.add_words(text if jump(text) else _REPEAT_MARKS[element.get("func")], *start, part)
        elif element.tag in ("dynam", "dir", "tempo"):
            self._raw.add_words(text_of(element), *start, part, label, control.staff)
            if tempo := tempo_of(element, control.beat_quarters):
                signs.append(Sign("tempo", *start, tempo))
        if end is not None:
            signs.append(Sign("hairpin", *end, part=part, line=label, stop=True))

    def _place(self, control: Control, link: str, stamp: str) -> Place | None:
        """A stamp counts the time signature's beats from 1, and "2m+3" is beat 3, two bars on."""
        for name in named_by(control.element, link):
            if name in self._places:
                return self._places[name]
        found = re.match(r"\s*(?:(\d{1,5})m\s*\+\s*)?(\d{1,5}(?:\.\d*)?)", control.element.get(stamp, ""))
        if found is None:
            return None
        bar = min(control.bar + int(found[1] or 0), len(self._raw.bars) - 1)
        return bar, max(float(found[2]) - 1, 0) * control.beat_quarters

    def _heads(self, control: Control, link: str, place: Place | None) -> list[Head]:
        if names := named_by(control.element, link):
            return [head for name in names for head in self._named.get(name, [])]
        return [] if place is None else [note.head for note in self._between(control, place, place)]

    def _between(self, control: Control, start: Place, end: Place) -> list[Note]:
        notes = self._on_staff[control.part, control.staff]
        first = bisect_left(notes, (start[0], start[1] - _ROUNDING_QUARTERS), key=_place_of)
        return notes[first : bisect_left(notes, (end[0], end[1] + _ROUNDING_QUARTERS), key=_place_of)]


def _place_of(note: Note) -> Place:
    return note.head.bar, note.head.offset_quarters


def _ornament(element: Element, spelling: int) -> Mark:
    form = element.get("form", "")
    mark = {
        "trill": Mark.TRILL,
        "mordent": Mark.INVERTED_MORDENT if form in ("upper", "inv") else Mark.MORDENT,
        "turn": Mark.INVERTED_TURN if form in ("lower", "inv") else Mark.TURN,
        "arpeg": {"down": Mark.ARPEGGIO | Mark.ARPEGGIO_DOWN, "nonarp": Mark(0)}.get(
            element.get("order"), Mark.ARPEGGIO
        ),
        "fermata": Mark.FERMATA,
        "gliss": Mark.GLISSANDO,
    }[element.tag]
    for attribute, side in (("accidupper", 1), ("accidlower", -1)):
        if element.get(attribute) in ALTERS:
            mark |= neighbour_mark(spelling, side, ALTERS[element.get(attribute)])
    return mark | Mark.DELAYED if element.get("delayed") == "true" else mark
