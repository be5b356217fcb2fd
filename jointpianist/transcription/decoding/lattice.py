"""The likeliest way through the bars. A state is a metre, a place in its bar, and the interval that led there.

Adding up the model's intervals would let one wrong value move every later barline. Here each onset must also fit
the model's opinion of where in the bar it is, and the path may jump, at a price, to get back in step.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jointpianist.model.live.vocabulary import LENGTHS, METRES, PHASES, TICKS, bar_ticks, ratio_table
from jointpianist.transcription.decoding.tempo import Tempo
from jointpianist.transcription.hearing import Odds, odds_of

Metre = tuple[int, int]

# The last two are the counter's odds for the place in the bar.
WEIGHTS = {"interval": 0.5, "ratio": 1.4, "downbeat": 1.0, "eighth": 0.1, "tick": 0.2, "phase": 0.15}
WEIGHTS |= {"counted": 0.3, "first": 0.5}
JUMP_PRICE, JUMP_PRICE_AFTER_PAUSE, METRE_PRICE = 60.0, 10.0, 70.0
# Of not beginning on a downbeat. Both are below the price of a jump, so that neither causes one.
UPBEAT_PRICE, MID_BAR_PRICE = 6.0, 20.0
NEW_CHORD_WEIGHT = 3.0  # of the odds that a key press begins a chord
TEMPO_WEIGHT, LINGERING = 1.3, 1.3  # of how an interval suits the tempo; how much more freely it is late than early
FREEDOM, LEAST_FREEDOM, JITTER_SECONDS = 1.5, 0.08, 0.03  # what makes up the log2 of how far it may be from it
CANDIDATES = 7  # intervals tried at each onset
_OTHER_METRE = 2.7  # for each onset that is not in the metre decided for it
_FLOOR = -9.0  # no head may veto a path alone
_SURELY_NEW, _NEVER = -15.0, -1e4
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

    first: np.ndarray  # their indices
    odds: Odds
    gap_seconds: np.ndarray  # since the chord before
    paused: np.ndarray  # whether that was long for this music
    metres: np.ndarray  # [onsets, 2], as decided
    tempo: Tempo | None = None


class _States:
    def __init__(self, metres: tuple[Metre, ...]) -> None:
        self.metres = metres
        sizes = np.array([bar_ticks(metre) for metre in metres])
        self.starts, self.metre = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(metres)), sizes)
        self.ticks, size = np.arange(sizes.sum()) - self.starts[self.metre], sizes[self.metre]
        self.sources = self.starts[self.metre] + (self.ticks - LENGTHS[:, None]) % size
        self.near_barline = (3 * (size - self.ticks) <= size) | (self.ticks < TICKS)  # an upbeat, or after a short rest
        first, phase = (self.ticks == 0).astype(int), self.ticks * PHASES // size
        self.classes = {"tick": self.ticks % TICKS, "first": first, "counted": phase}
        if all(metre in METRES for metre in metres):
            self.classes |= {"downbeat": first, "eighth": self.ticks // (TICKS // 2), "phase": phase}


_states = lru_cache(maxsize=32)(_States)


def best_path(
    onsets: Onsets, fixed: Mapping[int, Place] | None = None, jump_price: float = JUMP_PRICE
) -> tuple[list[Step], float]:
    """One step for each onset, and the path's score. It passes through the `fixed` places of some onsets."""
    path: list[Step] = []
    count, total, fixed = len(onsets.first), 0.0, dict(fixed or {})
    while len(path) < count:
        block = slice(max(len(path) - 1, 0), len(path) + _BLOCK + _LOOK_AHEAD)
        heard = odds_of(onsets.odds, block)
        odds = {name: np.maximum(head, _FLOOR) * WEIGHTS[name] for name, head in heard.items()}
        tempo = onsets.tempo.cut(block) if onsets.tempo else None
        odds["interval"] = _intervals(heard["interval"], onsets.gap_seconds[block], tempo)
        fixed |= {block.start: path[-1].place} if path else {}
        own = {onset - block.start: place for onset, place in fixed.items() if block.start <= onset < block.stop}
        metres = {*map(tuple, onsets.metres[block].tolist()), *(place.metre for place in own.values())}
        states = _states(tuple(sorted(metres)))
        prices = np.where(onsets.paused[block], min(JUMP_PRICE_AFTER_PAUSE, jump_price), jump_price)
        steps, score = _search(odds, _fits(odds, onsets.metres[block], states, own), states, prices.astype(np.float32))
        steps, total = steps[bool(path) :], total + score
        path += steps if block.stop >= count else steps[:_BLOCK]
    return path, total


def fit(onsets: Onsets, path: list[Step]) -> float:
    """How well the places of a path suit the odds, leaving its rhythm aside."""
    states = _states(tuple(sorted({step.place.metre for step in path})))
    chosen = [states.starts[states.metres.index(metre)] + ticks for (metre, ticks), _ in path]
    heads = (
        WEIGHTS[name] * np.maximum(onsets.odds[name][np.arange(len(path)), classes[chosen]], _FLOOR).sum()
        for name, classes in states.classes.items()
        if name in onsets.odds
    )
    return float(sum(heads) - _opening_prices(states)[chosen[0]])


def _intervals(odds: np.ndarray, gap_seconds: np.ndarray, tempo: Tempo | None) -> np.ndarray:
    """Whether there is a new chord is judged apart from its interval, or doubt about the scale would merge chords."""
    moves = np.logaddexp.reduce(odds[:, 1:], 1, keepdims=True)
    lengths = WEIGHTS["interval"] * (odds[:, 1:] - moves)
    if tempo:
        took = np.maximum(gap_seconds, 0.02)[:, None]
        late = np.log2(took * TICKS / tempo.quarter_seconds[:, None] / LENGTHS[1:])
        width = np.hypot(LEAST_FREEDOM + FREEDOM * tempo.freedom[:, None], JITTER_SECONDS / took)
        lengths = lengths - TEMPO_WEIGHT * np.log1p((late / np.where(late > 0, LINGERING * width, width)) ** 2)
    lengths = lengths - lengths.max(1, keepdims=True)
    return np.column_stack([NEW_CHORD_WEIGHT * odds[:, 0], NEW_CHORD_WEIGHT * moves + lengths])


def _opening_prices(states: _States) -> np.ndarray:
    return np.where(states.near_barline, UPBEAT_PRICE, MID_BAR_PRICE) * (states.ticks > 0)


def _fits(odds: Odds, metres: np.ndarray, states: _States, fixed: Mapping[int, Place]) -> np.ndarray:
    """How well each onset suits each state."""
    fits = sum(odds[name][:, classes] for name, classes in states.classes.items() if name in odds)
    assert isinstance(fits, np.ndarray)
    if len(states.metres) > 1:
        fits -= _OTHER_METRE * (metres[:, None] != np.array(states.metres)).any(2)[:, states.metre]
    fits[0] -= 0 if 0 in fixed else _opening_prices(states)
    for onset, (metre, ticks) in fixed.items():
        fits[onset, np.arange(fits.shape[1]) != states.starts[states.metres.index(metre)] + ticks] = _NEVER
    return fits


def _candidates(intervals: np.ndarray) -> np.ndarray:
    """For each onset, the likeliest classes for the latest interval that is not 0: its own, or one from before."""
    latest = intervals[:, 1:].copy()
    for onset in np.flatnonzero(intervals[1:, 0] > _SURELY_NEW) + 1:
        latest[onset] = np.maximum(latest[onset], latest[onset - 1] + intervals[onset, 0])
    return np.argsort(-latest, 1)[:, :CANDIDATES] + 1


def _search(odds: Odds, fits: np.ndarray, states: _States, jump_prices: np.ndarray) -> tuple[list[Step], float]:
    count, lengths = len(jump_prices), _candidates(odds["interval"])
    # Each is [onset, latest interval, the one before]: for moving on, and for staying in the chord.
    now, before, rows = lengths[:, :, None], np.roll(lengths, 1, 0)[:, None], np.arange(count)[:, None, None]
    ratios = odds["ratio"][rows, _RATIOS[now, before]] - odds["ratio"].max(1)[:, None, None]
    links = (np.where(rows == 1, 0, ratios) + odds["interval"][rows, now]).astype(np.float32)
    holds = np.where(now == before, odds["interval"][:, :1, None], -np.inf).astype(np.float32)
    may_hold = (odds["interval"][:, 0] > _SURELY_NEW).tolist()
    scores = np.empty((count, CANDIDATES, len(states.ticks)), np.float32)
    jumps = np.empty((count, CANDIDATES, len(states.metres)), np.float32)
    scores[0] = fits[0]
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
    steps.append(Step(Place(states.metres[states.metre[state]], int(states.ticks[state])), 0))
    return steps[::-1], float(scores[-1].max())
