"""The sections, bars and staves of an MEI document."""

from bisect import bisect_left
from collections import defaultdict
from operator import itemgetter

from jointpianist.errors import JpdError
from jointpianist.formats.mei.controls import Control, ControlReader, Place
from jointpianist.formats.mei.copies import fill_in_copies
from jointpianist.formats.mei.layers import Layer, Note
from jointpianist.formats.mei.staves import Key, Staves, key_of
from jointpianist.formats.mei.tuplets import tuplet_scales
from jointpianist.formats.mei.values import name_of, named_by, readings, tempo_of, text_of, whole
from jointpianist.formats.raw import Barline, Echo, Head, RawScore, Sign
from jointpianist.formats.xml_tree import Element
from jointpianist.music import limits
from jointpianist.music.route_words import names_a_trio, passes_named
from jointpianist.music.score import CLOSE_QUARTERS, Jump
from jointpianist.music.signatures import beat_quarters

_BARLINES: dict[str, Barline] = {"dbl": "double", "end": "final"}


def read_mei(root: Element) -> RawScore:
    try:
        fill_in_copies(root)
        return _Reader().read(root)
    except RecursionError:
        raise JpdError(f"its copies are nested deeper than the limit of {limits.XML_DEPTH} levels") from None


class _Reader:
    def __init__(self) -> None:
        self._raw = RawScore()
        self._staves = Staves(self._raw)
        self._scales: dict[Element, float] = {}
        self._guessed: set[Element] = set()
        self._notes: list[tuple[Note, Key, int]] = []  # each with the key and the transposition of its staff
        self._rests: dict[str, Place] = {}
        self._controls: list[Control] = []
        self._voices: dict[str, list[Layer]] = defaultdict(list)
        self._spans: dict[str, range] = {}  # the bars of each section

    def read(self, root: Element) -> RawScore:
        raw = self._raw
        raw.title = text_of(root.find("meiHead//title"))
        composers = root.xpath("meiHead//composer | meiHead//persName[@role='composer']")
        raw.composer = text_of(composers[0] if composers else None)
        scores = root.findall("music//score")
        if not scores and root.find("music//parts") is not None:
            raise JpdError("the MEI file holds separate parts and no score")
        for score in scores:
            self._movement(score)
        controls = ControlReader(raw, [note for note, _, _ in self._notes], self._rests)
        ties = [control for control in self._controls if control.element.tag == "tie"]
        for tie in ties:
            controls.read(tie, "")
        self._sound_accidentals()
        for index, control in enumerate(self._controls):
            controls.read(control, f"control {index}")
        if len(scores) == 1 and (expansion := scores[0].find(".//expansion")) is not None:
            raw.add_route("all", [self._spans.get(name, range(0)) for name in named_by(expansion, "plist")])
        return raw

    def _section(self, section: Element) -> None:
        first = len(self._raw.bars)
        for item in readings(section):
            if item.tag in ("scoreDef", "staffDef"):
                self._definition(item, len(self._raw.bars))
            elif item.tag == "measure":
                self._measure(item)
            elif item.tag in ("section", "ending"):
                self._section(item)
        self._spans[name_of(section)] = span = range(first, len(self._raw.bars))
        if section.tag == "ending":
            passes = passes_named(section.get("n", "")) or passes_named(section.get("label", ""))
            self._raw.jumps += [Jump("ending", bar, passes=passes) for bar in span]

    def _movement(self, score: Element) -> None:
        self._scales, self._guessed = tuplet_scales(score)
        self._staves.begin_movement()
        if self._raw.bars and not names_a_trio(score.getparent().get("label", "")):
            self._raw.jumps.append(Jump("movement", len(self._raw.bars)))
        self._section(score)

    def _definition(self, definition: Element, bar: int, staff: int = 1) -> None:
        self._staves.define(definition, staff)
        if tempo := tempo_of(definition, 4 / self._staves.time[1]):
            self._raw.signs.append(Sign("tempo", bar, 0.0, tempo))

    def _measure(self, measure: Element) -> None:
        raw, staves, index = self._raw, self._staves, len(self._raw.bars)
        bar, position = raw.bar(index), 0
        controls: list[tuple[Element, int, float]] = []
        for item in readings(measure):
            if item.tag == "staff":
                position += 1
                controls += self._staff(item, whole(item, "n", position), index)
            elif item.tag in ("scoreDef", "staffDef"):
                self._definition(item, index)
            else:
                controls.append((item, 0, 0.0))
        for item, number, offset in controls if staves.known else ():
            staff = staves.known.get(whole(item, "staff", number)) or next(iter(staves.known.values()))
            self._controls.append(Control(item, index, 4 / staves.time[1], staff.part, staff.number, offset))
        bar.time, bar.fifths = staves.time, staves.fifths
        bar.number = whole(measure, "n") if measure.get("n", "").isdecimal() else None
        raw.bars[-1].barline = _BARLINES.get(measure.get("right"), "")
        for side, after in (("left", index), ("right", len(raw.bars))):
            if measure.get(side) in ("rptend", "rptboth"):
                raw.jumps.append(Jump("repeat_end", after - 1))
            if measure.get(side) in ("rptstart", "rptboth"):
                raw.jumps.append(Jump("repeat_start", after))
        if measure in self._guessed:
            raw.doubts.add(index, "guessed the ratio of a tuplet")
        for name in measure.xpath("descendant-or-self::*/@copyof"):
            raw.doubts.add(index, "found nothing to copy at {}", name)

    def _staff(self, element: Element, number: int, bar: int) -> list[tuple[Element, int, float]]:
        """Reads its layers, and returns the controls that stand among their notes."""
        raw, staff, layers = self._raw, self._staves.staff(number, element), []
        for definition in element.iterchildren("staffDef"):
            self._definition(definition, bar, number)
        for signature in element.iterfind("layer/meterSig"):
            self._staves.set_time(signature)
        beats, unit = self._staves.time
        lengths = 4 / unit, beat_quarters(beats, unit), 4 * beats / unit
        for position, item in enumerate((item for item in readings(element) if item.tag == "layer"), 1):
            voice = f"{number} {whole(item, 'n', position)}"
            place = Head(bar, 0.0, 0.0, 0, 0, staff.part, staff.number, voice)
            layers.append(layer := Layer(place, *lengths, self._scales, staff.defaults, self._voices[voice]))
            layer.read(item)
            self._voices[voice].append(layer)
            self._rests |= {name: (bar, offset) for name, offset in layer.rests.items()}
            raw.bars[bar].length_quarters = max(raw.bars[bar].length_quarters, layer.cursor)
            raw.bar(
                bar + max(layer.bars_of_rest, layer.bars_repeated and _bars_stood_for(element, layer.bars_repeated)) - 1
            )
            raw.echoes += [
                Echo(bar + n, staff.part, staff.number, layer.bars_repeated)
                for n in range(min(layer.bars_repeated, limits.BARS))
            ]
            raw.signs += [
                Sign("slash", bar, at, value != lengths[1], length_quarters=value) for at, value in layer.slashes
            ]
            raw.check_size()
        others = sorted((other for layer in layers for other in layer.others), key=itemgetter(0))
        keys = [(0.0, staff.key)]
        keys += [(at, key) for at, item in others if item.tag == "keySig" and (key := key_of(item)) is not None]
        staff.key = keys[-1][1]
        raw.percussion |= staff.percussion
        for note in () if staff.percussion else (note for layer in layers for note in layer.notes):
            raw.add_head(note.head)
            key = keys[bisect_left(keys, note.head.offset_quarters + CLOSE_QUARTERS, key=itemgetter(0)) - 1][1]
            self._notes.append((note, key, staff.transposition))
        return [(item, number, offset) for offset, item in others]

    def _sound_accidentals(self) -> None:
        """A file need not say how a note sounds: then a tie, an accidental earlier in the bar or the key decides."""
        in_bar: dict[tuple[int, int, int, int], int] = {}
        tied: dict[tuple[int, int], int] = {}
        for note, key, semitones in sorted(
            self._notes, key=lambda item: (item[0].head.bar, item[0].head.offset_quarters)
        ):
            head = note.head
            line = (head.bar, head.part, head.staff, head.pitch)
            if note.printed_alter is not None:
                in_bar[line] = note.printed_alter
            alter = in_bar.get(line, key.get(head.spelling, 0))
            if note.sounding_alter is not None:
                alter = note.sounding_alter
            elif head.tie_stop and note.printed_alter is None:
                alter = tied.get((head.part, head.pitch), alter)
            if head.tie_start:
                tied[head.part, head.pitch] = alter
            head.pitch += alter + semitones
            head.spelling += 7 * alter + (7 * semitones + 6) % 12 - 6


def _bars_stood_for(staff: Element, repeated: int) -> int:
    """A sign that repeats several bars stands for them all, unless the file has a bar for each."""
    measure = next(staff.iterancestors("measure"))
    following = next(measure.itersiblings("measure"), None)
    if measure.find(".//note") is not None:
        return 1
    if following is None or following.xpath("boolean(.//note | .//rest | .//mRest | .//mRpt)"):
        before = next(measure.itersiblings("measure", preceding=True), None)
        return 1 if before is not None and _shares_a_sign(before, measure) else repeated
    return 1 if _shares_a_sign(measure, following) or following.find(".//mRpt2") is None else repeated


def _shares_a_sign(first: Element, second: Element) -> bool:
    return (
        all(bar.find(".//mRpt2") is not None for bar in (first, second)) and whole(second, "n") == whole(first, "n") + 1
    )
