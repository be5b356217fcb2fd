"""From the signs that a reader found to directions that know where they end."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from jointpianist.formats.raw import RawScore, Sign
from jointpianist.music.score import Direction, Jump
from jointpianist.music.signatures import beat_quarters
from jointpianist.music.tempo import UNMARKED
from jointpianist.music.tempo_words import is_capitalised, only_mentions_a_tempo, tempo_ratio
from jointpianist.music.words import BREATH_SECONDS, LEVELS

# What cuts short a line with no end of its own, and how many bars it lasts if nothing does.
_OPEN_ENDED = {
    "hairpin": (("dynamic", "hairpin"), 4),
    "tempo_change": (("tempo", "tempo_change"), 2),
    "pedal": (("pedal",), 1),
    "sostenuto": (("sostenuto",), 2),
}
_PEDALS = ("pedal", "sostenuto", "soft_pedal")
_LINES = ("hairpin", "tempo_change", *_PEDALS)
_SLOWEST_TEMPO, _FASTEST_TEMPO = 5, 1000
_LONGEST_TEXT = 200  # characters


def make_directions(raw: RawScore, bars: np.ndarray, jumps: tuple[Jump, ...]) -> tuple[Direction, ...]:
    """Directions in order of onset. What several parts or staves say at once is said once."""
    starts, signs = bars["start_quarters"].tolist(), _meant(raw, bars, jumps)
    total = starts[-1] + float(bars["length_quarters"][-1])
    onsets = [round(_start_of(starts, total, sign.bar) + sign.offset_quarters, 9) for sign in signs]
    placed = [(min(max(onset, 0.0), total), sign) for onset, sign in zip(onsets, signs, strict=True)]
    directions = _once_each(_join_ends(sorted(placed, key=lambda item: (item[0], not item[1].stop, item[1].bar))))
    for kind, (enders, usual_bars) in _OPEN_ENDED.items():
        onsets = [direction.onset_quarters for direction in directions if direction.kind in enders] + [total]
        for index, direction in enumerate(directions):
            if direction.kind == kind and direction.end_quarters is None and (direction.value or kind in _PEDALS):
                onset = direction.onset_quarters
                bar = bisect_right(starts, onset) - 1
                following = onsets[min(bisect_right(onsets, onset), len(onsets) - 1)]
                in_reach = following <= _start_of(starts, total, bar + 2 * usual_bars)
                end = following if in_reach else _start_of(starts, total, bar + usual_bars)
                directions[index] = replace(direction, end_quarters=end)
    _end_at_the_next(directions, "chord", [mark.onset_quarters for mark in directions if mark.kind == "chord"], total)
    # With no "tre corde" the soft pedal lasts until the music is loud.
    loud = [mark.onset_quarters for mark in directions if mark.kind == "dynamic" and mark.value >= LEVELS["f"]]
    loud += [starts[jump.bar] for jump in jumps if jump.kind == "movement" and jump.bar < len(starts)]
    _end_at_the_next(directions, "soft_pedal", sorted(loud), total)
    return tuple(_first_tempo_from_the_start(directions, _start_of(starts, total, 1), total))


def _meant(raw: RawScore, bars: np.ndarray, jumps: tuple[Jump, ...]) -> list[Sign]:
    """The signs that hold, with the double barlines that no key or jump accounts for."""
    tempos = [sign for sign in raw.signs if sign.kind == "tempo"]
    openings = {jump.bar for jump in jumps if jump.kind == "movement"}
    openings.update(index for index, bar in enumerate(raw.bars, 1) if bar.barline)
    first = min(((sign.bar, sign.offset_quarters) for sign in tempos), default=None)
    exact = {(sign.bar, sign.offset_quarters) for sign in tempos if sign.value and not sign.in_beats}
    signs = []
    for sign in raw.signs:
        place = sign.bar, sign.offset_quarters
        if sign.kind == "tempo" and sign.in_beats:
            beat = beat_quarters(*bars[["beats", "unit"]][min(sign.bar, len(bars) - 1)].tolist())
            sign.value *= beat * (place not in exact)
            if sign.value and beat != 1:
                raw.doubts.add(sign.bar, "took {} to count the bar's beats, not quarter notes", sign.text)
        elif sign.kind == "tempo" and not sign.value and place not in exact and place != first:
            if only_mentions_a_tempo(sign.text) and not (
                sign.bar in openings and is_capitalised(sign.text) and not sign.offset_quarters
            ):
                raw.doubts.add(sign.bar, "kept the tempo at {}", sign.text)
                continue
        elif sign.kind == "caesura" and sign.value == BREATH_SECONDS and raw.is_accompanied(sign.part):
            continue  # a singer breathes while the piano goes on
        if sign.kind == "tempo" and sign.value and not _SLOWEST_TEMPO <= sign.value <= _FASTEST_TEMPO:
            raw.doubts.add(sign.bar, "passed over a tempo of {}", f"{sign.value:g}")
        else:
            signs.append(sign)
    explained = {jump.bar for jump in jumps if jump.kind in ("fine", "da_capo", "dal_segno")}
    explained.update(np.flatnonzero(np.diff(bars["fifths"])).tolist())
    doubled = (index for index, bar in enumerate(raw.bars[:-1]) if bar.barline == "double" and index not in explained)
    return signs + [Sign("section", index + 1, 0.0) for index in doubled]


def _end_at_the_next(directions: list[Direction], kind: str, onsets: list[float], total: float) -> None:
    for index, direction in enumerate(directions):
        if direction.kind == kind and direction.end_quarters is None:
            following = bisect_right(onsets, direction.onset_quarters)
            directions[index] = replace(direction, end_quarters=onsets[following] if following < len(onsets) else total)


def _start_of(starts: list[float], total: float, bar: int) -> float:
    return starts[bar] if bar < len(starts) else total


def _join_ends(placed: list[tuple[float, Sign]]) -> list[Direction]:
    directions: list[Direction] = []
    begun: dict[tuple[int, str], list[int]] = {}
    for onset, sign in placed:
        if sign.stop:
            for index in begun.pop((sign.part, sign.line), []):
                directions[index] = replace(directions[index], end_quarters=directions[index].end_quarters or onset)
        elif sign.kind != "forced" and sign.kind != "doubling":
            if sign.kind == "soft_pedal":  # it stays down however often it is asked for
                begun.setdefault((sign.part, "soft_pedal"), []).append(len(directions))
            if sign.line not in ("", "soft_pedal") and sign.kind in _LINES and (sign.value or sign.kind in _PEDALS):
                earlier = begun.get((sign.part, sign.line), [])[-1:]
                together = [index for index in earlier if directions[index].onset_quarters == onset]
                begun[sign.part, sign.line] = [*together, len(directions)]
            end = None if sign.length_quarters is None else round(onset + sign.length_quarters, 9)
            value = float(sign.value)
            directions.append(Direction(sign.kind, onset, value, end, sign.text, sign.step_quarters, sign.passes))
    return directions


def _once_each(directions: list[Direction]) -> list[Direction]:
    kept: dict[tuple[str, float, float, tuple[int, ...]], Direction] = {}
    for direction in directions:
        value = direction.value if direction.kind in _OPEN_ENDED else 0
        key = (direction.kind, direction.onset_quarters, value, direction.passes)
        first = kept.setdefault(key, direction)
        if direction.kind == "tempo":  # the word and the figure are often two signs. Of two figures the later holds
            texts = [first.text] if direction.text in first.text else [first.text, direction.text]
            kept[key] = replace(
                first, value=direction.value or first.value, text=" ".join(texts).strip()[:_LONGEST_TEXT]
            )
        elif direction.kind in ("swing", "caesura"):
            kept[key] = direction if direction.kind == "swing" or direction.value > first.value else first
        elif first.end_quarters is None and direction.end_quarters is not None:
            kept[key] = direction
    return list(kept.values())


def _first_tempo_from_the_start(
    directions: list[Direction], second_bar_quarters: float, total: float
) -> list[Direction]:
    """A tempo mark printed over the first full bar holds for the pickup too. One in the last third does not."""
    first = next((direction for direction in directions if direction.kind == "tempo"), None)
    if first is None or tempo_ratio(first.text):
        return directions
    if first.onset_quarters > max(2 * total / 3, 4 * second_bar_quarters):
        return [Direction("tempo", 0.0, meant=UNMARKED), *directions]
    if not 0 < first.onset_quarters <= second_bar_quarters:
        return directions
    return [replace(first, onset_quarters=0.0), *(direction for direction in directions if direction is not first)]
