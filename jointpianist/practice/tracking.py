"""Where in the printed score each key press falls: a Viterbi lattice that may jump.

A state is "this many keys of this chord are down". The states run through the score three times, for both hands and for
each alone, and a barrier stands before each run. The first barrier doubles as the state of being lost. Nothing is
unfolded: repeat signs are extra edges, and any state can be reached from the best one at the price of a jump.

Costs are negative log probabilities in tenths, as int16, which numpy takes sixteen or more at a time.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music.repeats import successors
from jointpianist.music.score import Score
from jointpianist.practice.chords import (
    BOTH_HANDS,
    chord_numbers,
    for_hand,
    optional,
    ornaments,
    unison_leaders,
)
from jointpianist.practice.presses import TOGETHER_SECONDS, Press

LOST = 0  # a state
NEVER = 3000  # small enough that a sum of ten fits int16
MOST_NOTES = 100_000  # in a score: the tables take a kilobyte a note, and every key press visits them all

WRONG_KEY, NEAR_KEY = 70, 55  # in the place of a written note; near is within two semitones, or an octave off
EXTRA_KEY = 60
OUT_OF_TURN = (25, 35)  # a key of the chord one or two away: the hands are not together
ORNAMENT_KEY, SHAKEN_KEY = 12, 14  # of a written ornament, and of a trill that is only heard
MISSED_KEY, MISSED_GRACE, MISSED_TRILL = 25, 10, 6
SPREAD_CHORD, RUSHED_CHORD = 25, 20  # the most that a gap within a chord costs, and the lack of one between two
SIGN, ONE_HAND = 5, 60
NOT_AS_TOLD = 10  # beginning elsewhere than at the bar that was named
JUMP, JUMP_PER_DOUBLING, JUMP_INTO_BAR, JUMP_TO_ONE_HAND = 200, 10, 20, 40
PAUSE_RELIEF = 90  # a jump is likelier after a silence
STOP_SECONDS = 2.0  # and after this long, the top of the piece is as near as any bar
# Without such a stop each doubling of the distance costs more, or a few slips in a recapitulation would pass for a
# return to the exposition. Live, a high price would delay finding the place.
IN_FLOW, IN_FLOW_LIVE = 60, 15
TO_THE_TOP = 20  # at most, for the distance: being lost for one key leads there too, and must not be cheaper
TO_THE_END = 70  # the relief for a take that stops in the last bar, which many more do than in any other
GETTING_LOST, LOST_KEY, LOST_RELIEF = 200, 33, 110
SKIPS = (1, 2, 4, 8)  # together, any run of up to 15 missed keys


class Move(Enum):
    """How a key press led to its state."""

    STAY = auto()
    ON = auto()  # forwards, perhaps past some missed keys
    SIGN = auto()  # by a repeat sign, an ending or a coda
    JUMP = auto()  # to wherever the pianist chose


@dataclass(frozen=True)
class Column:
    """The lattice after one key press."""

    costs: np.ndarray  # of the best way to each state, less the least of them
    best: int
    bar: int  # of the latest best state that was not lost


def check_size(score: Score) -> None:
    if not len(score.notes):
        raise JpdError("the score has no notes")
    if len(score.notes) > MOST_NOTES:
        raise JpdError(f"the score has more than the limit of {MOST_NOTES:,} notes for practice")


class Lattice:
    def __init__(self, score: Score, *, live: bool = False, hand: int | None = None) -> None:
        """With `hand`, the pianist is known to play that staff alone."""
        check_size(score)
        self._per_doubling_in_flow = IN_FLOW_LIVE if live else IN_FLOW
        notes = score.notes
        hands = list(range(3 if len(np.unique(notes["staff"])) > 1 else 1)) if hand is None else [hand]
        runs = [np.unique(unison_leaders(notes, hand)[for_hand(notes, hand)]) for hand in hands]
        self.note = np.concatenate([np.append(-1, run) for run in runs])  # into the score's notes; -1 at a barrier
        barrier = self.note < 0
        self.hand = np.array(hands)[np.cumsum(barrier) - 1]
        self.bar = notes["bar"][self.note]
        self.pitch = np.where(barrier, -1, notes["pitch"][self.note])
        opens_chord = np.diff(np.where(barrier, -1, chord_numbers(notes)[self.note]), prepend=-2) != 0
        self.chord = np.cumsum(opens_chord) - 1
        self._chord_start: list[int] = [*np.flatnonzero(opens_chord).tolist(), len(self.note)]
        self._opens_chord = opens_chord.astype(np.int16)
        self._enter, self._stay = self._key_costs(notes)
        self._shaken = np.where(barrier, NEVER, SHAKEN_KEY).astype(np.int16)

        missed = np.where(notes["grace"][self.note] > 0, MISSED_GRACE, MISSED_KEY)
        missed[optional(notes)[self.note]] = MISSED_TRILL
        self._missed_so_far = so_far = np.cumsum(np.where(barrier, NEVER, missed))
        self._skips = [(skip, (so_far[skip:] - so_far[:-skip]).astype(np.int16)) for skip in SKIPS]

        opens_bar = np.diff(np.where(barrier, -1, self.bar), prepend=-2) != 0
        landing = np.where(opens_bar, 0, JUMP_INTO_BAR) + np.where(self.hand == hands[0], 0, JUMP_TO_ONE_HAND)
        self._landing = np.where(barrier | ~opens_chord, NEVER, JUMP + landing).astype(np.int16)
        self._jumps = ((-1, False), self._landing)
        self._edges = self._sign_edges(score, np.flatnonzero(opens_bar & ~barrier))
        rows = [(to, source, cost) for to, edges in self._edges.items() for source, cost in edges]
        self._edge_to, self._edge_from, edge_costs = np.array(rows, int).reshape(-1, 3).T
        self._edge_costs = edge_costs.astype(np.int16)

    def states_of(self, chord: int) -> range:
        return range(*self._chord_start[chord : chord + 2]) if 0 <= chord < len(self._chord_start) - 1 else range(0)

    def start(self, bar: int = 0) -> Column:
        """Before the first key press, which is expected in this bar but may be anywhere."""
        costs = np.full(len(self.note), NEVER, np.int16)
        costs[LOST] = 0
        if bar:
            costs[LOST] = NOT_AS_TOLD
            for hand in np.unique(self.hand):
                firsts = np.flatnonzero((self.hand == hand) & (self.bar >= bar) & (self.note >= 0))[:1]
                costs[firsts - 1] = 0 if hand == self.hand[0] else ONE_HAND
        return Column(costs, LOST, min(bar, int(self.bar.max())))

    def step(self, before: Column, press: Press) -> Column:
        """The lattice after one more key press."""
        ready = before.costs.copy()
        for skip, cost in self._skips:
            np.minimum(ready[skip:], ready[:-skip] + cost, out=ready[skip:])
        costs = np.empty_like(ready)
        costs[0], costs[1:] = NEVER, ready[:-1]
        np.minimum.at(costs, self._edge_to, ready[self._edge_from] + self._edge_costs)
        np.minimum(costs, self._jumps_from(before.bar, press) - _relief(before, press.gap_seconds), out=costs)
        within, between = _timing(press.gap_seconds)
        costs += self._enter[press.pitch]
        costs += self._opens_chord * (between - within) + within
        np.minimum(costs, before.costs + self._staying(press), out=costs)
        costs[LOST] = min(before.costs[LOST], GETTING_LOST) + LOST_KEY
        best = int(costs.argmin())
        costs -= costs[best]
        np.minimum(costs, NEVER, out=costs)
        return Column(costs, best, before.bar if best == LOST else int(self.bar[best]))

    def step_back(self, before: Column, press: Press, state: int) -> tuple[int, Move]:
        """The state from which a key press led to this one, and how."""
        costs = before.costs
        if state == LOST:
            return (LOST if costs[LOST] <= GETTING_LOST else before.best), Move.JUMP
        least = int(self._jumps_from(before.bar, press)[state]) - _relief(before, press.gap_seconds)
        came_from, move = before.best, Move.JUMP
        for source, cost in [(state - 1, 0), *self._edges.get(state, ())]:
            reach = slice(max(source - sum(SKIPS), 0), source + 1)
            ways = costs[reach] - self._missed_so_far[reach]
            way = int(ways.argmin())
            if (total := int(ways[way] + self._missed_so_far[source]) + cost) < least:
                least, came_from, move = total, reach.start + way, Move.SIGN if cost else Move.ON
        least += int(self._enter[press.pitch, state]) + _timing(press.gap_seconds)[self._opens_chord[state]]
        stayed = costs[state] + self._staying(press, slice(state, state + 1))[0]
        return (state, Move.STAY) if stayed <= least else (came_from, Move.JUMP if came_from == LOST else move)

    def best_path(self, presses: list[Press]) -> tuple[np.ndarray, np.ndarray]:
        """The state of every key press, and whether a jump led to it.

        Only one column in a stride is kept, and the others are computed again on the way back: twice the work,
        for memory that grows only with the square root of the take's length.
        """
        stride = math.isqrt(len(presses)) + 1
        column, kept = self.start(), []
        for index, press in enumerate(presses):
            if index % stride == 0:
                kept.append(column)
            column = self.step(column, press)
        states, jumped = np.zeros(len(presses), int), np.zeros(len(presses), bool)
        state = int((column.costs - TO_THE_END * ((self.bar == self.bar.max()) & (self.note >= 0))).argmin())
        for first in reversed(range(0, len(presses), stride)):
            block, columns = presses[first : first + stride], [kept.pop()]
            for press in block[:-1]:
                columns.append(self.step(columns[-1], press))
            for offset in reversed(range(len(block))):
                states[first + offset] = state
                state, move = self.step_back(columns[offset], block[offset], state)
                jumped[first + offset] = move == Move.JUMP
        return states, jumped

    def is_ornament(self, press: Press, state: int) -> bool:
        return bool(self._staying(press, slice(state, state + 1))[0] <= SHAKEN_KEY)

    def _staying(self, press: Press, states: slice = slice(None)) -> np.ndarray:
        costs = self._stay[press.pitch, states]
        return np.minimum(costs, self._shaken[states]) if press.shake else costs

    def _jumps_from(self, bar: int, press: Press) -> np.ndarray:
        """What it costs to jump to each state. The bar seldom changes, so the last answer is kept."""
        stopped = press.gap_seconds > STOP_SECONDS
        if self._jumps[0] != (bar, stopped):
            per_doubling = JUMP_PER_DOUBLING if stopped else self._per_doubling_in_flow
            by_bar = per_doubling * np.log2(1 + np.abs(np.arange(self.bar.max() + 1) - bar))
            by_bar[self.bar[1]] = min(by_bar[self.bar[1]], 0 if stopped else TO_THE_TOP)
            self._jumps = ((bar, stopped), self._landing + by_bar.astype(np.int16)[self.bar])
        return self._jumps[1]

    def _key_costs(self, notes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[pitch, state]: the cost of a key that moves on to a state, and of one that leaves the state as it is."""
        chords = self.chord[-1] + 1
        keys = self.pitch >= 0
        held = np.zeros((128, chords), bool)
        held[self.pitch[keys], self.chord[keys]] = True
        enter = np.full((128, chords), WRONG_KEY, np.int16)
        stay = np.full((128, chords), EXTRA_KEY, np.int16)
        for away in (1, 2, 12):
            enter[away:][held[:-away]] = enter[:-away][held[away:]] = NEAR_KEY
        for away in (2, 1):
            stay[:, away:][held[:, :-away]] = stay[:, :-away][held[:, away:]] = OUT_OF_TURN[away - 1]
        first = self._chord_start[:-1]
        onsets, hands = notes["onset_quarters"][self.note[first]], self.hand[first]
        for index, start, end, pitches in ornaments(notes):
            during = (onsets > start - 1e-6) & (onsets < max(end - 1e-6, start + 1e-6))
            during &= (hands == BOTH_HANDS) | (hands == notes["staff"][index])
            block = np.ix_(np.array(pitches), np.flatnonzero(during))
            enter[block], stay[block] = OUT_OF_TURN[0], ORNAMENT_KEY
        enter[held] = 0
        barriers = self.note[first] < 0
        enter[:, barriers] = stay[:, barriers] = NEVER
        return enter.take(self.chord, axis=1), stay.take(self.chord, axis=1)

    def _sign_edges(self, score: Score, bar_starts: np.ndarray) -> dict[int, list[tuple[int, int]]]:
        """For the first state of a bar, the states other than its neighbour that lead to it, each with a cost."""
        following = successors(score)
        edges: dict[int, list[tuple[int, int]]] = {}
        for hand in np.unique(self.hand):
            firsts = bar_starts[self.hand[bar_starts] == hand].tolist()
            ends = [*firsts[1:], int(np.searchsorted(self.hand, hand, "right"))]
            first_of = dict(zip(self.bar[firsts].tolist(), firsts, strict=True))
            if hand != self.hand[0]:
                edges[firsts[0]] = [(LOST, ONE_HAND)]
            for bar, end in zip(first_of, ends, strict=True):
                seen, waiting = set(), list(following[bar])
                while waiting:
                    if (later := waiting.pop()) in seen:
                        continue
                    seen.add(later)
                    if later not in first_of:  # a bar of rests
                        waiting += following[later]
                    elif first_of[later] != end:
                        edges.setdefault(first_of[later], []).append((end - 1, SIGN))
        return edges


def _timing(gap_seconds: float) -> tuple[int, int]:
    """The cost of this gap between two keys of one chord, and between two chords."""
    apart = min(max(math.log2(max(gap_seconds, 1e-3) / TOGETHER_SECONDS) / 2, 0.0), 1.5)  # 0 up to 25 ms, 1 at 100 ms
    return int(SPREAD_CHORD * apart), int(RUSHED_CHORD * max(1 - 1.5 * apart, 0))


def _relief(before: Column, gap_seconds: float) -> int:
    """How much cheaper than usual a jump is now."""
    return LOST_RELIEF if before.best == LOST else int(PAUSE_RELIEF * min(max(gap_seconds - 0.2, 0.0), 1.0))
