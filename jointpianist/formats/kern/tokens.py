"""What the characters of one kern token say."""

import re
from dataclasses import dataclass
from functools import lru_cache

from jointpianist.errors import JpdError
from jointpianist.music.pitch import spelled
from jointpianist.music.score import Mark

_MARKS = {
    "'": Mark.STACCATO,
    "`": Mark.STACCATISSIMO,
    "~": Mark.TENUTO,
    "^^": Mark.MARCATO,
    "^": Mark.ACCENT,
    "z": Mark.MARCATO,
    ";": Mark.FERMATA,
    ":": Mark.ARPEGGIO,
    "t": Mark.TRILL | Mark.UPPER_SEMITONE,
    "T": Mark.TRILL | Mark.UPPER_TONE,
    "m": Mark.MORDENT | Mark.LOWER_SEMITONE,
    "M": Mark.MORDENT | Mark.LOWER_TONE,
    "w": Mark.INVERTED_MORDENT | Mark.UPPER_SEMITONE,
    "W": Mark.INVERTED_MORDENT | Mark.UPPER_TONE,
    "H": Mark.GLISSANDO,
    "S": Mark.TURN,
    "$": Mark.INVERTED_TURN,
}
_SIGNS = re.compile("|".join(map(re.escape, _MARKS)))


@dataclass(frozen=True)
class Token:
    """One note or rest; a chord is several, with spaces between."""

    quarters: float | None  # None where a chord's note leaves its value to the first
    note: tuple[int, int] | None  # pitch and spelling
    grace: bool
    marks: int
    tie_start: bool
    tie_stop: bool
    slurs: tuple[tuple[str, bool], ...]


@lru_cache(4096)
def is_token(text: str) -> bool:
    return len(text) <= 100 and re.search(r"[a-gA-Gr\d]", text) is not None


@lru_cache(4096)
def read_token(text: str) -> Token:
    name = None if "r" in text else re.search(r"([a-gA-G])\1*", text)
    quarters, grace = _quarters(text), "q" in text.lower()
    if not is_token(text):
        raise JpdError(f"{text[:20]!r} is neither a note nor a rest")
    note = None
    if name:
        octave = 3 + len(name[0]) if name[0].islower() else 4 - len(name[0])
        note = spelled(name[1].upper(), text.count("#") - text.count("-"), octave)
    marks = Mark.SLASHED if text.count("q") == 1 else Mark(0)
    for sign in _SIGNS.findall(text):
        marks |= _MARKS[sign]
    slurs = tuple((f"{text.count('&')} {depth}", sign == "(") for sign in ")(" for depth in range(text.count(sign)))
    return Token(quarters, note, grace, marks.value, "[" in text or "_" in text, "]" in text or "_" in text, slurs)


def _quarters(text: str) -> float | None:
    """4 is a quarter, 12 a triplet eighth, 0 a breve, and 3%2 two thirds of a whole note."""
    found = re.search(r"(\d{1,6})(?:%(\d{1,6}))?", text)
    if found is None:
        return None
    plain = 4 * int(found[2] or 1) / int(found[1]) if int(found[1]) else 4.0 * 2 ** len(found[1])
    return plain * (2 - 0.5 ** text.count("."))
