"""Metronome marks, equations and swing, as MusicXML has them."""

from jointpianist.formats.musicxml.values import TYPE_QUARTERS, first_number
from jointpianist.formats.xml_tree import Element
from jointpianist.music.text import NOTE_QUARTERS, TRIPLET

_GLYPHS = {quarters: glyph for glyph, quarters in NOTE_QUARTERS.items()}


def marked_tempo(metronome: Element) -> float:
    """In quarter notes a minute, or 0 if it has no figure."""
    beat_quarters = sum(
        TYPE_QUARTERS.get(beat.findtext("beat-unit", ""), 0) * (2 - 0.5 ** len(beat.findall("beat-unit-dot")))
        for beat in (metronome, *metronome.findall("beat-unit-tied"))
    )
    return beat_quarters * first_number(metronome.findtext("per-minute"))


def as_text(metronome: Element) -> str:
    """A mark with no figure, such as ♩ = ♩. or the two even notes that equal a swung pair."""
    sides: list[list[str]] = [[]]
    for item in metronome:
        if item.tag == "metronome-relation" or (item.tag == "beat-unit" and sides[-1]):
            sides.append([])
        if item.tag == "beat-unit":
            sides[-1].append(_glyph(item.text))
        elif item.tag == "beat-unit-dot" and sides[-1]:
            sides[-1][-1] += "."
        elif item.tag == "metronome-note":
            triplet = TRIPLET * (first_number(item.findtext("metronome-tuplet/actual-notes")) == 3)
            sides[-1].append(
                triplet + _glyph(item.findtext("metronome-type")) + "." * len(item.findall("metronome-dot"))
            )
        elif item.tag == "per-minute":
            sides.append([item.text or ""])
    if len(sides) == 2 and len(sides[0]) == len(sides[1]) == 2:
        return (
            "Straight" if sides[1][0] == sides[1][1] else "Triplet swing" if "♪" in sides[0] else "Triplet swing, 16ths"
        )
    return " = ".join("".join(side) for side in sides)


def _glyph(name: str | None) -> str:
    return _GLYPHS.get(TYPE_QUARTERS.get((name or "").strip(), 0), name or "")


def swing_of(swing: Element) -> tuple[float, float]:
    """The ratio of long to short, 0 for straight, and the value that is swung."""
    long, short = (first_number(swing.findtext(name)) for name in ("first", "second"))
    ratio = min(max(long / short, 0.2), 5) if long and short and long != short else 0.0
    return ratio, 0.25 if swing.findtext("swing-type", "").strip() == "16th" else 0.5
