"""The tuplets that an MEI document marks by a span or by attributes, and not by nesting."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from jointpianist.formats.mei.values import name_of, named_by, printed_quarters, readings, tuplet_ratio, whole
from jointpianist.formats.xml_tree import Element

_LONGEST = 512  # events in one tuplet


def tuplet_scales(score: Element) -> tuple[dict[Element, float], set[Element]]:
    """What the value of each note, chord or rest is multiplied by, and the bars in which that is a guess."""
    scales: dict[Element, float] = {}
    spans = score.xpath(".//tupletSpan")
    if not spans and not score.xpath("boolean(.//*[@tuplet])"):
        return scales, set()
    voices: dict[tuple[int, int], list[Element]] = defaultdict(list)
    for measure in score.iter("measure"):
        for above, staff in enumerate((item for item in readings(measure) if item.tag == "staff"), 1):
            for before, layer in enumerate((item for item in readings(staff) if item.tag == "layer"), 1):
                voices[whole(staff, "n", above), whole(layer, "n", before)] += _events(layer)
    places = {
        name_of(member): (voice, index)
        for voice, events in voices.items()
        for index, event in enumerate(events)
        for member in event.iter("note", "chord", "rest", "space")
    }
    for span in spans:
        names = [name for link in ("startid", "plist", "endid") for name in named_by(span, link) if name in places]
        if len(names) > 1:
            (voice, first), (other, last) = places[names[0]], places[names[-1]]
            listed = [voices[places[name][0]][places[name][1]] for name in names]
            events = voices[voice][first : min(last + 1, first + _LONGEST)] if voice == other else listed
            if events and not _is_nested(events, tuplet_ratio(span)):
                scales |= {event: scales.get(event, 1) * tuplet_ratio(span) for event in events}
    guessed: set[Element] = set()
    spanned = set(scales)
    for events in voices.values():
        for group in _groups(events):
            if spanned.isdisjoint(group) and not any(event.xpath("@num | ancestor::tuplet") for event in group):
                ratio = _likely_ratio(group, scales)
                scales |= {event: scales.get(event, 1) * ratio for event in group}
                guessed.update(group[0].iterancestors("measure") if ratio != 2 / 3 else ())
    return scales, guessed


def _events(parent: Element) -> Iterator[Element]:
    for item in readings(parent):
        if item.tag in ("note", "chord", "rest", "space"):
            yield item
        else:
            yield from _events(item)


def _is_nested(events: list[Element], ratio: float) -> bool:
    """Whether a <tuplet> already says what a span does."""
    return any(
        tuplet_ratio(tuplet) == ratio and list(_events(tuplet)) == events
        for tuplet in events[0].iterancestors("tuplet")
    )


def _groups(events: list[Element]) -> Iterator[list[Element]]:
    """From each "i1" to its "t1", the inner ones first."""
    begun: dict[str, int] = {}
    for index, event in enumerate(events):
        for end in dict.fromkeys(" ".join(note.get("tuplet", "") for note in event.iter()).split()):
            if end[0] == "i":
                begun[end[1:]] = index
            elif end[0] == "t" and index - (first := begun.pop(end[1:], -_LONGEST)) < _LONGEST:
                yield events[first : index + 1]


def _likely_ratio(group: list[Element], scales: dict[Element, float]) -> float:
    """Three in the time of two, five or seven in that of four; two or four in that of three."""
    values, value = [], 1.0
    for event in (event for event in group if not event.get("grace")):
        value = next(filter(None, map(printed_quarters, event.iter("chord", "note", "rest", "space"))), value)
        values.append(value * scales.get(event, 1))
    count = Fraction(sum(values)).limit_denominator(1024).numerator or 3
    while count % 2 == 0:
        count //= 2
    if count == 1:
        return 3 / 2 if len(values) < 4 else 3 / 4
    return 2 / 3 if count == 9 and len(values) != 9 else (1 << count.bit_length() - 1) / count
