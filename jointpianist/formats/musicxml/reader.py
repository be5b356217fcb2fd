"""The notes and bars of a partwise MusicXML document."""

import math
import re
from fractions import Fraction
from functools import lru_cache

from jointpianist.errors import JpdError
from jointpianist.formats.doubts import FIGURED_BASS, MICROTONE, UNPLAYED_SIGN
from jointpianist.formats.musicxml.bars import StaffBar, fit_bars
from jointpianist.formats.musicxml.notations import read_notations
from jointpianist.formats.musicxml.signs import SignReader
from jointpianist.formats.musicxml.styles import Styles
from jointpianist.formats.musicxml.values import TYPE_QUARTERS, first_number, number, whole_numbers
from jointpianist.formats.raw import Head, RawScore, Sign, is_keyboard
from jointpianist.formats.shorthand import add_double
from jointpianist.formats.xml_tree import Element
from jointpianist.music.pitch import SEMITONES, spelled
from jointpianist.music.route_words import passes_named
from jointpianist.music.score import Mark
from jointpianist.music.signatures import beat_quarters, is_time
from jointpianist.music.words import BREATH_SECONDS, CAESURA_SECONDS

_ASIDES = ("ossia", "editorial", "cue", "alternate")  # staves that are not played beside the regular one
# The standard makes a cue note silent, but these write every small note as one, cadenzas included.
_CUES_ARE_SMALL_NOTES = re.compile(r"MuseScore ([012]\.|3\.[0-4]\b)|Finale")
_BREAKS = {"caesura": CAESURA_SECONDS, "breath-mark": BREATH_SECONDS}
_BESIDE = ("dynamics", *_BREAKS, "schleifer", "other-ornament", "doit", "falloff", "scoop", "plop", "bend")


def read_musicxml(root: Element) -> RawScore:
    raw = RawScore(
        title=root.findtext("work/work-title") or root.findtext("movement-title") or _credit(root, "title"),
        composer=root.findtext("identification/creator[@type='composer']") or _credit(root, "composer"),
    )
    listed = {entry.get("id"): entry for entry in root.iterfind("part-list/score-part")}
    staves: list[StaffBar] = []
    plays_cues = any(_CUES_ARE_SMALL_NOTES.match(name.text or "") for name in root.iterfind("identification//software"))
    for part in root.iterfind("part"):
        entry = listed.get(part.get("id"), part.makeelement("score-part"))
        names = " ".join(name.text or "" for name in entry.iter("part-name", "instrument-name", "instrument-sound"))
        reader = _PartReader(raw, raw.add_part(is_keyboard(names)), plays_cues)
        measures = part.findall("measure")
        for bar, measure in enumerate(measures):
            try:
                staves += reader.measure(measure, bar)
            except JpdError as error:
                raise JpdError(f"bar {measure.get('number', bar + 1)}: {error}") from error
        reader.signs.close_ending(len(measures) - 1)
    fit_bars(raw, staves)
    return raw


def _credit(root: Element, kind: str) -> str:
    return root.findtext(f"credit[credit-type='{kind}']/credit-words") or ""


class _PartReader:
    def __init__(self, raw: RawScore, part: int, plays_cues: bool) -> None:
        self.signs = SignReader(raw, part)
        self._styles = Styles(raw, part)
        self._doubled: dict[int, int] = {}  # octaves, by staff; 0 is every staff
        self._raw, self._part, self._plays_cues = raw, part, plays_cues
        self._divisions = 1.0
        self._transposition: dict[int, tuple[int, int]] = {}  # semitones and fifths by staff; 0 is every staff
        self._percussion: set[int] = set()  # staves
        self._asides: set[int] = set()  # likewise
        self._bar = 0
        self._cursor = self._onset = 0.0  # quarters into the bar: of the next note, and of the last
        self._drift = 0.0  # how far the cursor is ahead of the file's own count, in which tuplets are rounded
        self._voice = "1"
        self._times: dict[int, tuple[int, int]] = {0: (4, 4)}  # by staff; 0 is every staff
        self._staves: dict[int, StaffBar] = {}  # of this bar

    def measure(self, measure: Element, index: int) -> list[StaffBar]:
        self._staves = {}
        bar = self._raw.bar(index)
        if bar.number is None and (printed := measure.get("number", "")).isdecimal():
            bar.number = int(first_number(printed))
        elif bar.number is None and measure.get("implicit") == "yes" and index:
            bar.number = self._raw.bars[index - 1].number
        self._bar, self._cursor, self._onset, self._drift = index, 0.0, 0.0, 0.0
        for item in measure:
            tag = item.tag
            if tag == "note":
                self._note(item)
            elif tag == "backup":
                self._move(-max(self._quarters(item.findtext("duration")), 0.0))
                self._drift = 0.0
            elif tag == "forward":
                self._move(max(self._quarters(item.findtext("duration")), 0.0))
            elif tag == "attributes":
                self._attributes(item)
            elif tag == "direction":
                self.signs.direction(item, index, self._cursor + self._quarters(_offset(item)))
            elif tag == "sound":
                self.signs.sound(item, index, self._cursor + self._quarters(item.findtext("offset")))
            elif tag == "barline":
                self.signs.barline(item, index, self._cursor)
            elif tag == "harmony":
                self.signs.harmony(item, index, self._cursor + self._quarters(item.findtext("offset")))
            elif tag == "figured-bass":
                self._raw.doubts.add(index, FIGURED_BASS)
            if self._cursor > bar.length_quarters:
                bar.length_quarters = self._cursor
        self._styles.close_bar(index, beat_quarters(*self._times[0]))
        return list(self._staves.values())

    def _quarters(self, duration: str | None) -> float:
        return number(duration) / self._divisions

    def _move(self, quarters: float) -> None:
        """Some programs make up for their rounding in the next duration: the simpler of the two results is meant."""
        if self._drift > 0 and abs(quarters - self._drift) * self._divisions < 1 and quarters < 0.02:
            self._drift -= quarters  # a <forward> that only catches up
            return
        self._cursor = max(self._cursor + quarters, 0.0)
        counted = max(self._cursor - self._drift, 0.0)
        if self._drift and _denominator(counted) < _denominator(self._cursor):
            self._cursor, self._drift = counted, 0.0

    def _attributes(self, attributes: Element) -> None:
        self._divisions = number(attributes.findtext("divisions"), self._divisions)
        if self._divisions < 1e-6:
            raise JpdError("<divisions> must be above 0")
        for transpose in attributes.iterfind("transpose"):
            semitones, steps = round(number(transpose.findtext("chromatic"))), transpose.findtext("diatonic")
            fifths = 7 * semitones - 12 * round(number(steps, semitones * 7 / 12))
            semitones += 12 * round(number(transpose.findtext("octave-change")))
            fifths = fifths if abs(fifths) <= 12 else (fifths + 6) % 12 - 6
            staff = int(first_number(transpose.get("number")))
            self._transposition = (self._transposition if staff else {}) | {staff: (semitones, fifths)}
            octaves = sum(1 if double.get("above") == "yes" else -1 for double in transpose.findall("double")[:1])
            self._doubled = (self._doubled if staff else {}) | {staff: octaves}
        for style in attributes.iterfind("measure-style"):
            self._styles.change(style)
        for details in attributes.iterfind("staff-details[staff-type]"):
            staff, kind = int(first_number(details.get("number"), 1)), details.findtext("staff-type", "").strip()
            (self._asides.add if kind in _ASIDES else self._asides.discard)(staff)
        for clef in attributes.iterfind("clef"):
            staff = int(first_number(clef.get("number"), 1))
            (self._percussion.add if clef.findtext("sign") == "percussion" else self._percussion.discard)(staff)
        bar = self._raw.bars[self._bar]
        for element in attributes.iterfind("time"):
            if time := _time(element):
                staff = int(first_number(element.get("number")))
                self._times = (self._times if staff else {}) | {staff: time}
                bar.time = bar.time or time
        if bar.fifths is None and (key := attributes.findtext("key/fifths")) and not self._percussion:
            bar.fifths = round(number(key)) + self._transposition.get(0, (0, 0))[1]

    def _note(self, note: Element) -> None:
        fields = {child.tag: child for child in note}
        grace = fields.get("grace")
        if grace is not None:
            value = 0.0
        elif "duration" in fields:
            value = max(self._quarters(fields["duration"].text), 0.0)
        else:
            value = _printed_quarters(note)
        in_chord = "chord" in fields
        rounding = _printed_quarters(note) - value if value and "time-modification" in fields else 0.0
        if rounding and 1e-9 < abs(rounding) < min(
            1 / self._divisions, value / 2
        ):  # a septuplet does not fit 480 divisions
            value += rounding
            if not in_chord:
                self._onset, self._cursor, self._drift = self._cursor, self._cursor + value, self._drift + rounding
        elif not in_chord:
            self._onset = self._cursor
            self._move(value)
            value = value and max(self._cursor - self._onset, value / 2)
        if "voice" in fields:
            self._voice = (fields["voice"].text or "1").strip()
        staff = max(int(number(fields["staff"].text, 1)), 1) if "staff" in fields else 1
        if staff not in self._staves:
            self._staves[staff] = StaffBar(self._bar, self._times.get(staff) or self._times[0])
        own = self._staves[staff]
        if self._cursor > own.end_quarters:
            own.end_quarters = self._cursor
        if staff in self._asides or ("cue" in fields and not self._plays_cues):
            return
        if "notations" in fields:
            self._beside_the_note(note, value)
        if (self._styles.slashed or "notehead" in fields) and staff not in self._percussion:
            slash = Sign("slash", self._bar, self._onset, part=self._part, length_quarters=value)
            if self._styles.takes_as_slash(note, staff, self._voice, slash):
                return
        if "pitch" not in fields or staff in self._percussion:
            self._raw.percussion |= "rest" not in fields
            if "notations" in fields and note.find("notations/fermata") is not None:
                self._raw.signs.append(Sign("fermata", self._bar, self._onset, part=self._part))
            return
        pitch, spelling = self._sounding(fields["pitch"], staff)
        head = Head(self._bar, self._onset, value, pitch, spelling, self._part, staff, self._voice, note.get("id"))
        head.in_chord = in_chord
        if not value:
            head.grace = 1
            head.marks = Mark.SLASHED.value if grace is not None and grace.get("slash") == "yes" else 0
        if "tie" in fields:
            ties = [tie.get("type") for tie in note.iterchildren("tie")]
            head.tie_start, head.tie_stop = "start" in ties, "stop" in ties
        if "notations" in fields:
            for notations in note.iterchildren("notations"):
                read_notations(notations, head)
        if passes := note.get("time-only"):
            head.passes = passes_named(passes)
        self._raw.add_head(head)
        own.heads.append(head)
        octaves = self._doubled and self._doubled.get(staff, self._doubled.get(0))
        if octaves and (double := add_double(self._raw, head, octaves)):
            own.heads.append(double)

    def _beside_the_note(self, note: Element, value: float) -> None:
        """The notations that are no mark on a head."""
        for sign in note.iter(*_BESIDE):
            if sign.tag == "dynamics":
                self.signs.dynamics(sign, self._bar, self._onset)
            elif sign.tag in _BREAKS:
                self._raw.signs.append(
                    Sign("caesura", self._bar, self._onset + value, _BREAKS[sign.tag], part=self._part)
                )
            else:
                self._raw.doubts.add(self._bar, UNPLAYED_SIGN, sign.get("smufl") or sign.text or sign.tag)

    def _sounding(self, pitch: Element, staff: int) -> tuple[int, int]:
        written, spelling, between_keys = _written_pitch(*[(child.tag, child.text) for child in pitch])
        if between_keys:
            self._raw.doubts.add(self._bar, MICROTONE)
        semitones, fifths = self._transposition.get(staff) or self._transposition.get(0, (0, 0))
        return written + semitones, spelling + fifths


@lru_cache(1024)
def _written_pitch(*children: tuple[str, str | None]) -> tuple[int, int, bool]:
    """The nearest key, its spelling, and whether the note is a microtone off it."""
    fields = dict(children)
    step, sharps = (fields.get("step") or "").strip().upper(), number(fields.get("alter"))
    if step not in SEMITONES:
        raise JpdError(f"{step[:20]!r} is not a note name")
    return *spelled(step, round(sharps), int(number(fields.get("octave"), 4))), sharps != round(sharps)


def _offset(direction: Element) -> str | None:
    """A sign is where it is drawn. One with a sound is where that takes effect, which an offset must ask to change."""
    if direction.find("sound[@tempo]") is None and direction.find("sound/offset") is None:
        return direction.findtext("offset")
    return direction.findtext("sound/offset") or direction.findtext("offset[@sound='yes']")


@lru_cache(1024)
def _denominator(quarters: float) -> int:
    return Fraction(quarters).limit_denominator(100_000).denominator


def _printed_quarters(note: Element) -> float:
    value = TYPE_QUARTERS.get(note.findtext("type", "").strip(), 0.0) * (2 - 0.5 ** len(note.findall("dot")))
    actual = first_number(note.findtext("time-modification/actual-notes")) or 1
    return value * first_number(note.findtext("time-modification/normal-notes"), 1) / actual


def _time(time: Element) -> tuple[int, int] | None:
    """One signature for all that is printed: 3+2/8 is 5/8, and 3/8 + 2/4 is 7/8."""
    beats = [sum(whole_numbers(element.text)) for element in time.iterfind("beats")][:16]
    units = [int(first_number(element.text)) for element in time.iterfind("beat-type")][:16]
    if not beats or len(beats) != len(units) or not all(units):
        return None
    unit = math.lcm(*units)
    total = sum(count * unit // own for count, own in zip(beats, units, strict=True))
    return (total, unit) if is_time(total, unit) else None
