"""The sections, bars and staves of an MEI document."""

import re
from collections import defaultdict
from dataclasses import dataclass

from jointpianist.errors import JpdError
from jointpianist.formats.mei.controls import Control, ControlReader, Place
from jointpianist.formats.mei.layers import Layer, Note
from jointpianist.formats.mei.values import name_of, named_by, readings, whole
from jointpianist.formats.raw import Head, RawScore, Sign, is_keyboard
from jointpianist.formats.xml_tree import Element
from jointpianist.music.pitch import in_key
from jointpianist.music.score import Jump
from jointpianist.music.signatures import is_time


@dataclass
class _Staff:
    part: int
    number: int = 1  # within its part
    fifths: int = 0
    transposition: int = 0  # semitones
    percussion: bool = False


def read_mei(root: Element) -> RawScore:
    return _Reader().read(root)


class _Reader:
    def __init__(self) -> None:
        self._draft = RawScore()
        self._staves: dict[int, _Staff] = {}
        self._time, self._fifths = (4, 4), 0
        self._notes: list[tuple[Note, int, int]] = []  # each with the key and the transposition of its staff
        self._rests: dict[str, Place] = {}
        self._controls: list[Control] = []
        self._voices: dict[str, list[Layer]] = defaultdict(list)
        self._spans: dict[str, range] = {}  # the bars of each section

    def read(self, root: Element) -> RawScore:
        raw = self._draft
        raw.title = _text(root.find("meiHead//title"))
        composers = root.xpath("meiHead//composer | meiHead//persName[@role='composer']")
        raw.composer = _text(composers[0] if composers else None)
        scores = root.findall("music//score")
        if not scores and root.find("music//parts") is not None:
            raise JpdError("the MEI file holds separate parts and no score")
        for score in scores:
            self._section(score)
        controls = ControlReader(raw, [note for note, _, _ in self._notes], self._rests)
        ties = [control for control in self._controls if control.element.tag == "tie"]
        for tie in ties:
            controls.read(tie, "")
        self._sound_accidentals()
        for index, control in enumerate(self._controls):
            controls.read(control, f"control {index}")
        if len(scores) == 1 and (expansion := scores[0].find("section/expansion")) is not None:
            raw.add_route("all", [self._spans.get(name, range(0)) for name in named_by(expansion, "plist")])
        return raw

    def _section(self, section: Element) -> None:
        first = len(self._draft.bars)
        for item in readings(section):
            if item.tag in ("scoreDef", "staffDef"):
                self._definitions(item)
            elif item.tag == "measure":
                self._measure(item)
            elif item.tag in ("section", "ending"):
                self._section(item)
        self._spans[name_of(section)] = span = range(first, len(self._draft.bars))
        if section.tag == "ending":
            passes = tuple(map(int, re.findall(r"\d{1,3}", section.get("n") or section.get("label", ""))))
            self._draft.jumps += [Jump("ending", bar, passes=passes) for bar in span]

    def _definitions(self, definition: Element) -> None:
        for item in definition.iter("scoreDef", "staffDef"):
            self._time = _time(item) or self._time
            fifths = _fifths(item)
            if item.tag == "scoreDef":
                if tempo := whole(item, "midi.bpm"):
                    self._draft.signs.append(Sign("tempo", len(self._draft.bars), 0.0, tempo))
                self._fifths = self._fifths if fifths is None else fifths
                staves = list(self._staves.values())
            else:
                staves = [staff := self._staff(whole(item, "n", 1), item)]
                staff.transposition = whole(item, "trans.semi", staff.transposition)
                staff.percussion |= item.get("clef.shape") == "perc" or item.find("clef[@shape='perc']") is not None
            for staff in staves:
                staff.fifths = staff.fifths if fifths is None else fifths

    def _staff(self, number: int, definition: Element) -> _Staff:
        """Staves under one brace are one part."""
        if number not in self._staves:
            group = definition.getparent()
            braced = group.get("symbol") == "brace" or group.find("grpSym[@symbol='brace']") is not None
            above = self._staves.get(number - 1)
            if braced and above is not None and definition is not group.find("staffDef"):
                self._staves[number] = _Staff(above.part, above.number + 1, self._fifths)
            else:
                named = group if braced else definition
                part = self._draft.add_part(is_keyboard(named.get("label", "") + _text(named.find("label"))))
                self._staves[number] = _Staff(part, 1, self._fifths)
        return self._staves[number]

    def _measure(self, measure: Element) -> None:
        index = len(self._draft.bars)
        bar = self._draft.bar(index)
        items = list(readings(measure))
        spans = {name: item for item in items if item.tag == "tupletSpan" for name in named_by(item, "startid")}
        for position, item in enumerate((item for item in items if item.tag == "staff"), 1):
            for layer in self._layers(item, whole(item, "n", position), index, spans):
                bar.length_quarters = max(bar.length_quarters, layer.cursor)
                self._draft.bar(index + layer.bars_of_rest - 1)
        for item in items:
            if item.tag != "staff" and self._staves:
                staff = self._staves.get(whole(item, "staff")) or next(iter(self._staves.values()))
                self._controls.append(Control(item, index, 4 / self._time[1], staff.part, staff.number))
        bar.time, bar.number = self._time, whole(measure, "n") if measure.get("n", "").isdecimal() else None
        bar.fifths = next((staff.fifths for staff in self._staves.values() if not staff.transposition), self._fifths)
        for side, after in (("left", index), ("right", len(self._draft.bars))):
            if measure.get(side) in ("rptend", "rptboth"):
                self._draft.jumps.append(Jump("repeat_end", after - 1))
            if measure.get(side) in ("rptstart", "rptboth"):
                self._draft.jumps.append(Jump("repeat_start", after))

    def _layers(self, element: Element, number: int, bar: int, spans: dict[str, Element]) -> list[Layer]:
        staff, layers = self._staff(number, element), []
        beats, unit = self._time
        for position, item in enumerate((item for item in readings(element) if item.tag == "layer"), 1):
            voice = f"{number} {whole(item, 'n', position)}"
            place = Head(bar, 0.0, 0.0, 0, 0, staff.part, staff.number, voice)
            layers.append(layer := Layer(place, 4 / unit, 4 * beats / unit, spans, self._voices[voice]))
            layer.read(item)
            self._voices[voice].append(layer)
            self._rests |= {name: (bar, offset) for name, offset in layer.rests.items()}
            self._draft.percussion |= staff.percussion
            for note in () if staff.percussion else layer.notes:
                self._draft.add_head(note.head)
                self._notes.append((note, staff.fifths, staff.transposition))
        return layers

    def _sound_accidentals(self) -> None:
        """A file need not say how a note sounds: then a tie, an accidental earlier in the bar or the key decides."""
        in_bar: dict[tuple[int, int, int, int], int] = {}
        tied: dict[tuple[int, int], int] = {}
        for note, fifths, semitones in sorted(
            self._notes, key=lambda item: (item[0].head.bar, item[0].head.offset_quarters)
        ):
            head = note.head
            line = (head.bar, head.part, head.staff, head.pitch)
            if note.printed_alter is not None:
                in_bar[line] = note.printed_alter
            alter = in_bar.get(line, (in_key(head.spelling, fifths) - head.spelling) // 7)
            if note.sounding_alter is not None:
                alter = note.sounding_alter
            elif head.tie_stop and note.printed_alter is None:
                alter = tied.get((head.part, head.pitch), alter)
            if head.tie_start:
                tied[head.part, head.pitch] = alter
            head.pitch += alter + semitones
            head.spelling += 7 * alter + (7 * semitones + 6) % 12 - 6


def _text(element: Element | None) -> str:
    return "" if element is None else "".join(element.itertext())


def _time(definition: Element) -> tuple[int, int] | None:
    child = definition.find("meterSig")
    element, prefix = (definition, "meter.") if child is None else (child, "")
    time = sum(map(int, re.findall(r"\d{1,4}", element.get(f"{prefix}count", "")))), whole(element, f"{prefix}unit")
    return time if is_time(*time) else {"common": (4, 4), "cut": (2, 2)}.get(element.get(f"{prefix}sym"))


def _fifths(definition: Element) -> int | None:
    child = definition.find("keySig")
    text = definition.get("keysig") or definition.get("key.sig") or ("" if child is None else child.get("sig", ""))
    found = re.match(r"(\d\d?)(f?)", text)
    return None if found is None else int(found[1]) * (-1 if found[2] else 1)
