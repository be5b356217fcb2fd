"""Make the staves of a bar agree on its length."""

from collections import defaultdict
from dataclasses import dataclass, field

from jointpianist.formats.raw import Head, RawScore
from jointpianist.music.score import CLOSE_QUARTERS


@dataclass(slots=True)
class StaffBar:
    """What one staff holds in one bar."""

    bar: int
    time: tuple[int, int]
    end_quarters: float = 0.0
    heads: list[Head] = field(default_factory=list)

    @property
    def full_quarters(self) -> float:
        return 4 * self.time[0] / self.time[1]


def fit_bars(raw: RawScore, staves: list[StaffBar]) -> None:
    by_bar: dict[int, list[StaffBar]] = defaultdict(list)
    for staff in staves:
        by_bar[staff.bar].append(staff)
    for index, together in by_bar.items():
        bar, longest = raw.bars[index], max(together, key=lambda staff: staff.full_quarters)
        full = longest.full_quarters
        if abs(longest.end_quarters - full) < CLOSE_QUARTERS:
            bar.time = longest.time
            for staff in together:
                _stretch(staff, full)
        if full < bar.length_quarters < full + 1:  # exporters leave scraps of rests behind tuplets
            ends = (head.offset_quarters + head.value_quarters for staff in together for head in staff.heads)
            if max(ends, default=0.0) < full + CLOSE_QUARTERS:
                bar.length_quarters = full


def _stretch(staff: StaffBar, quarters: float) -> None:
    """A full bar of 2/4 under one of 6/8 takes the same time."""
    if staff.full_quarters < quarters and abs(staff.end_quarters - staff.full_quarters) < CLOSE_QUARTERS:
        for head in staff.heads:
            head.offset_quarters *= quarters / staff.full_quarters
            head.value_quarters *= quarters / staff.full_quarters
