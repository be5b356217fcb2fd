"""What a part's <measure-style> and slash heads put in the place of notes."""

from jointpianist.formats.musicxml.values import TYPE_QUARTERS, first_number
from jointpianist.formats.raw import Echo, RawScore, Sign
from jointpianist.formats.xml_tree import Element


class Styles:
    def __init__(self, raw: RawScore, part: int) -> None:
        self._raw, self._part = raw, part
        self._repeats: dict[int, Element] = {}  # in force, by staff; 0 is every staff
        self.slashed: dict[int, Element] = {}  # likewise
        self._last_slash: Sign | None = None

    def change(self, style: Element) -> None:
        staff = int(first_number(style.get("number")))
        for sign in style.iterchildren("slash", "measure-repeat", "beat-repeat"):
            in_force = self.slashed if sign.tag == "slash" else self._repeats
            if sign.get("type") != "stop":
                in_force[staff] = sign
            elif staff in in_force:
                del in_force[staff]
            else:
                in_force.clear()

    def close_bar(self, bar: int, beat_quarters: float) -> None:
        for staff, sign in self._repeats.items():
            if sign.tag == "measure-repeat":
                self._raw.echoes.append(Echo(bar, self._part, staff, int(first_number(sign.text, 1)) or 1))
            else:
                value = TYPE_QUARTERS.get(sign.findtext("slash-type", ""), 0) * (
                    1.5 if sign.findall("slash-dot") else 1
                )
                self._raw.echoes.append(Echo(bar, self._part, staff, 1, value or beat_quarters))

    def takes_as_slash(self, note: Element, staff: int, voice: str, slash: Sign) -> bool:
        """Whether a note or rest is drawn as a slash. If so `slash`, which has its place and length, stands for it."""
        style, resting = self.slashed.get(staff, self.slashed.get(0)), note.find("rest") is not None
        if style is not None and voice not in [other.text for other in style.iterfind("except-voice")]:
            slash.value = style.get("use-stems") == "yes"
        elif note.findtext("notehead", "").strip() == "slash" and not resting:
            slash.value = note.findtext("stem", "none" if slash.length_quarters in (1, 1.5) else "").strip() != "none"
        else:
            return False
        if note.find("chord") is not None or not slash.length_quarters or (resting and slash.value):
            return True
        if self._last_slash and slash.value and note.find("tie[@type='stop']") is not None:
            self._last_slash.length_quarters = (self._last_slash.length_quarters or 0) + slash.length_quarters
        else:
            self._raw.signs.append(slash)
            self._last_slash = slash
        return True
