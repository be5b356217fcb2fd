"""A plain accompaniment for a lead sheet: a bass note and a close chord, below the tune and in its metre."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music import limits
from jointpianist.music.harmony import Chord, read_chord
from jointpianist.music.score import CLOSE_QUARTERS, WRITTEN_NOTE, Direction, Score, reading_order
from jointpianist.music.signatures import beat_quarters, is_compound

_LOWEST_BASS, _USUAL_BASS = 33, 43
_LOWEST_TONE, _USUAL_TONE, _HIGHEST_TONE = 46, 57, 72  # close chords are muddy below the first
_VOICES = 3


class _Stroke(NamedTuple):
    onset_quarters: float
    value_quarters: float
    bass_quarters: float = 0.0  # how long a bass note that is struck with it is held
    chord: bool = True


def bare_bars(score: Score) -> np.ndarray:
    """The bars whose left hand is left to the chord symbols. In an arrangement, its rests are meant."""
    starts, lower = score.bars["start_quarters"], score.notes[score.notes["staff"] == 2]
    edges = np.zeros(len(starts) + 1, int)
    np.add.at(edges, lower["bar"], 1)
    np.add.at(edges, np.searchsorted(starts, lower["onset_quarters"] + lower["value_quarters"] - CLOSE_QUARTERS), -1)
    bare = np.cumsum(edges)[:-1] <= 0
    under = [mark.onset_quarters + CLOSE_QUARTERS for mark in score.directions if mark.kind == "chord"]
    return bare & bool(under and bare[np.searchsorted(starts, under) - 1].mean() > 0.5)


def accompanied(score: Score) -> Score:
    """An unfolded score with its chord symbols played, where it has no left hand or only slashes."""
    symbols = [mark for mark in score.directions if mark.kind == "chord"]
    if not symbols:
        return score
    bare, starts, tune = bare_bars(score), score.bars["start_quarters"], _Tune(score.notes[score.notes["staff"] == 1])
    slashes: dict[int, list[Direction]] = {}
    for mark in score.directions:
        if mark.kind == "slash":
            slashes.setdefault(int(np.searchsorted(starts, mark.onset_quarters + CLOSE_QUARTERS)) - 1, []).append(mark)
    rows: list[tuple] = []
    bass, voicing = _USUAL_BASS, (_USUAL_TONE,) * _VOICES
    for chord, bar, start, end in _spans(symbols, starts, score.quarters):
        strokes = _strokes(score.bars, bar, start, end, slashes.get(bar, []), bool(bare[bar]))
        if not strokes:
            continue
        ceiling = tune.lowest(start, end)
        voicing = _voiced(chord, voicing, ceiling)
        bass = _bass(chord, bass, min((*voicing, ceiling)))
        spellings = {7 * tone % 12: tone for tone in chord.tones}
        for onset, value, bass_value, struck in strokes:
            if bass_value:
                rows.append((onset, bass_value, bass, chord.bass, 2, 2, bar))
            rows += [(onset, value, pitch, spellings[pitch % 12], 2, 1, bar) for pitch in voicing if struck]
        if len(rows) + len(score.notes) > limits.NOTES:
            raise JpdError(f"with its chords the score has more than the limit of {limits.NOTES:,} notes")
    added = np.array([(*row, 0, 0, f"chord{index}-1") for index, row in enumerate(rows)], WRITTEN_NOTE)
    notes = np.concatenate([score.notes, added])
    return replace(score, notes=notes[reading_order(notes)])


class _Tune:
    def __init__(self, notes: np.ndarray) -> None:
        self._notes, self._ends = notes, notes["onset_quarters"] + notes["value_quarters"]
        self._sounding_until = np.maximum.accumulate(self._ends)

    def lowest(self, start: float, end: float) -> int:
        first = np.searchsorted(self._sounding_until, start + CLOSE_QUARTERS)
        span = slice(first, np.searchsorted(self._notes["onset_quarters"], end - CLOSE_QUARTERS))
        return int(self._notes["pitch"][span][self._ends[span] > start + CLOSE_QUARTERS].min(initial=_HIGHEST_TONE))


def _spans(symbols: list[Direction], starts: np.ndarray, last: float) -> Iterator[tuple[Chord, int, float, float]]:
    """Each chord's part of each bar."""
    for mark in symbols:
        if chord := read_chord(mark.text):
            start, end = mark.onset_quarters, mark.end_quarters or last
            first, stop = np.searchsorted(starts, [start + CLOSE_QUARTERS, end - CLOSE_QUARTERS]).tolist()
            for bar, span in enumerate(pairwise([start, *starts[first:stop].tolist(), end]), first - 1):
                if span[1] > span[0] + CLOSE_QUARTERS:
                    yield chord, bar, *span


def _strokes(
    bars: np.ndarray, bar: int, start: float, end: float, slashes: list[Direction], bare: bool
) -> list[_Stroke]:
    own = [mark for mark in slashes if start - CLOSE_QUARTERS < mark.onset_quarters < end - CLOSE_QUARTERS]
    written = [_Stroke(mark.onset_quarters, (mark.end_quarters or end) - mark.onset_quarters) for mark in own]
    if not bare:
        return written
    if any(mark.value for mark in slashes):  # a rhythm for both hands
        return [stroke._replace(bass_quarters=stroke.value_quarters) for stroke in written]
    first, length, beats, unit = bars[["start_quarters", "length_quarters", "beats", "unit"]][bar].tolist()
    origin = first + min(length - 4 * beats / unit, 0) * (bar == 0)  # a pickup ends its bar
    pulses = [] if bar == len(bars) - 1 else [origin + pulse for pulse in _pulses(beats, unit)]
    if written:
        pulses = [pulse for pulse in pulses if pulse < written[0].onset_quarters] + [s.onset_quarters for s in written]
    places = [start, *(pulse for pulse in pulses if start + CLOSE_QUARTERS < pulse < end - CLOSE_QUARTERS), end]
    strokes = [_Stroke(onset, following - onset) for onset, following in pairwise(places)]
    waltzing = beats == 3 and len(strokes) == 3 and not written
    return [strokes[0]._replace(bass_quarters=end - start, chord=not waltzing), *strokes[1:]]


def _pulses(beats: int, unit: int) -> list[float]:
    """Where in a bar the chord is struck again: on each beat of two or three, else in twos with a three last."""
    if beats <= 3 or is_compound(beats, unit):
        beat = beat_quarters(beats, unit) if beats > 3 else 4 / unit
        return np.arange(beat, 4 * beats / unit - CLOSE_QUARTERS, beat).tolist()
    return [4 * count / unit for count in ([3] if beats == 5 else range(2, beats - 1, 2))]


def _voiced(chord: Chord, before: tuple[int, ...], ceiling: int) -> tuple[int, ...]:
    """The close position that moves least. Under a low tune it has fewer notes."""
    lowest = min(_LOWEST_TONE, max(ceiling - 9, _LOWEST_TONE - 6))
    for count in range(_VOICES, 0, -1):
        keys = [range(lowest + (7 * tone - lowest) % 12, ceiling, 12) for tone in chord.tones[:count]]
        positions = [tuple(sorted(set(keys))) for keys in product(*keys) if max(keys) - min(keys) < 12]
        if positions:
            return min(positions, key=lambda keys: _awkwardness(keys, before, ceiling))
    return ()


def _awkwardness(keys: tuple[int, ...], before: tuple[int, ...], ceiling: int) -> float:
    moved = sum(min((abs(key - old) for old in before), default=0) for key in keys)
    rubs = sum(upper - lower == 1 for lower, upper in pairwise((*keys, ceiling)))
    return moved + 0.6 * abs(sum(keys) / len(keys) - _USUAL_TONE) + 4 * rubs + max(_LOWEST_TONE + 3 - keys[0], 0)


def _bass(chord: Chord, before: int, ceiling: int) -> int:
    keys = range(_LOWEST_BASS + (7 * chord.bass - _LOWEST_BASS) % 12, min(ceiling - 2, _USUAL_BASS + 10), 12)
    return min(keys, key=lambda key: abs(key - before) + 1.5 * abs(key - _USUAL_BASS), default=keys.start - 12)
