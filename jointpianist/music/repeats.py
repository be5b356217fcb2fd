"""Write a score's repeats and jumps out."""

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music import limits
from jointpianist.music.route import Repeats, Route
from jointpianist.music.score import CLOSE_QUARTERS, Direction, Mark, Score, reading_order
from jointpianist.music.tempo import opening_tempo, resolved, tempo_set_by

_LINES_AT_ONCE = 16


def bar_order(score: Score, repeats: Repeats = "all") -> list[int]:
    """The bars in the order in which they are played.

    "none" leaves out repeats and plays last endings. A da capo or dal segno is followed either way, without repeats.
    """
    if repeats not in ("all", "none"):
        raise JpdError(f"repeats must be all or none, not {repeats!r}")
    return list(dict(score.routes).get(repeats, ())) or Route(score).order(repeats)


def successors(score: Score) -> list[set[int]]:
    """For each bar, those that may come next, whichever repeats a player takes."""
    following = Route(score).successors()
    for _, order in score.routes:
        for bar, next_bar in pairwise(order):
            following[bar].add(next_bar)
    return following


@dataclass(frozen=True)
class _Stretch:
    """Bars played one after another as printed."""

    start_quarters: float  # as written
    end_quarters: float
    shift_quarters: float  # from there to where it is played


def unfold(score: Score, order: list[int]) -> Score:
    """The score with its bars in this order and no jumps. Each id gets -1, -2, ... for the pass through its bar."""
    bars = score.bars[order]
    bars["start_quarters"] = np.concatenate([[0], np.cumsum(bars["length_quarters"])[:-1]]).round(9)
    shifts = bars["start_quarters"] - score.bars["start_quarters"][order]
    ends = (score.bars["start_quarters"] + score.bars["length_quarters"])[order]
    firsts = np.flatnonzero(np.diff(order, prepend=-2) != 1)
    lasts = np.append(firsts[1:], len(order)) - 1
    stretches = [
        _Stretch(float(score.bars["start_quarters"][order[first]]), float(ends[last]), float(shifts[first]))
        for first, last in zip(firsts, lasts, strict=True)
    ]
    notes = _notes(score, order, shifts, np.repeat(ends[lasts], lasts - firsts + 1))
    return replace(score, notes=notes, bars=bars, directions=_directions(score, stretches), jumps=(), routes=())


def by_passes(score: Score, order: list[int]) -> Score:
    """As `unfold`, less what is for other passes. Where repeats are left out, it is the last passes that are played."""
    unfolded = unfold(score, order)
    if not score.passes and not any(mark.passes for mark in score.directions):
        return unfolded
    seen = Counter(bar_order(score)) - Counter(order)
    passes = []
    for bar in order:
        seen[bar] += 1
        passes.append(seen[bar])
    starts, wanted = unfolded.bars["start_quarters"], dict(score.passes)
    kept = [
        passes[bar] in wanted.get(name.rpartition("-")[0], (passes[bar],))
        for name, bar in unfolded.notes[["id", "bar"]].tolist()
    ]
    directions = tuple(
        mark
        for mark in unfolded.directions
        if not mark.passes or passes[bisect_left(starts, mark.onset_quarters + CLOSE_QUARTERS) - 1] in mark.passes
    )
    return replace(unfolded, notes=unfolded.notes[np.array(kept, bool)], directions=directions)


def _notes(score: Score, order: list[int], shifts: np.ndarray, jump_quarters: np.ndarray) -> np.ndarray:
    """`jump_quarters` is, for each bar played, the written place of the next jump: no tie holds beyond it."""
    by_bar = np.argsort(score.notes["bar"], kind="stable")
    edges = np.searchsorted(score.notes["bar"][by_bar], np.arange(len(score.bars) + 1))
    counts = np.diff(edges)[order]
    if counts.sum() > limits.NOTES:
        raise JpdError(f"with its repeats the score has more than the limit of {limits.NOTES:,} notes")
    notes = score.notes[np.concatenate([by_bar[edges[bar] : edges[bar + 1]] for bar in order])]
    place = np.repeat(np.arange(len(order)), counts)
    seen = [0] * len(score.bars)
    suffixes = []
    for bar in order:
        seen[bar] += 1
        suffixes.append(f"-{seen[bar]}")
    notes["id"] += np.array(suffixes, object)[place]
    room = jump_quarters[place] - notes["onset_quarters"]
    cut = (notes["value_quarters"] > room + CLOSE_QUARTERS) & (room > 0)
    notes["value_quarters"][cut] = room[cut]
    notes["onset_quarters"] = (notes["onset_quarters"] + shifts[place]).round(9)
    notes["bar"] = place
    return _tie_over(notes[reading_order(notes)])


def _tie_over(notes: np.ndarray) -> np.ndarray:
    """Join a note that is tied into a second ending or a coda to the one that now comes before it."""
    tied = np.flatnonzero(notes["marks"] & Mark.TIED_OVER)
    if not len(tied):
        return notes
    notes["marks"] &= ~Mark.TIED_OVER.value
    ends = (notes["onset_quarters"] + notes["value_quarters"]).round(4)
    ending = {(ends[index], notes["pitch"][index]): index for index in np.flatnonzero(notes["grace"] == 0)}
    kept = np.ones(len(notes), bool)
    for index in tied[::-1]:
        first = ending.get((notes["onset_quarters"][index].round(4), notes["pitch"][index]))
        if first is not None and first < index:
            notes["value_quarters"][first] += notes["value_quarters"][index]
            kept[index] = False
    return notes[kept]


def _directions(score: Score, stretches: list[_Stretch]) -> tuple[Direction, ...]:
    written = resolved(score)
    beginning = _InForce(pace=opening_tempo(written))
    onsets = [direction.onset_quarters for direction in written]
    states = list(accumulate(written, _after, initial=beginning))
    played: list[Direction] = []
    state = beginning
    for stretch in stretches:
        start = stretch.start_quarters
        first = bisect_left(onsets, start - CLOSE_QUARTERS)
        end = stretch.end_quarters + (CLOSE_QUARTERS if stretch.end_quarters >= score.quarters else -CLOSE_QUARTERS)
        opening = states[bisect_left(onsets, start + CLOSE_QUARTERS)]
        lines = [line for line in states[first].lines if (line.end_quarters or 0) > start + CLOSE_QUARTERS]
        for direction in (
            *_restored(state, states[first], opening),
            *lines,
            *written[first : bisect_left(onsets, end)],
        ):
            until = direction.end_quarters
            onset = round(max(direction.onset_quarters, start) + stretch.shift_quarters, 9)
            until = until and round(min(until, stretch.end_quarters) + stretch.shift_quarters, 9)
            played.append(replace(direction, onset_quarters=onset, end_quarters=until))
            state = _after(state, direction)
        if len(played) > limits.DIRECTIONS:
            raise JpdError(f"with its repeats the score has more than the limit of {limits.DIRECTIONS:,} directions")
    return tuple(played)


class _InForce(NamedTuple):
    """What holds at some place in a score."""

    figure: Direction | None = None  # the last tempo mark with a figure
    tempo: Direction | None = None  # the last of any kind
    dynamic: Direction | None = None
    swelled: bool = False  # a hairpin has moved away from that dynamic
    lines: tuple[Direction, ...] = ()  # hairpins, pedals, chords and changes of tempo that may still be running
    pace: float = 0.0  # the tempo itself, however it was set
    swing: Direction = Direction("swing", 0.0)


def _after(state: _InForce, direction: Direction) -> _InForce:
    if tempo := tempo_set_by(direction):
        state = state._replace(pace=tempo)
    if direction.kind == "swing":
        return state._replace(swing=direction)
    if direction.kind == "tempo":
        return state._replace(tempo=direction, figure=direction if direction.value else state.figure)
    if direction.kind == "dynamic":
        return state._replace(dynamic=direction, swelled=False)
    if direction.end_quarters is None:
        return state
    running = [line for line in state.lines[-_LINES_AT_ONCE:] if (line.end_quarters or 0) > direction.onset_quarters]
    return state._replace(lines=(*running, direction), swelled=state.swelled or direction.kind == "hairpin")


def _restored(current: _InForce, wanted: _InForce, opening: _InForce) -> list[Direction]:
    """What must be said again after a jump. `opening` adds to `wanted` what the bar jumped to says by itself."""

    def differs(mark: Direction, other: Direction | None) -> bool:
        return other is None or (mark.value, mark.text) != (other.value, other.text)

    restored = []
    figure, tempo, dynamic = wanted.figure, wanted.tempo, wanted.dynamic
    if figure and opening.figure is figure and differs(figure, current.figure):
        restored.append(figure)
    if tempo and opening.tempo is tempo and tempo not in restored and (restored or differs(tempo, current.tempo)):
        restored.append(tempo)
    pace = next(filter(None, map(tempo_set_by, reversed(restored))), current.pace)
    if opening.tempo is tempo and opening.pace == wanted.pace != pace:  # as after "Tempo I", or before any mark
        restored.append(Direction("tempo", 0.0, meant=wanted.pace))
    if opening.swing is wanted.swing and differs(wanted.swing, current.swing):
        restored.append(wanted.swing)
    if dynamic and opening.dynamic is dynamic and (current.swelled or differs(dynamic, current.dynamic)):
        restored.append(dynamic)
    return restored
