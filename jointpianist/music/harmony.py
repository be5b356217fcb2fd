"""Chord symbols, as the notes that they name."""

import re
from functools import lru_cache
from typing import NamedTuple

from jointpianist.music.pitch import FIFTHS

NO_CHORD = "N.C."

_DEGREES = {1: 0, 2: 2, 3: 4, 4: -1, 5: 1, 6: 3, 7: 5, 9: 2, 11: -1, 13: 3}  # of the major scale, in fifths
_NOTE = r"([A-H])(##?|bb?|x)?"
_SYMBOL = re.compile(
    rf"{_NOTE}(?P<triad>m(?!a[j\d]|a$)(?:in?)?|-|dim|o(?!m)|ø|aug|\+(?![59]))?"
    r"(?P<major>[Mm]aj|MAJ|[Mm]a|MA|M|j|Δ)?(?P<top>69|13|11|[245679])?"
    rf"(?P<rest>(?:sus[24]?|alt|aug|dim|(?:add|no|omit)?[#b+-]?(?:13|11|[2-79])|\+)*)(?:/{_NOTE})?"
)
_SPELLINGS = {"♯": "#", "♭": "b", "°": "o", "º": "o", "Ø": "ø", "△": "Δ", "∆": "Δ", "^": "Δ", "−": "-", "–": "-"}
_LONGEST = 40  # characters


class Chord(NamedTuple):
    """Notes are places on the line of fifths."""

    bass: int
    tones: tuple[int, ...]  # those that say most about the chord first


@lru_cache(1024)
def read_chord(symbol: str) -> Chord | None:
    """The chord of a symbol such as C, F#m7b5 or Bb13(#11)/D, if it is one."""
    text = re.sub(r"[\s(),:]", "", symbol.translate(str.maketrans(_SPELLINGS))).replace("6/9", "69")
    found = _SYMBOL.fullmatch(text.replace("/maj", "maj")) if len(text) <= _LONGEST else None
    if found is None:
        return None
    triad, top, root = found["triad"] or "", int(found["top"] or 0), _spelling(found[1], found[2])
    diminished = triad in ("dim", "o", "ø")
    fifth = -1 if diminished else int(triad in ("aug", "+"))
    degrees = {1: 0, 3: -(diminished or triad[:1] in ("m", "-")), 5: fifth}  # each with its sharps or flats
    if top in (7, 9, 11, 13) or triad == "ø" or (found["major"] == "Δ" and not top):
        degrees[7] = 0 if found["major"] else -2 if triad in ("dim", "o") else -1
    degrees |= dict.fromkeys({2: [2], 4: [4], 6: [6], 69: [6, 9], 9: [9], 11: [9, 11], 13: [9, 13]}.get(top, []), 0)
    if top in (4, 5) or (top == 11 and not degrees[3]):  # an eleventh takes the place of a major third
        del degrees[3]
    for verb, sign, number in re.findall(r"(sus|alt|aug|dim|add|no|omit|)([#b+-]?)(13|11|\d|)", found["rest"]):
        if verb == "sus":
            degrees.pop(3, None)
            degrees[int(number) if number in ("2", "4") else 4] = 0
        elif verb in ("no", "omit"):
            degrees.pop(int(number), None)
        elif verb == "alt":
            degrees |= {5: 1, 7: -1, 9: -1}
        elif verb in ("aug", "dim") or (sign and not number):
            degrees[5] = -1 if verb == "dim" else 1
        elif number:
            degrees[int(number)] = {"#": 1, "+": 1, "b": -1, "-": -1}.get(sign, -(number == "7"))
    order = (3, 4, 7, 6, *((5,) if degrees.get(5) else ()), 13, 11, 9, 2, 5, 1)
    tones = dict.fromkeys(root + _DEGREES[degree] + 7 * degrees[degree] for degree in order if degree in degrees)
    return Chord(_spelling(found[7], found[8]) if found[7] else root, tuple(tones))


def is_no_chord(symbol: str) -> bool:
    return re.fullmatch(r"\W*(n\W*c|no chords?|tacet)\W*", symbol, re.I) is not None


def _spelling(letter: str, accidental: str | None) -> int:
    signs = (accidental or "").replace("x", "##")
    return FIFTHS[letter.replace("H", "B")] + 7 * (2 * signs.count("#") - len(signs))
