"""Time signatures and their beats; and signatures, keys and tempos as people type them."""

import math
import re
import unicodedata

from jointpianist.errors import JpdError
from jointpianist.music.pitch import FIFTHS

_NAMED_TIMES = {
    **dict.fromkeys(("c", "𝄴", "common", "commontime"), (4, 4)),
    **dict.fromkeys(("c|", "¢", "₵", "𝄵", "cut", "cuttime", "allabreve"), (2, 2)),
}
_ALTERS = {"": 0, "#": 1, "♯": 1, "sharp": 1, "is": 1, "b": -1, "♭": -1, "flat": -1, "es": -1, "s": -1, "♮": 0}
_KEY = re.compile(r"([a-h])[ -]?(#|♯|sharp|is|b|♭|flat|es|(?<=[ae])s|♮|)[ :-]?(major|maj|dur|minor|min|moll|m|)", re.I)


def is_compound(beats: int, unit: int) -> bool:
    """Whether the beat is a dotted note, as in 6/8, 6/4 and 3/8."""
    return beats % 3 == 0 and (beats > 3 or unit >= 8)


def beat_quarters(beats: int, unit: int) -> float:
    """The value that a musician counts in this time signature."""
    return (12 if is_compound(beats, unit) else 4) / unit


def is_time(beats: int, unit: int) -> bool:
    """Whether a file's time signature can be a bar's."""
    return 1 <= beats <= 1024 and 1 <= unit <= 1024


def parse_time(text: str) -> tuple[int, int]:
    """The beats and the unit of "6/8", "3+2/8", "C" or "cut"."""
    plain = "".join(unicodedata.normalize("NFKC", text).lower().split()).replace("⁄", "/")
    if plain in _NAMED_TIMES:
        return _NAMED_TIMES[plain]
    if found := re.fullmatch(r"(\d{1,2}(?:\+\d{1,2})*)/(1|2|4|8|16|32)", plain):
        beats = sum(map(int, found[1].split("+")))
        if 1 <= beats <= 32:
            return beats, int(found[2])
    raise JpdError(f"{text!r} is not a time signature: write it as 3/4, 6/8 or C")


def check_tempo(tempo: float | None) -> None:
    if tempo is not None and not (math.isfinite(tempo) and tempo > 0):
        raise JpdError(f"a tempo is a number of quarter notes a minute above 0, not {tempo}")


def parse_key(text: str) -> int:
    """The sharps (or, below 0, flats) of "Eb", "e♭", "F#m" or "c# minor". A key is major unless it says minor."""
    found = _KEY.fullmatch(" ".join(unicodedata.normalize("NFKC", text).split()))
    if found is None:
        raise JpdError(f"{text!r} is not a key: write it as Eb, F# or c# minor")
    letter, accidental, mode = found[1].upper(), found[2].lower(), found[3]
    german_b_flat = letter == "B" and not accidental and mode.lower() in ("dur", "moll")
    minor = mode == "m" or mode.lower() in ("minor", "min", "moll")
    fifths = FIFTHS[letter.replace("H", "B")] + 7 * (_ALTERS[accidental] - german_b_flat) - 3 * minor
    return fifths if abs(fifths) <= 7 else fifths - 12 * (1 if fifths > 0 else -1)  # G sharp major is A flat major
