"""MusicXML's chord symbols, to and from the text that a lead sheet prints."""

import re

from jointpianist.formats.musicxml.markup import xml_text
from jointpianist.formats.musicxml.values import number
from jointpianist.formats.xml_tree import Element
from jointpianist.music.harmony import NO_CHORD

KINDS = {
    "major": "", "minor": "m", "augmented": "aug", "diminished": "dim", "dominant": "7", "dominant-seventh": "7",
    "major-seventh": "maj7", "minor-seventh": "m7", "diminished-seventh": "dim7", "augmented-seventh": "aug7",
    "half-diminished": "m7b5", "major-minor": "m(maj7)", "major-sixth": "6", "minor-sixth": "m6",
    "dominant-ninth": "9", "major-ninth": "maj9", "minor-ninth": "m9", "augmented-ninth": "aug9",
    "dominant-11th": "11", "major-11th": "maj11", "minor-11th": "m11",
    "dominant-13th": "13", "major-13th": "maj13", "minor-13th": "m13",
    "suspended-second": "sus2", "suspended-fourth": "sus4", "power": "5", "pedal": "5(no5)",
    "Neapolitan": "", "Italian": "7(no5)", "French": "7b5", "German": "7", "Tristan": "m7b5",
}  # fmt: skip
_NAMES = {suffix: kind for kind, suffix in reversed(KINDS.items())}


def chord_symbol(harmony: Element) -> str | None:
    """None for an analysis, which has numerals and no root."""
    kind, root = harmony.find("kind"), _note(harmony, "root")
    if not root or harmony.get("type") == "alternate":
        return None
    name, printed = ("major", "") if kind is None else ((kind.text or "").strip(), kind.get("text", ""))
    if name == "none":
        return NO_CHORD
    suffix = KINDS.get(name, printed or name.replace("other", ""))
    for degree in harmony.iterfind("degree") if name in KINDS or not printed else ():
        verb = {"add": "add", "subtract": "no"}.get(degree.findtext("degree-type", "").strip(), "add")
        suffix += (
            f"({verb}{_accidental(degree.findtext('degree-alter'))[:1]}{degree.findtext('degree-value', '').strip()})"
        )
    bass = _note(harmony, "bass")
    return root + suffix + (bass and f"/{bass}")


def _note(harmony: Element, role: str) -> str:
    return harmony.findtext(f"{role}/{role}-step", "").strip() + _accidental(harmony.findtext(f"{role}/{role}-alter"))


def _accidental(alter: str | None) -> str:
    sharps = max(min(round(number(alter)), 2), -2)
    return "#" * sharps + "b" * -sharps


def harmony_contents(symbol: str) -> str:
    found = re.fullmatch(r"([A-G])([#b]{0,2})(.*?)(?:/([A-G])([#b]{0,2}))?", symbol)
    if found is None:
        return f'<root><root-step text="">C</root-step></root><kind text="{xml_text(symbol)}">none</kind>'
    kind = f'<kind text="{xml_text(found[3])}">{_NAMES.get(found[3], "other")}</kind>'
    return _note_xml("root", found[1], found[2]) + kind + (_note_xml("bass", found[4], found[5]) if found[4] else "")


def _note_xml(role: str, step: str, signs: str) -> str:
    alter = signs and f"<{role}-alter>{signs.count('#') - signs.count('b')}</{role}-alter>"
    return f"<{role}><{role}-step>{step}</{role}-step>{alter}</{role}>"
