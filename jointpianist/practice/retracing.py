"""The way that a take went through the bars, read from the lattice's best path."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from jointpianist.music.repeats import successors
from jointpianist.music.score import Score
from jointpianist.practice.presses import Press
from jointpianist.practice.tracking import LOST, Lattice

FUMBLE_KEYS = 8  # up to this many presses that fit nowhere are mistakes; more are other music
ISLAND_KEYS = 24  # amid other music, fewer presses than this fit the score only by chance


@dataclass(frozen=True)
class Leg:
    """Key presses that go forwards through the score, with the same hands."""

    presses: slice
    hand: int


@dataclass(frozen=True)
class Route:
    order: list[int]  # the bars as visited
    visit: np.ndarray  # for each key press, its index into `order`, or -1 where it fits nowhere in the score
    note: np.ndarray  # for each key press, a printed note of the chord that it belongs to
    ornamental: np.ndarray  # for each key press, whether an ornament there could account for it
    legs: list[Leg]


def find_route(lattice: Lattice, score: Score, presses: list[Press]) -> Route:
    states, jumped = lattice.best_path(presses)
    _sink_islands(states)
    following = successors(score)
    notes, onsets = lattice.note[states], score.notes["onset_quarters"]
    order: list[int] = []
    visit = np.full(len(states), -1)
    starts: list[tuple[int, int]] = []
    ends = []
    last = -1  # the latest press that was not lost
    for press in np.flatnonzero(states != LOST).tolist():
        bar, hand = int(lattice.bar[states[press]]), int(lattice.hand[states[press]])
        strayed = press - last - 1 > FUMBLE_KEYS
        if last < 0 or strayed:
            broke = True
        elif jumped[press] or last < press - 1:
            broke, went_back = onsets[notes[press]] < onsets[notes[last]] or bar > order[-1] + 1, False
        else:
            broke, went_back = False, states[press] < states[last]  # at a sign
        if broke:
            order.append(bar)
        elif went_back or bar != order[-1]:
            order += _shortest_way(following, order[-1], bar)
        if broke or hand != starts[-1][1]:
            starts.append((press if strayed else last + 1, hand))
            ends.append(last + 1)
        visit[press], last = len(order) - 1, press
    ends.append(last + 1 if len(states) - last - 1 > FUMBLE_KEYS else len(states))
    legs = [Leg(slice(start, end), hand) for (start, hand), end in zip(starts, ends[1:], strict=True)]
    return Route(order, visit, notes, np.array(list(map(lattice.is_ornament, presses, states))), legs)


def _sink_islands(states: np.ndarray) -> None:
    found = np.flatnonzero(states != LOST)
    for island in np.split(found, np.flatnonzero(np.diff(found) > FUMBLE_KEYS + 1) + 1):
        if len(island) < min(ISLAND_KEYS, len(states) / 2):
            states[island] = LOST


def _shortest_way(following: list[set[int]], start: int, goal: int) -> list[int]:
    """The bars after `start`, up to and with `goal`, by the signs or straight on."""
    ways: deque[list[int]] = deque([[start]])
    seen: set[int] = set()
    while ways:
        way = ways.popleft()
        for bar in sorted({way[-1] + 1, *following[way[-1]]} - seen):
            if bar == goal:
                return [*way[1:], bar]
            if bar < len(following):
                seen.add(bar)
                ways.append([*way, bar])
    return [goal]
