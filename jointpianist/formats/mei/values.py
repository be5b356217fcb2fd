"""MEI's attributes, and the one reading that is played where an edition offers several."""

import math
import re
from collections.abc import Iterator

from jointpianist.formats.xml_tree import Element
from jointpianist.music.text import in_font, sign_named

ALTERS = {"s": 1, "f": -1, "ss": 2, "x": 2, "ff": -2, "xs": 3, "sx": 3, "ts": 3, "tf": -3, "n": 0, "nf": -1, "ns": 1}

XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
_LONG_VALUES = {"maxima": 32.0, "long": 16.0, "breve": 8.0}
_PREFERRED = ("lem", "corr", "reg", "expan", "add")


def name_of(element: Element) -> str:
    return str(element.get(XML_ID, ""))


def named_by(element: Element, attribute: str) -> list[str]:
    """The ids that an attribute such as startid or plist points to."""
    return [link.rpartition("#")[2] for link in element.get(attribute, "").split()]


def whole(element: Element, attribute: str, default: int = 0) -> int:
    found = re.match(r"\s*(-?\d{1,6})", element.get(attribute, ""))
    return int(found[1]) if found else default


def decimal(element: Element, attribute: str) -> float:
    found = re.match(r"\s*(\d{1,9}(\.\d+)?)", element.get(attribute, ""))
    return float(found[1]) if found else 0.0


def tempo_of(element: Element, beat_quarters: float) -> float:
    """In quarter notes a minute, or 0. A metronome mark counts the time signature's lower figure unless it says."""
    unit = printed_quarters(element, "mm.unit") or beat_quarters
    counted = decimal(element, "mm") * unit * (2 - 0.5 ** max(whole(element, "mm.dots"), 0))
    return counted or decimal(element, "midi.bpm") or 60e6 / (decimal(element, "midi.mspb") or math.inf)


def text_of(element: Element | None) -> str:
    """With line breaks as spaces, and symbols as characters."""
    if element is None or element.tag in ("del", "annot"):
        return ""
    if element.tag in ("app", "choice", "subst"):
        return text_of(next((option for option in element if option.tag in _PREFERRED), next(iter(element), None)))
    if element.tag == "symbol":
        code = re.fullmatch(r"(?:U\+|#x)([0-9A-Fa-f]{4})", element.get("glyph.num", ""))
        return sign_named(element.get("glyph.name", "")) or (chr(int(code[1], 16)) if code else " ")
    own = (
        " "
        if element.tag == "lb"
        else in_font(element.text or "", element.get("fontfam") or element.get("fontname", ""))
    )
    return own + "".join(text_of(child) + (child.tail or "") for child in element)


def printed_quarters(element: Element, attribute: str = "dur") -> float | None:
    unit = whole(element, attribute)
    plain = 4 / unit if unit > 0 else _LONG_VALUES.get(element.get(attribute, ""))
    return plain and plain * (
        2 - 0.5 ** max(whole(element, f"{attribute}.dots", whole(element, "dots")), len(element.findall("dot")))
    )


def event_quarters(event: Element) -> float | None:
    """The value that counts, where an edition prints another. MEI 3's `dur.ges` in ticks or seconds is none."""
    meant = event.get("dur.ges", "")
    if not meant.isdecimal() or whole(event, "dur.ges").bit_count() != 1:
        return printed_quarters(event)
    return 4 / whole(event, "dur.ges") * (2 - 0.5 ** max(whole(event, "dots.ges", whole(event, "dots")), 0))


def tuplet_ratio(element: Element) -> float:
    count = max(whole(element, "num", 1), 1)
    usual = 3 if count in (2, 4) else 1 << (count.bit_length() - 1)
    return max(whole(element, "numbase", usual), 1) / count


def readings(parent: Element) -> Iterator[Element]:
    """The children of an element, with each choice between readings made and deletions left out."""
    for child in parent:
        if child.tag in ("app", "choice", "subst") and len(child):
            yield from readings(next((option for option in child if option.tag in _PREFERRED), child[0]))
        elif child.tag == "ossia":  # MEI 5 names the alternative oStaff; before that it only lacks a number
            played = [option for option in child if option.tag in ("staff", "layer")]
            yield from ([option for option in played if option.get("n")] or played)[:1]
        elif child.tag in ("supplied", "unclear", "sic", "orig", "damage", "restore", *_PREFERRED):
            yield from readings(child)
        elif child.tag != "del":
            yield child
