"""A score as a reader finds it in any format: note heads and signs, placed by bar and offset."""

import re
from dataclasses import dataclass, field
from typing import Literal

from jointpianist.errors import JpdError
from jointpianist.music import limits, words
from jointpianist.music.score import DirectionKind, Jump


@dataclass(slots=True)
class Head:
    """One printed note. The heads of a voice are listed in the order in which they are printed."""

    bar: int
    offset_quarters: float
    value_quarters: float
    pitch: int
    spelling: int
    part: int
    staff: int
    voice: str
    id: str = ""
    marks: int = 0
    grace: int = 0  # any number above 0 from a reader
    in_chord: bool = False  # it shares the stem of the head before it
    tie_start: bool = False
    tie_stop: bool = False
    slurs: tuple[tuple[str, bool], ...] = ()  # each slur's label, and whether it starts here or stops
    onset_quarters: float = 0.0  # known once the bars' lengths are


@dataclass(slots=True)
class Sign:
    """A direction, or one end of a line. `forced` is sf and its kin, which become a mark on the notes there."""

    kind: DirectionKind | Literal["forced"]
    bar: int
    offset_quarters: float
    value: float = 0.0
    text: str = ""
    part: int = 0
    line: str = ""  # the label shared by both ends of a hairpin, a pedal line or the dashes after a word
    stop: bool = False
    staff: int = 0  # 0 for every staff of the part


@dataclass(slots=True)
class RawBar:
    """None stands for what the bar before had."""

    length_quarters: float = 0.0
    time: tuple[int, int] | None = None
    fifths: int | None = None
    number: int | None = None
    continues: bool = False  # with no number of its own, it may be the rest of a bar that a repeat sign divides


@dataclass(slots=True)
class Part:
    keyboard: bool = False  # by its name or its MIDI program


@dataclass
class RawScore:
    parts: list[Part] = field(default_factory=list)
    bars: list[RawBar] = field(default_factory=list)
    heads: list[Head] = field(default_factory=list)
    signs: list[Sign] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    routes: dict[str, tuple[int, ...]] = field(default_factory=dict)
    title: str = ""
    composer: str = ""
    percussion: bool = False  # some was left out
    _texts: int = 0

    def bar(self, index: int) -> RawBar:
        """The bar at this index, which is added if it is new."""
        while len(self.bars) <= index:
            if len(self.bars) >= limits.BARS:
                raise JpdError(f"more than the limit of {limits.BARS:,} bars")
            self.bars.append(RawBar())
        return self.bars[index]

    def add_head(self, head: Head) -> None:
        if len(self.heads) >= limits.NOTES:
            raise JpdError(f"more than the limit of {limits.NOTES:,} notes")
        self.heads.append(head)

    def add_part(self, keyboard: bool) -> int:
        """The index of a new part."""
        if len(self.parts) >= limits.STAVES:
            raise JpdError(f"more than the limit of {limits.STAVES} parts")
        self.parts.append(Part(keyboard))
        return len(self.parts) - 1

    def check_size(self) -> None:
        if max(self._texts, len(self.signs), len(self.jumps)) > limits.DIRECTIONS:
            raise JpdError(f"more than the limit of {limits.DIRECTIONS:,} directions")

    def add_route(self, repeats: str, sections: list[range]) -> None:
        """Keep the orders of sections that a file lists, "all" first, unless that one has a slip that loses bars."""
        if sum(map(len, sections)) > limits.BARS:
            raise JpdError(f"with its repeats the score is longer than the limit of {limits.BARS:,} bars")
        order = tuple(bar for section in sections for bar in section)
        if order and all(sections) and ("all" in self.routes or (repeats, len(set(order))) == ("all", len(self.bars))):
            self.routes[repeats] = order

    def add_dynamic(self, sign: str, bar: int, offset_quarters: float, part: int, staff: int = 0) -> None:
        level, forced = words.dynamic(sign)
        if forced:
            self.signs.append(Sign("forced", bar, offset_quarters, part=part, staff=staff))
        if level is not None:
            self.signs.append(Sign("dynamic", bar, offset_quarters, level, sign, part))

    def add_words(self, text: str, bar: int, offset_quarters: float, part: int, line: str = "") -> None:
        """Add whatever some text means: directions, a jump or nothing."""
        self._texts += 1
        self.check_size()
        text = " ".join(text.split())
        if words.dynamic(text) != (None, False):
            self.add_dynamic(text, bar, offset_quarters, part)
            return
        self.signs += [
            Sign(kind, bar, offset_quarters, value, text, part, line) for kind, value in words.meanings(text)
        ]
        if kind := words.jump(text):
            self.jumps.append(Jump(kind, bar))


def is_keyboard(name: str) -> bool:
    return (
        re.search(r"pian|pno|\bpf|[kc]lav|cemb|harpsi|keyb|fl[uü]gel|orga?[ncu]|orgel|harmonium", name, re.I)
        is not None
    )


def unique_ids(given: list[str]) -> list[str]:
    """The ids as given, with a new one, n1, n2, ... by position, for each that is missing or used twice."""
    taken = set(given)
    if len(taken) == len(given) and "" not in taken:
        return given
    ids, seen = [], {""}
    for position, name in enumerate(given, 1):
        if name in seen:
            name = f"n{position}"
            while name in taken:
                name += "x"
        seen.add(name)
        ids.append(name)
    return ids
