"""All that the accompanist knows beforehand: the pianist's chords in turn, and its own notes from each to the next."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

OPENING = -1  # the index of the cue before the pianist's first chord


class Note(NamedTuple):
    """One of jpd's. Planned seconds stretch with the pianist's tempo; `lead_seconds` do not."""

    quarters: float  # after its cue
    along: float  # likewise, in planned seconds
    lead_seconds: float  # how much later than its beat it is struck; below 0 for a grace note
    length: float  # planned seconds
    pitch: int
    velocity: int
    bar: int  # index in the printed score
    joined: bool  # it lasts until the next cue, or longer
    marked: float  # `along` as the marks have it, with no rubato


@dataclass(slots=True)
class Cue:
    """A chord or single note of the pianist's, and what follows until their next."""

    keys: dict[int, float]  # the pitches, each with the velocity that the rendering gives it
    graces: frozenset[int]  # the pitches that lead to it
    ornaments: frozenset[int]  # those that may be added while it lasts
    place: tuple[int, float]  # the printed bar, and quarter notes into it
    opens_bar: bool
    quarters: float  # to the next cue
    clock: float  # planned seconds from the beginning
    seconds: float  # planned, to the next cue
    breath: float  # the log of how much longer that is than marked
    reach_quarters: float  # how far past it jpd plays on when it does not come
    free: bool  # nobody can tell when the next comes, or which it is: a fermata, or a repeat sign
    notes: list[Note]
    figures: tuple[Hashable, ...] = ()  # its rhythm, and its tune: a pianist times each alike whenever it returns
    forks: list[int] = field(default_factory=list)  # the cues that may follow it if a repeat goes otherwise


@dataclass(frozen=True, eq=False)
class Part:
    """The cues are in the order of playing, with all repeats. In a loop their indices count on, lap after lap."""

    cues: list[Cue]
    opening: Cue  # it has no keys. Its notes are the introduction
    first: int  # the cue that follows it
    looped: bool
    by_id: dict[str, list[int]]  # for each of the pianist's printed notes, the cues that it belongs to

    def __getitem__(self, index: int) -> Cue:
        return self.opening if index == OPENING else self.cues[index % len(self.cues)]

    def after(self, index: int) -> int | None:
        if index == OPENING:
            return self.first
        return index + 1 if self.looped or index + 1 < len(self.cues) else None

    def clock(self, index: int) -> float:
        if index == OPENING:
            return self.cues[self.first].clock - self.opening.seconds
        lap = self.cues[-1].clock + self.cues[-1].seconds - self.cues[0].clock
        return self[index].clock + lap * (index // len(self.cues))

    def find(self, note_id: str | None, near: int) -> int | None:
        """The cue of a printed note: of its passes, the one nearest to this cue."""
        lap = max(near, 0) // len(self.cues) * len(self.cues)
        passes = (lap + index for index in self.by_id.get(note_id or "", ()))
        return min(passes, key=lambda index: abs(index - near), default=None)
