"""How a bar divides into beats, and beats into their parts."""

from functools import lru_cache
from typing import NamedTuple

from jointpianist.music.signatures import beat_quarters as beat_quarters
from jointpianist.music.signatures import is_compound as is_compound

# Ticks in a quarter note: whole numbers for every value down to a 1024th and every tuplet up to 27.
QUARTER = 256 * 27 * 25 * 7 * 11 * 13 * 17 * 19 * 23
_UNITS = (1, 2, 4, 8, 16, 32)
_GROUPS = {4: (2, 2), 5: (3, 2), 7: (2, 2, 3), 8: (4, 4)}
_LONGEST_COUNT = 16  # beats; a longer bar is counted in fours


class Frame(NamedTuple):
    """A bar's time signature, and the ticks of such a bar that it fills. A pickup bar starts late."""

    beats: int
    unit: int
    start: int
    end: int


class Span(NamedTuple):
    """A stretch of a bar and the parts that a reader counts in it. With no parts given, it halves."""

    start: int
    end: int
    uneven_parts: tuple["Span", ...] = ()

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def parts(self) -> tuple["Span", ...]:
        middle = (self.start + self.end) // 2
        return self.uneven_parts or (Span(self.start, middle), Span(middle, self.end))


def unit_ticks(unit: int) -> int:
    """The value that a time signature's lower figure names; a quarter if it names none."""
    return 4 * QUARTER // unit if unit in _UNITS else QUARTER


def equal_parts(start: int, count: int, length: int) -> Span:
    return Span(
        start, start + count * length, tuple(Span(start + n * length, start + (n + 1) * length) for n in range(count))
    )


@lru_cache(maxsize=256)
def divide(frame: Frame) -> tuple[Span, tuple[int, ...]]:
    """The bar as a tree of spans, and the ticks at which its beams start afresh."""
    unit = unit_ticks(frame.unit)
    compound = is_compound(frame.beats, frame.unit)
    beat = 3 * unit if compound else unit
    count = -(-max(frame.end, frame.beats * unit) // beat)  # a cadenza holds more than its time signature
    beats = [equal_parts(n * beat, 3, unit) if compound else Span(n * beat, (n + 1) * beat) for n in range(count)]
    groups, first = [], 0
    for size in _GROUPS.get(count, (count,)):
        groups.append(_joined(beats[first : first + size]))
        first += size
    if count > _LONGEST_COUNT:
        groups = beats
        while len(groups) > 4:
            groups = [_joined(groups[first : first + 4]) for first in range(0, len(groups), 4)]
    if unit >= QUARTER:
        beams = range(0, count * beat, min(unit, 2 * QUARTER))
        return _joined(groups), tuple(beams)
    return _joined(groups), tuple(span.start for span in (beats if compound or count > 8 else groups))


def _joined(spans: list[Span]) -> Span:
    return spans[0] if len(spans) == 1 else Span(spans[0].start, spans[-1].end, tuple(spans))
