"""The signs between MusicXML notes: directions, playback hints and barlines."""

import re

from jointpianist.formats.musicxml.values import TYPE_QUARTERS, first_number, whole_numbers
from jointpianist.formats.raw import RawScore, Sign
from jointpianist.formats.xml_tree import Element
from jointpianist.music import limits
from jointpianist.music.score import Jump, JumpKind

_SOUND_JUMPS: dict[str, JumpKind] = {
    "segno": "segno",
    "coda": "coda",
    "tocoda": "to_coda",
    "fine": "fine",
    "dacapo": "da_capo",
    "dalsegno": "dal_segno",
    "forward-repeat": "repeat_start",
}


class SignReader:
    """Reads the signs of one part into a raw score."""

    def __init__(self, raw: RawScore, part: int) -> None:
        self._draft, self._part = raw, part
        self._ending: tuple[int, tuple[int, ...]] | None = None  # the first bar and the passes of an open bracket
        self._last_passes: tuple[int, ...] = ()
        self._last_ending_bar = -1
        self._sostenuto: set[str] = set()  # the labels of its open lines

    def direction(self, direction: Element, bar: int, offset: float) -> None:
        dashes = ""
        texts = []
        for sign in direction.iterfind("direction-type/*"):
            tag, kind, label = sign.tag, sign.get("type"), f"{sign.tag} {sign.get('number', '1')}"
            if tag == "words":
                texts.append(sign.text or "")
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
                self._metronome(sign, bar, offset)
            elif tag in ("segno", "coda") and direction.find("sound[@tocoda]") is None:
                self._draft.jumps.append(Jump(tag, bar))
        if texts:
            self._draft.add_words("".join(texts), bar, offset, self._part, dashes)
        if (sound := direction.find("sound")) is not None:
            self.sound(sound, bar, offset)

    def dynamics(self, dynamics: Element, bar: int, offset: float) -> None:
        for sign in dynamics:
            self._draft.add_words(
                (sign.text or "") if sign.tag == "other-dynamics" else sign.tag, bar, offset, self._part
            )

    def sound(self, sound: Element, bar: int, offset: float) -> None:
        if tempo := first_number(sound.get("tempo")):
            self._add(Sign("tempo", bar, offset, tempo))
        if (damper := sound.get("damper-pedal")) and sound.getparent().find("direction-type/pedal") is None:
            self._add(Sign("pedal", bar, offset, line="pedal 1", stop=True))
            if damper == "yes" or first_number(damper):
                self._add(Sign("pedal", bar, offset, line="pedal 1"))
        for attribute, kind in _SOUND_JUMPS.items():
            if (name := sound.get(attribute, "no")) != "no":
                self._draft.jumps.append(Jump(kind, bar, name="" if name == "yes" else name))

    def barline(self, barline: Element, bar: int, offset: float) -> None:
        left = barline.get("location") == "left"
        for sign in barline:
            if sign.tag == "repeat" and sign.get("direction") == "forward":
                self._draft.jumps.append(Jump("repeat_start", bar + (not left and offset > 0)))
            elif sign.tag == "repeat":
                times, after_jump = int(first_number(sign.get("times"), 2)), sign.get("after-jump") == "yes"
                self._draft.jumps.append(Jump("repeat_end", bar - left, times, after_jump=after_jump))
            elif sign.tag == "ending" and sign.get("type") == "start":
                first = bar + (self._last_ending_bar == bar)  # one bar cannot hold two endings
                self.close_ending(first - 1)
                self._ending = (first, self._passes(sign))
            elif sign.tag == "ending":
                self._ending = self._ending or (bar - left, self._passes(sign))
                self.close_ending(bar - left)
            elif sign.tag == "fermata":
                self._add(Sign("fermata", bar, offset))
            elif sign.tag in ("segno", "coda"):
                self._draft.jumps.append(Jump(sign.tag, bar + (not left), name=barline.get(sign.tag, "")))

    def close_ending(self, last_bar: int) -> None:
        if self._ending is not None:
            first_bar, self._last_passes = self._ending
            self._draft.jumps += [
                Jump("ending", bar, passes=self._last_passes) for bar in range(first_bar, last_bar + 1)
            ]
            self._ending, self._last_ending_bar = None, last_bar
            self._draft.check_size()

    def _passes(self, ending: Element) -> tuple[int, ...]:
        text = ending.get("number", "").strip() or ending.text or ""
        passes = whole_numbers(text)
        if len(passes) == 2 and re.search("[-–]", text):
            passes = list(range(passes[0], min(passes[1], limits.REPEAT_TIMES + 1) + 1))
        return tuple(passes) or ((2,) if self._last_passes == (1,) else (1,))

    def _pedal(self, kind: str | None, label: str, bar: int, offset: float) -> None:
        """The middle pedal's line changes and stops with the same words as the sustain pedal's."""
        if kind == "sostenuto":
            self._sostenuto.add(label)
        elif label in self._sostenuto and kind != "start":
            if kind == "stop":
                self._sostenuto.remove(label)
        else:
            self._sostenuto.discard(label)
            if kind in ("stop", "change", "discontinue"):
                self._add(Sign("pedal", bar, offset, line=label, stop=True))
            if kind in ("start", "change", "resume"):
                self._add(Sign("pedal", bar, offset, line=label))

    def _metronome(self, metronome: Element, bar: int, offset: float) -> None:
        beat_quarters = sum(
            TYPE_QUARTERS.get(beat.findtext("beat-unit", ""), 0) * (2 - 0.5 ** len(beat.findall("beat-unit-dot")))
            for beat in (metronome, *metronome.findall("beat-unit-tied"))
        )
        if tempo := beat_quarters * first_number(metronome.findtext("per-minute")):
            self._add(Sign("tempo", bar, offset, tempo))

    def _add(self, sign: Sign) -> None:
        sign.part = self._part
        self._draft.signs.append(sign)
