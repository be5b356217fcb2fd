"""A score as a reader finds it in any format: note heads and signs, placed by bar and offset."""

import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from jointpianist.errors import JpdError
from jointpianist.formats.doubts import Doubts
from jointpianist.music import limits, words
from jointpianist.music.score import DirectionKind, Jump
from jointpianist.music.tempo_words import metronome_mark
from jointpianist.music.text import BAR_REPEAT, with_signs

Barline = Literal["", "double", "final"]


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
    passes: tuple[int, ...] = ()  # the times through its bar at which it is played, if not all
    onset_quarters: float = 0.0  # known once the bars' lengths are


@dataclass(slots=True)
class Sign:
    """A direction, or one end of a line.

    Two kinds change the notes instead: `forced` is sf and its kin, and `doubling` adds notes `value` octaves away.
    """

    kind: DirectionKind | Literal["forced", "doubling"]
    bar: int
    offset_quarters: float
    value: float = 0.0
    text: str = ""
    part: int = 0
    line: str = ""  # the label shared by both ends of a hairpin, a pedal line or the dashes after a word
    stop: bool = False
    staff: int = 0  # 0 for every staff of the part
    step_quarters: float = 0.5
    passes: tuple[int, ...] = ()
    length_quarters: float | None = None  # if it says itself how long it lasts
    in_beats: bool = False  # a tempo that counts the bar's beats, whatever value they have


class Words(NamedTuple):
    """Text whose meaning depends on the signs around it."""

    text: str
    bar: int
    offset_quarters: float
    part: int
    staff: int


class Echo(NamedTuple):
    """A sign that repeats the bar so many before, or the last `quarters`, where the file has no notes of its own."""

    bar: int
    part: int
    staff: int  # 0 for every staff of the part
    bars_back: int = 1
    quarters: float = 0.0


@dataclass(slots=True)
class RawBar:
    """None stands for what the bar before had."""

    length_quarters: float = 0.0
    time: tuple[int, int] | None = None
    fifths: int | None = None
    number: int | None = None
    continues: bool = False  # with no number of its own, it may be the rest of a bar that a repeat sign divides
    barline: Barline = ""  # at its end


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
    words: list[Words] = field(default_factory=list)
    echoes: list[Echo] = field(default_factory=list)
    doubts: Doubts = field(default_factory=Doubts)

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

    def is_accompanied(self, part: int) -> bool:
        return len(self.parts) > 1 and not self.parts[part].keyboard

    def check_size(self) -> None:
        if max(len(self.words), len(self.echoes), len(self.signs), len(self.jumps)) > limits.DIRECTIONS:
            raise JpdError(f"more than the limit of {limits.DIRECTIONS:,} directions")

    def add_route(self, repeats: str, sections: list[range]) -> None:
        """Keep the orders of sections that a file lists, "all" first, unless that one has a slip that loses bars."""
        if sum(map(len, sections)) > limits.BARS:
            raise JpdError(f"with its repeats the score is longer than the limit of {limits.BARS:,} bars")
        order = tuple(bar for section in sections for bar in section)
        if order and all(sections) and ("all" in self.routes or (repeats, len(set(order))) == ("all", len(self.bars))):
            self.routes[repeats] = order
        elif sections and repeats == "all":
            self.doubts.add(0, "the file's list of sections does not fit its bars, so the repeat signs are followed")

    def add_dynamic(self, sign: str, bar: int, offset_quarters: float, part: int, staff: int = 0) -> None:
        level, forced = words.dynamic(sign)
        if forced:
            self.signs.append(Sign("forced", bar, offset_quarters, part=part, staff=staff))
        if level is not None:
            self.signs.append(Sign("dynamic", bar, offset_quarters, level, sign, part))

    def add_words(self, text: str, bar: int, offset_quarters: float, part: int, line: str = "", staff: int = 0) -> None:
        """Add whatever some text means. What it says of the route waits until all the bars are known."""
        text = with_signs(text)
        self.words.append(Words(text, bar, offset_quarters, part, staff))
        self.check_size()
        if words.dynamic(text) != (None, False):
            self.add_dynamic(text, bar, offset_quarters, part)
            return
        for kind, value in words.meanings(text):
            sign = Sign(kind, bar, offset_quarters, value, text, part, line)
            if kind == "tempo" and (figure := metronome_mark(text)):
                sign.in_beats = figure.quarters is None
            elif kind == "soft_pedal":
                sign.line, sign.stop, sign.value = line if value and line else kind, not value, 0
            elif kind == "swing":
                sign.step_quarters = words.swing_step(text)
            self.signs.append(sign)
        if text == BAR_REPEAT:
            self.echoes.append(Echo(bar, part, staff))
        elif (octaves := words.doubling(text)) is not None:
            self.signs.append(Sign("doubling", bar, offset_quarters, octaves, text, part, line, staff=staff))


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
