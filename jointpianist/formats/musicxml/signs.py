"""The signs between MusicXML notes: directions, playback hints and barlines."""

from jointpianist.formats.musicxml.harmony import chord_symbol
from jointpianist.formats.musicxml.metronome import as_text, marked_tempo, swing_of
from jointpianist.formats.musicxml.values import first_number
from jointpianist.formats.raw import Barline, RawScore, Sign
from jointpianist.formats.xml_tree import Element
from jointpianist.music.route_words import jump, passes_named
from jointpianist.music.score import DirectionKind, Jump, JumpKind
from jointpianist.music.text import CODA, SEGNO, in_font, sign_named, with_signs

_SOUND_JUMPS: dict[str, JumpKind] = {
    "segno": "segno",
    "coda": "coda",
    "tocoda": "to_coda",
    "fine": "fine",
    "dacapo": "da_capo",
    "dalsegno": "dal_segno",
    "forward-repeat": "repeat_start",
}
_SOUND_PEDALS: dict[str, DirectionKind] = {
    "damper-pedal": "pedal",
    "soft-pedal": "soft_pedal",
    "sostenuto-pedal": "sostenuto",
}
_ROAD_SIGNS = {"segno": SEGNO, "coda": CODA}
_BARLINES: dict[str, Barline] = {"light-light": "double", "light-heavy": "final"}


class SignReader:
    """Reads the signs of one part into a raw score."""

    def __init__(self, raw: RawScore, part: int) -> None:
        self._raw, self._part = raw, part
        self._ending: tuple[int, tuple[int, ...]] | None = None  # the first bar and the passes of an open bracket
        self._last_passes: tuple[int, ...] = ()
        self._last_ending_bar = -1
        self._sostenuto: set[str] = set()  # the labels of its open lines

    def direction(self, direction: Element, bar: int, offset: float) -> None:
        """What is printed comes after its playback hint, and so wins over it. Only swing is more exact in the hint."""
        if (sound := direction.find("sound")) is not None:
            self.sound(sound, bar, offset)
        dashes, texts, printed = "", [], len(self._raw.signs)
        for sign in direction.iterfind("direction-type/*"):
            tag, kind, label = sign.tag, sign.get("type"), f"{sign.tag} {sign.get('number', '1')}"
            if tag in ("words", "other-direction"):
                texts.append(in_font(sign.text or "", sign.get("font-family", "")) or sign_named(sign.get("smufl", "")))
            elif tag == "symbol":
                texts.append(sign_named(sign.text or "") or f" {sign.text or ''} ")
            elif tag == "dynamics":
                self.dynamics(sign, bar, offset)
            elif tag == "wedge" and kind != "continue":
                slope = 1 if kind == "crescendo" else -1
                self._add(Sign("hairpin", bar, offset, slope, line=label, stop=kind == "stop"))
            elif tag in ("dashes", "bracket"):
                if kind == "stop":
                    self._add(Sign("hairpin", bar, offset, line=label, stop=True))
                elif kind == "start":
                    dashes = label
            elif tag == "pedal":
                self._pedal(kind, label, bar, offset)
            elif tag == "metronome":
                if tempo := marked_tempo(sign):
                    self._add(Sign("tempo", bar, offset, tempo))
                else:
                    texts.append(f" {as_text(sign)}")
            elif tag in _ROAD_SIGNS:
                texts.append(_ROAD_SIGNS[tag])
        if texts:
            self._words(texts, bar, offset, dashes, int(first_number(direction.findtext("staff"))))
        if sound is not None and (sound.get("time-only") or len(sound)):
            for added in self._raw.signs[printed:]:
                added.passes = passes_named(sound.get("time-only", ""))
            self._swing(sound, bar, offset)

    def _words(self, texts: list[str], bar: int, offset: float, line: str, staff: int) -> None:
        """A segno or coda sign is one of the words in "D.S. al Coda". Beside other words it stands for itself."""
        text = with_signs("".join(texts))
        if (SEGNO in text or CODA in text) and jump(text) is None:
            for sign in _ROAD_SIGNS.values():
                if sign in text:
                    self._raw.add_words(sign, bar, offset, self._part)
                    text = text.replace(sign, " ")
        self._raw.add_words(text, bar, offset, self._part, line, staff)

    def harmony(self, harmony: Element, bar: int, offset: float) -> None:
        if symbol := chord_symbol(harmony):
            self._add(Sign("chord", bar, offset, text=symbol))

    def dynamics(self, dynamics: Element, bar: int, offset: float) -> None:
        for sign in dynamics:
            self._raw.add_words(
                (sign.text or "") if sign.tag == "other-dynamics" else sign.tag, bar, offset, self._part
            )

    def sound(self, sound: Element, bar: int, offset: float) -> None:
        passes = passes_named(sound.get("time-only", ""))
        if tempo := first_number(sound.get("tempo")):
            self._add(Sign("tempo", bar, offset, tempo, passes=passes))
        for attribute, value in sound.items():
            if (pedal := _SOUND_PEDALS.get(attribute)) and sound.getparent().find("direction-type/pedal") is None:
                line = "pedal 1" if pedal == "pedal" else pedal
                self._add(Sign(pedal, bar, offset, line=line, stop=True))
                if value == "yes" or first_number(value):
                    self._add(Sign(pedal, bar, offset, line=line))
            elif (kind := _SOUND_JUMPS.get(attribute)) and value != "no":
                self._raw.jumps.append(Jump(kind, bar, passes=passes, name="" if value == "yes" else value))
        self._swing(sound, bar, offset)

    def _swing(self, sound: Element, bar: int, offset: float) -> None:
        for ratio, step in map(swing_of, sound.iterchildren("swing")):
            self._add(Sign("swing", bar, offset, ratio, step_quarters=step))

    def barline(self, barline: Element, bar: int, offset: float) -> None:
        left = barline.get("location") == "left"
        for sign in barline:
            if sign.tag == "repeat" and sign.get("direction") == "forward":
                self._raw.jumps.append(Jump("repeat_start", bar + (not left and offset > 0)))
            elif sign.tag == "repeat":
                times, after_jump = int(first_number(sign.get("times"), 2)), sign.get("after-jump") == "yes"
                self._raw.jumps.append(Jump("repeat_end", bar - left, times, after_jump=after_jump))
            elif sign.tag == "ending" and sign.get("type") == "start":
                first = bar + (self._last_ending_bar == bar)  # one bar cannot hold two endings
                self.close_ending(first - 1)
                self._ending = (first, self._passes(sign))
            elif sign.tag == "ending":
                self._ending = self._ending or (bar - left, self._passes(sign))
                self.close_ending(bar - left)
            elif sign.tag == "bar-style" and sign.text in _BARLINES and bar >= left:
                if barline.find("repeat") is None and barline.get("location") != "middle":
                    self._raw.bars[bar - left].barline = _BARLINES[sign.text]
            elif sign.tag == "fermata":
                self._add(Sign("fermata", bar, offset))
            elif sign.tag in ("segno", "coda"):
                self._raw.jumps.append(Jump(sign.tag, bar + (not left), name=barline.get(sign.tag, "")))

    def close_ending(self, last_bar: int) -> None:
        if self._ending is not None:
            first_bar, self._last_passes = self._ending
            self._raw.jumps += [Jump("ending", bar, passes=self._last_passes) for bar in range(first_bar, last_bar + 1)]
            self._ending, self._last_ending_bar = None, last_bar
            self._raw.check_size()

    def _passes(self, ending: Element) -> tuple[int, ...]:
        text = ending.get("number", "").strip() or ending.text or ""
        return passes_named(text) or ((2,) if self._last_passes == (1,) else (1,))

    def _pedal(self, kind: str | None, label: str, bar: int, offset: float) -> None:
        """The middle pedal's line changes and stops with the same words as the sustain pedal's."""
        if kind == "sostenuto":
            self._sostenuto.add(label)
            self._add(Sign("sostenuto", bar, offset, line=f"middle {label}"))
        elif label in self._sostenuto and kind != "start":
            if kind in ("stop", "change"):
                self._add(Sign("sostenuto", bar, offset, line=f"middle {label}", stop=True))
            if kind == "change":
                self._add(Sign("sostenuto", bar, offset, line=f"middle {label}"))
            elif kind == "stop":
                self._sostenuto.remove(label)
        else:
            self._sostenuto.discard(label)
            if kind in ("stop", "change", "discontinue"):
                self._add(Sign("pedal", bar, offset, line=label, stop=True))
            if kind in ("start", "change", "resume"):
                self._add(Sign("pedal", bar, offset, line=label))

    def _add(self, sign: Sign) -> None:
        sign.part = self._part
        self._raw.signs.append(sign)
