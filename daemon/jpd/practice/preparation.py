"""What the studio makes of a score for one practice."""

from collections.abc import Sequence
from typing import NamedTuple

from jointpianist.duet.part import Part
from jointpianist.practice.follower import Follower


class Preparation(NamedTuple):
    title: str
    bars: int
    warnings: tuple[str, ...]
    bar_index: int
    follower: Follower
    staff: int | None = None  # the pianist's, in a duet
    part: Part | None = None  # jpd's
    own: Sequence[str] = ()  # the ids of jpd's notes
