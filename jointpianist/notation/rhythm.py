"""Turn the lengths of one voice's notes and rests in a bar into written values, ties and tuplets."""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from itertools import pairwise
from math import gcd, inf
from typing import NamedTuple

from jointpianist.notation.metre import QUARTER, Frame, Span, divide, equal_parts, is_compound

_NAMES = ("breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th", "512th", "1024th")
VALUE_NAMES = {8 * QUARTER >> halvings: name for halvings, name in enumerate(_NAMES)}
_FINEST = min(VALUE_NAMES)
# length: (undotted value, dots)
WRITABLE = {
    2 * base - (base >> dots): (base, dots) for base in VALUE_NAMES for dots in range(3) if base >> dots >= _FINEST
}


class Tuplet(NamedTuple):
    """`actual` notes of the value `unit` in the time of `normal`."""

    start: int
    end: int
    actual: int
    normal: int
    unit: int


class Figure(NamedTuple):
    """One written value. Several in a row for the same event are tied, or are a run of rests."""

    start: int
    end: int
    base: int
    dots: int
    event: int
    tuplet: Tuplet | None


@lru_cache(maxsize=4096)
def write_rhythm(frame: Frame, cuts: tuple[int, ...], rests: tuple[bool, ...]) -> tuple[Figure, ...]:
    """The figures for events that fill a bar: event n lasts from `cuts[n]` to `cuts[n + 1]`."""
    bar = divide(frame)[0]
    voice = _Voice(frame, cuts, rests)
    figures: list[Figure] = []
    position = frame.start
    if voice.compound or any(cut % _FINEST for cut in cuts):
        for tuplet in voice.find_tuplets(bar)[1]:
            figures += voice.plain(bar, position, tuplet.start) + voice.within(tuplet)
            position = tuplet.end
    return tuple(figures + voice.plain(bar, position, frame.end))


class _Voice:
    def __init__(self, frame: Frame, cuts: tuple[int, ...], rests: tuple[bool, ...]) -> None:
        self.frame, self.cuts, self.rests = frame, cuts, rests
        self.compound = is_compound(frame.beats, frame.unit) and frame.unit >= 8

    def events(self, start: int, end: int) -> list[tuple[int, int, int]]:
        """Each event's index and the part of it that lies between two ticks."""
        start, end = max(start, self.frame.start), min(end, self.frame.end)
        if start >= end:
            return []
        first, last = bisect_right(self.cuts, start), bisect_left(self.cuts, end)
        edges = (start, *self.cuts[first:last], end)
        return [(event, *pair) for event, pair in enumerate(pairwise(edges), first - 1)]

    def plain(self, span: Span, start: int, end: int) -> list[Figure]:
        return [
            Figure(left, right, *WRITABLE[right - left], event, None)
            for event, onset, offset in self.events(start, end)
            for left, right in _split(span, onset, offset, self.rests[event], self.compound)
        ]

    def within(self, tuplet: Tuplet) -> list[Figure]:
        origin, _, actual, normal, unit = tuplet
        written = equal_parts(0, actual, unit)
        return [
            Figure(
                origin + left * normal // actual,
                origin + right * normal // actual,
                *WRITABLE[right - left],
                event,
                tuplet,
            )
            for event, onset, offset in self.events(tuplet.start, tuplet.end)
            for left, right in _split(
                written,
                (onset - origin) * actual // normal,
                (offset - origin) * actual // normal,
                self.rests[event],
                True,
            )
        ]

    def find_tuplets(self, span: Span) -> tuple[float, list[Tuplet]]:
        """The tuplets that write a span with least clutter, and how much that is."""
        inner = self.cuts[bisect_right(self.cuts, span.start) : bisect_left(self.cuts, span.end)]
        binary = not any(cut % _FINEST for cut in inner)
        if binary and not (self.compound and inner and span.uneven_parts):
            return _clutter(self.plain(span, span.start, span.end)), []
        cost, tuplets = inf, []
        if span.length > QUARTER // 16:
            found = [self.find_tuplets(part) for part in span.parts]
            cost, tuplets = sum(each for each, _ in found), [tuplet for _, some in found for tuplet in some]
            if binary and not tuplets:
                cost = _clutter(self.plain(span, span.start, span.end))
        own = (
            _tuplet_over(span, inner, binary) if self.frame.start <= span.start and span.end <= self.frame.end else None
        )
        if own is not None:
            figures = self.within(own)
            own_cost = _clutter(figures) + 0.5
            if own_cost < cost and not (binary and any(self.rests[figure.event] for figure in figures)):
                return own_cost, [own]
        return cost, tuplets


def _clutter(figures: list[Figure]) -> float:
    return sum(1 + 0.2 * figure.dots + 10 * (figure.base < QUARTER // 32) for figure in figures)


def _tuplet_over(span: Span, inner: tuple[int, ...], binary: bool) -> Tuplet | None:
    """The tuplet that fills a span and has a place for each cut in it, unless no engraver would write that."""
    length = span.length
    steps = length // gcd(length, *(cut - span.start for cut in inner))
    if steps == 6 and len(inner) == 5 and length <= QUARTER and not binary:
        return Tuplet(span.start, span.end, 6, 4, length // 4) if length // 4 in VALUE_NAMES else None
    if length > QUARTER // 16 and all(part.start in inner for part in span.parts[1:]):
        return None  # each part can speak for itself
    if binary:
        if steps not in (2, 4, 8) or len(span.parts) != 3 or length > 3 * QUARTER // 2 or 2 * len(inner) < steps:
            return None
        normal = 6 if steps == 8 else 3
        return Tuplet(span.start, span.end, steps, normal, length // normal)
    actual = _odd_part(steps)
    if length > QUARTER and steps != actual:
        return None
    normal = _odd_part(length // _FINEST)
    while 2 * normal < actual:
        normal *= 2
    if length // normal not in VALUE_NAMES or length * actual // (normal * steps) < _FINEST:
        return None
    return Tuplet(span.start, span.end, actual, normal, length // normal)


def _odd_part(number: int) -> int:
    return number // (number & -number)


@lru_cache(maxsize=8192)
def _split(span: Span, start: int, end: int, rest: bool, ternary: bool) -> tuple[tuple[int, int], ...]:
    """Cut a note or rest into writable values that leave the beats visible.

    `ternary` allows one rest for the first two of three parts, which is wrong in 3/4 and right in 6/8 and in triplets.
    """
    length = end - start
    if length == span.length and length in WRITABLE and WRITABLE[length][1] < 2:
        return ((start, end),)
    parts = span.parts
    touched = [part for part in parts if part.start < end and start < part.end]
    if len(touched) == 1:
        return _split(touched[0], start, end, rest, ternary)
    first, last = touched[0], touched[-1]
    if length in WRITABLE and _reads_as_one(touched, start, end, rest, ternary and first is parts[0]):
        return ((start, end),)
    if start > first.start:
        return _split(first, start, first.end, rest, ternary) + _split(span, first.end, end, rest, ternary)
    cut = last.start if end < last.end or not rest or len(touched) <= 3 else touched[2].start
    if len(touched) > 4:  # a long bar or tuplet: take four parts at a time
        cut = touched[4].start
    return _split(span, start, cut, rest, ternary) + _split(span, cut, end, rest, ternary)


def _reads_as_one(touched: list[Span], start: int, end: int, rest: bool, rests_join: bool) -> bool:
    """Whether a single value may cross the boundaries between these parts."""
    first, last = touched[0], touched[-1]
    if any(part.length != first.length for part in touched):
        return False
    if (start, end) == (first.start, last.end):
        return WRITABLE[end - start][1] < 2 and (rests_join or not rest)
    if len(touched) > 2 or first.length not in VALUE_NAMES:
        return False
    eighth = first.length / 4  # of the two parts together
    place = ((start - first.start) / eighth, (end - first.start) / eighth)
    if rest:
        return place == (0, 6) and first.length < QUARTER
    return place in ((0, 6), (2, 6), (2, 8)) or (place == (0, 7) and first.length <= QUARTER)
