"""From the signs that a reader found to directions that know where they end."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from jointpianist.formats.raw import Sign
from jointpianist.music.score import Direction

# What cuts short a line with no end of its own, and how many bars it lasts if nothing does.
_OPEN_ENDED = {
    "hairpin": (("dynamic", "hairpin"), 4),
    "tempo_change": (("tempo", "tempo_change"), 2),
    "pedal": (("pedal",), 1),
}
_SLOWEST_TEMPO, _FASTEST_TEMPO = 5, 1000


def make_directions(signs: list[Sign], bars: np.ndarray) -> tuple[Direction, ...]:
    """Directions in order of onset. What several parts or staves say at once is said once."""
    starts = bars["start_quarters"].tolist()
    total = starts[-1] + float(bars["length_quarters"][-1])
    onsets = [round(_start_of(starts, total, sign.bar) + sign.offset_quarters, 9) for sign in signs]
    placed = [(min(max(onset, 0.0), total), sign) for onset, sign in zip(onsets, signs, strict=True)]
    directions = _once_each(_join_ends(sorted(placed, key=lambda item: (item[0], not item[1].stop))))
    for kind, (enders, usual_bars) in _OPEN_ENDED.items():
        onsets = [direction.onset_quarters for direction in directions if direction.kind in enders] + [total]
        for index, direction in enumerate(directions):
            if direction.kind == kind and direction.end_quarters is None and (direction.value or kind == "pedal"):
                onset = direction.onset_quarters
                bar = bisect_right(starts, onset) - 1
                following = onsets[min(bisect_right(onsets, onset), len(onsets) - 1)]
                in_reach = following <= _start_of(starts, total, bar + 2 * usual_bars)
                end = following if in_reach else _start_of(starts, total, bar + usual_bars)
                directions[index] = replace(direction, end_quarters=end)
    return tuple(_first_tempo_from_the_start(directions, _start_of(starts, total, 1)))


def _start_of(starts: list[float], total: float, bar: int) -> float:
    return starts[bar] if bar < len(starts) else total


def _join_ends(placed: list[tuple[float, Sign]]) -> list[Direction]:
    directions: list[Direction] = []
    begun: dict[tuple[int, str], list[int]] = {}
    for onset, sign in placed:
        if sign.stop:
            for index in begun.pop((sign.part, sign.line), []):
                directions[index] = replace(directions[index], end_quarters=onset)
        elif sign.kind != "forced":
            if sign.line and sign.kind in _OPEN_ENDED and (sign.value or sign.kind == "pedal"):
                earlier = begun.get((sign.part, sign.line), [])[-1:]
                together = [index for index in earlier if directions[index].onset_quarters == onset]
                begun[sign.part, sign.line] = [*together, len(directions)]
            directions.append(Direction(sign.kind, onset, float(sign.value), None, sign.text))
    return directions


def _once_each(directions: list[Direction]) -> list[Direction]:
    kept: dict[tuple[str, float, float], Direction] = {}
    for direction in directions:
        if direction.kind == "tempo" and direction.value and not _SLOWEST_TEMPO <= direction.value <= _FASTEST_TEMPO:
            continue
        key = (direction.kind, direction.onset_quarters, direction.value if direction.kind in _OPEN_ENDED else 0)
        first = kept.setdefault(key, direction)
        if direction.kind == "tempo":  # the word and the figure are often two signs
            kept[key] = replace(first, value=first.value or direction.value, text=first.text or direction.text)
        elif first.end_quarters is None and direction.end_quarters is not None:
            kept[key] = direction
    return list(kept.values())


def _first_tempo_from_the_start(directions: list[Direction], second_bar_quarters: float) -> list[Direction]:
    """A tempo mark printed over the first full bar holds for the pickup too."""
    first = next((direction for direction in directions if direction.kind == "tempo"), None)
    if first is None or not 0 < first.onset_quarters <= second_bar_quarters:
        return directions
    return [replace(first, onset_quarters=0.0), *(direction for direction in directions if direction is not first)]
