"""What MEI's definitions say of each staff: its part, key, metre and defaults."""

import re
from dataclasses import dataclass, field

from jointpianist.formats.mei.layers import Defaults
from jointpianist.formats.mei.values import ALTERS, printed_quarters, text_of, whole
from jointpianist.formats.raw import RawScore, is_keyboard
from jointpianist.formats.xml_tree import Element
from jointpianist.music.pitch import FIFTHS, in_key
from jointpianist.music.signatures import is_time

Key = dict[int, int]  # the sharps on each white key, by its place on the line of fifths


@dataclass
class Staff:
    part: int = 0
    number: int = 1  # within its part
    key: Key = field(default_factory=dict)
    defaults: Defaults = field(default_factory=Defaults)
    transposition: int = 0  # semitones
    percussion: bool = False


class Staves:
    def __init__(self, raw: RawScore) -> None:
        self._raw, self._all = raw, Staff()  # what a staff that is not yet known will have
        self.known: dict[int, Staff] = {}
        self.time = (4, 4)

    @property
    def fifths(self) -> int:
        return sum(next((staff for staff in self.known.values() if not staff.transposition), self._all).key.values())

    def begin_movement(self) -> None:
        for staff in (self._all, *self.known.values()):
            staff.key = {}

    def define(self, definition: Element, number: int = 1) -> None:
        for item in definition.iter("scoreDef", "staffDef"):
            signature = item.find("meterSigGrp" if item.find("meterSig") is None else "meterSig")
            self.set_time(item if signature is None else signature)
            key = key_of(item if item.find("keySig") is None else item.find("keySig"))
            if item.tag == "scoreDef":
                staves = [self._all, *self.known.values()]
            else:
                staves = [staff := self.staff(whole(item, "n", number), item)]
                staff.transposition = whole(item, "trans.semi", staff.transposition)
                staff.percussion |= item.get("clef.shape") == "perc" or item.find("clef[@shape='perc']") is not None
            for staff in staves:
                staff.key = staff.key if key is None else key
                for source in (item, *item.iterchildren("layerDef")):
                    octave = whole(source, "oct.default") if source.get("oct.default") else staff.defaults.octave
                    staff.defaults = Defaults(
                        printed_quarters(source, "dur.default") or staff.defaults.quarters, octave
                    )

    def set_time(self, element: Element) -> None:
        if element.tag == "meterSigGrp":  # a bar is as long as what it holds, so the first serves for all
            element = next(element.iter("meterSig"), element)
        prefix = "" if element.tag == "meterSig" else "meter."
        beats, unit = (
            sum(map(int, re.findall(r"\d{1,4}", element.get(f"{prefix}count", "")))),
            whole(element, f"{prefix}unit"),
        )
        time = {"common": (4, 4), "cut": (2, 2)}.get(element.get(f"{prefix}sym"), self.time)
        time = (beats or time[0], unit or time[1])
        self.time = time if is_time(*time) else self.time

    def staff(self, number: int, definition: Element) -> Staff:
        """Staves under one brace are one part."""
        if number not in self.known:
            group = definition.getparent()
            braced = group.get("symbol") == "brace" or group.find("grpSym[@symbol='brace']") is not None
            above = self.known.get(number - 1)
            if braced and above is not None and definition is not group.find("staffDef"):
                part, within = above.part, above.number + 1
            else:
                named = group if braced else definition
                part, within = self._raw.add_part(is_keyboard(named.get("label", "") + text_of(named.find("label")))), 1
            self.known[number] = Staff(part, within, self._all.key, self._all.defaults)
        return self.known[number]


def key_of(element: Element) -> Key | None:
    """From a <keySig>, or from the attribute of a definition."""
    if signs := [sign for sign in element.iterchildren("keyAccid") if sign.get("pname", "").upper() in FIFTHS]:
        return {FIFTHS[sign.get("pname").upper()]: ALTERS.get(sign.get("accid"), 0) for sign in signs}
    if listed := re.findall(r"([a-g])\d(\w+)", element.get("sig.mixed") or element.get("key.sig.mixed", "")):
        return {FIFTHS[letter.upper()]: ALTERS.get(sign, 0) for letter, sign in listed}
    found = re.match(r"(\d\d?)(f?)", element.get("keysig") or element.get("key.sig") or element.get("sig", ""))
    if found is None:
        return None
    fifths = int(found[1]) * (-1 if found[2] else 1)
    return {white: (in_key(white, fifths) - white) // 7 for white in FIFTHS.values()}
