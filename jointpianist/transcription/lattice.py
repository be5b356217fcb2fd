"""The likeliest way through the bars. A state is a metre, a place in its bar, and the interval that led there.

Adding up the model's intervals would let one wrong value move every later barline. Here each onset must also fit
the model's opinion of where in the bar it is, and the path may jump, at a price, to get back in step.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.live.vocabulary import LENGTHS, METRES, PHASES, TICKS, ratio_table
from jointpianist.transcription.hearing import Odds
from jointpianist.transcription.hints import Hints

Metre = tuple[int, int]

WEIGHTS = {"interval": 0.5, "ratio": 1.4, "metre": 0.3, "downbeat": 0.7, "eighth": 0.15, "tick": 0.2, "phase": 0.2}
JUMP_PRICE, JUMP_PRICE_AFTER_PAUSE, METRE_PRICE = 60.0, 10.0, 70.0
# Of not beginning on a downbeat. Both are below the price of a jump, so that neither causes one.
UPBEAT_PRICE, MID_BAR_PRICE = 6.0, 50.0
NEW_CHORD_WEIGHT = 3.0  # of the odds that a key press begins a chord
CANDIDATES = 7  # intervals tried at each onset
_FLOOR = -9.0  # no head may veto a path alone
_SURELY_NEW = -15.0
_BLOCK, _LOOK_AHEAD = 3000, 300  # onsets
_RATIOS = ratio_table()


class Place(NamedTuple):
    metre: Metre
    ticks: int  # into the bar


class Step(NamedTuple):
    place: Place
    interval: int  # ticks since the step before; 0 if both are one chord


@dataclass(frozen=True)
class Onsets:
    """The key presses that may begin a chord, with the odds of the notes up to the next such press."""

    odds: Odds
    gap_seconds: np.ndarray  # since the one before
    paused: np.ndarray  # whether that was long for this music


def bar_ticks(metre: Metre) -> int:
    return 4 * TICKS * metre[0] // metre[1]


class _States:
    def __init__(self, metres: tuple[Metre, ...]) -> None:
        self.metres = metres
        sizes = np.array([bar_ticks(metre) for metre in metres])
        self.starts, self.metre = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(metres)), sizes)
        self.ticks, size = np.arange(sizes.sum()) - self.starts[self.metre], sizes[self.metre]
        self.sources = self.starts[self.metre] + (self.ticks - LENGTHS[:, None]) % size
        self.near_barline = (3 * (size - self.ticks) <= size) | (self.ticks < TICKS)  # an upbeat, or after a short rest
        self.classes = {"downbeat": (self.ticks == 0).astype(int), "tick": self.ticks % TICKS}
        if all(metre in METRES for metre in metres):
            self.classes["metre"] = np.array([METRES.index(metre) for metre in metres])[self.metre]
            self.classes |= {"eighth": self.ticks // (TICKS // 2), "phase": self.ticks * PHASES // size}


_states = lru_cache(maxsize=32)(_States)


def best_path(onsets: Onsets, hints: Hints, start: Place | None = None) -> list[Step]:
    """One step for each onset. With `start`, the first is there."""
    path: list[Step] = []
    count = len(onsets.gap_seconds)
    while len(path) < count:
        block = slice(max(len(path) - 1, 0), len(path) + _BLOCK + _LOOK_AHEAD)
        odds = {name: np.maximum(head[block], _FLOOR) * WEIGHTS[name] for name, head in onsets.odds.items()}
        odds["interval"] = _intervals(onsets.odds["interval"][block], onsets.gap_seconds[block], hints)
        start = path[-1].place if path else start
        metres = [hints.metre] if hints.metre else _likely_metres(onsets.odds["metre"][block])
        states = _states(tuple(sorted({*metres, *([start.metre] if start else [])})))
        prices = np.where(onsets.paused[block], JUMP_PRICE_AFTER_PAUSE, JUMP_PRICE)
        steps = _search(odds, states, prices.astype(np.float32), start)[bool(path) :]
        path += steps if block.stop >= count else steps[:_BLOCK]
    return path


def _intervals(odds: np.ndarray, gap_seconds: np.ndarray, hints: Hints) -> np.ndarray:
    """Whether there is a new chord is judged apart from its interval, or doubt about the scale would merge chords."""
    lengths = odds[:, 1:]
    if hints.quarter_seconds:
        octaves = np.log2(np.maximum(gap_seconds, 0.01)[:, None] * TICKS / hints.quarter_seconds / LENGTHS[1:])
        octaves = octaves if hints.time else (octaves + 0.5) % 1 - 0.5  # all values can still be doubled or halved
        lengths = lengths - np.minimum(16 * np.maximum(np.abs(octaves) - 0.3, 0), 16)
    moves = np.logaddexp.reduce(odds[:, 1:], 1, keepdims=True)
    lengths = WEIGHTS["interval"] * (lengths - lengths.max(1, keepdims=True))
    return np.column_stack([NEW_CHORD_WEIGHT * odds[:, 0], NEW_CHORD_WEIGHT * moves + lengths])


def _likely_metres(odds: np.ndarray) -> list[Metre]:
    most = moving_mean(np.exp(odds), 40, 40).max(0)
    return [metre for metre, share in zip(METRES, most, strict=True) if share >= min(0.2, most.max())]


def _candidates(intervals: np.ndarray) -> np.ndarray:
    """For each onset, the likeliest classes for the latest interval that is not 0: its own, or one from before."""
    latest = intervals[:, 1:].copy()
    for onset in np.flatnonzero(intervals[1:, 0] > _SURELY_NEW) + 1:
        latest[onset] = np.maximum(latest[onset], latest[onset - 1] + intervals[onset, 0])
    return np.argsort(-latest, 1)[:, :CANDIDATES] + 1


def _search(odds: Odds, states: _States, jump_prices: np.ndarray, start: Place | None) -> list[Step]:
    count, lengths = len(jump_prices), _candidates(odds["interval"])
    fits = sum(odds[name][:, classes] for name, classes in states.classes.items())
    assert isinstance(fits, np.ndarray)
    # Each is [onset, latest interval, the one before]: for moving on, and for staying in the chord.
    now, before, rows = lengths[:, :, None], np.roll(lengths, 1, 0)[:, None], np.arange(count)[:, None, None]
    ratios = odds["ratio"][rows, _RATIOS[now, before]] - odds["ratio"].max(1)[:, None, None]
    links = (np.where(rows == 1, 0, ratios) + odds["interval"][rows, now]).astype(np.float32)
    holds = np.where(now == before, odds["interval"][:, :1, None], -np.inf).astype(np.float32)
    may_hold = (odds["interval"][:, 0] > _SURELY_NEW).tolist()
    scores = np.empty((count, CANDIDATES, len(states.ticks)), np.float32)
    jumps = np.empty((count, CANDIDATES, len(states.metres)), np.float32)
    scores[0] = fits[0] - np.where(states.near_barline, UPBEAT_PRICE, MID_BAR_PRICE) * (states.ticks > 0)
    if start:
        scores[0] = -1e4
        scores[0, :, states.starts[states.metres.index(start.metre)] + start.ticks] = 0
    offsets = np.arange(CANDIDATES)[:, None] * len(states.ticks)
    for onset in range(1, count):
        moved = (scores[onset - 1] + links[onset, :, :, None]).max(1)
        best = np.maximum.reduceat(moved, states.starts, 1)
        jumps[onset] = np.maximum(best - jump_prices[onset], best.max(1, keepdims=True) - METRE_PRICE)
        arrived = moved.ravel().take(states.sources[lengths[onset]] + offsets)
        np.maximum(arrived, jumps[onset].take(states.metre, 1), out=arrived)
        if may_hold[onset]:
            np.maximum(arrived, (scores[onset - 1] + holds[onset, :, :, None]).max(1), out=arrived)
        np.add(arrived, fits[onset], out=scores[onset])
    choice, state = divmod(int(scores[-1].argmax()), len(states.ticks))
    steps = []
    for onset in range(count - 1, 0, -1):
        metre, length, earlier = states.metre[state], lengths[onset, choice], scores[onset - 1]
        place, link, source = (
            Place(states.metres[metre], int(states.ticks[state])),
            links[onset, choice],
            states.sources[length, state],
        )
        stepping, holding = earlier[:, source] + link, earlier[:, state] + holds[onset, choice]
        if may_hold[onset] and holding.max() >= max(stepping.max(), jumps[onset, choice, metre]):
            choice, length = int(holding.argmax()), 0
        elif stepping.max() >= jumps[onset, choice, metre]:
            choice, state = int(stepping.argmax()), source
        else:
            price = np.where(states.metre == metre, jump_prices[onset], METRE_PRICE)
            choice, state = divmod(int((earlier + link[:, None] - price).argmax()), len(states.ticks))
        steps.append(Step(place, int(LENGTHS[length])))
    return [Step(Place(states.metres[states.metre[state]], int(states.ticks[state])), 0), *steps[::-1]]
