"""The numbers in MusicXML, as files really give them."""

import re
from functools import lru_cache

from jointpianist.errors import JpdError

_NAMES = ["maxima", "long", "breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th"]
TYPE_QUARTERS = {name: 32 / 2**index for index, name in enumerate([*_NAMES, "512th", "1024th"])}


@lru_cache(1024)
def number(text: str | None, default: float = 0.0) -> float:
    """A number on which the notes depend: anything else in its place is refused."""
    if text is None:
        return default
    try:
        if abs(value := float(text)) < 1e12:
            return value
    except ValueError:
        if not text.strip():
            return default
    raise JpdError(f"{text.strip()[:20]!r} stands where a number belongs")


@lru_cache(1024)
def first_number(text: str | None, default: float = 0.0) -> float:
    """The first number in free text such as "c. 60-66"."""
    found = re.search(r"\d{1,6}(\.\d+)?", text or "")
    return float(found[0]) if found else default


def whole_numbers(text: str | None) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d{1,6}", text or "")]
