"""From a reading to key presses and pedal movements, a passage at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.written import written_chords
from jointpianist.music.performance import PEDAL_MOVE, SUSTAIN, Performance, make_performance
from jointpianist.music.score import Score
from jointpianist.rendering.expression import chord_means, median_tempo, pedal_moves, played_notes, quarter_periods
from jointpianist.rendering.ornaments import realise_traced
from jointpianist.rendering.reading import Reading
from jointpianist.rendering.steering import Steering, steered
from jointpianist.rendering.timing import Timing

# `index` is the bar's place in the score as printed; `tempo` is quarter notes a minute, and `marked` is what the tempo
# map has for that; `loudness` is mean velocity.
PLAYED_BAR = np.dtype(
    [("seconds", "f8"), ("index", "i4"), ("number", "i4"), ("tempo", "f8"), ("marked", "f8"), ("loudness", "f8")]
)
_PASSAGE_CHORDS, _CHORDS_BEFORE, _CHORDS_AFTER = 384, 32, 128
_KEY_RISE_SECONDS, _UNISON_SECONDS = 0.025, 0.004


@dataclass(frozen=True, eq=False)
class Passage:
    """Part of a rendering. No later passage has an onset or a pedal movement before `until_seconds`."""

    performance: Performance
    until_seconds: float
    bars: np.ndarray  # PLAYED_BAR, for those that begin in it
    written: np.ndarray  # for each key press, the note of the unfolded score that it plays or ornaments, or -1


def make_passage(
    presses: np.ndarray, written: np.ndarray, moves: np.ndarray, until_seconds: float, bars: np.ndarray
) -> Passage:
    order = np.lexsort((presses["pitch"], presses["onset_seconds"]))
    return Passage(make_performance(presses[order], moves), until_seconds, bars, written[order])


def join(passages: Iterable[Passage]) -> Performance:
    parts = [passage.performance for passage in passages]
    return make_performance(np.concatenate([p.notes for p in parts]), np.concatenate([p.pedals for p in parts]))


class Performer:
    """`score` is unfolded, and `order` names the printed bar that each of its bars is.

    `tempo` is the median to arrive at. With none, the playing moves around the `pace` itself.
    """

    def __init__(
        self,
        score: Score,
        order: list[int],
        pace: np.ndarray,
        tempo: float | None,
        reading: Reading,
        steering: Steering,
    ) -> None:
        self._score, self._order, self._reading, self._steering = score, np.array(order), reading, steering
        self._quarters, self._gaps, self._chord = written_chords(score)
        self._first_note = np.searchsorted(self._chord, np.arange(len(self._quarters) + 1))
        self._timing = Timing(score, pace)
        self._usual = float(np.median(self._steered(reading.usual)[:, Expression.TEMPO]))
        self._pace = pace * self._tempo_correction(pace, tempo)

    def passages(self) -> Iterator[Passage]:
        count, clock, until = len(self._quarters), 0.0, -np.inf
        for start in range(0, count, _PASSAGE_CHORDS):
            stop = min(start + _PASSAGE_CHORDS, count)
            low, high = max(start - _CHORDS_BEFORE, 0), min(stop + _CHORDS_AFTER, count)
            notes = slice(self._first_note[low], self._first_note[high])
            part, chord = replace(self._score, notes=self._score.notes[notes]), self._chord[notes] - low
            values = self._steered(self._reading.expression(notes))
            lasting = self._gaps[low:high] * self._pace[low:high] * np.exp(self._stretch(values, chord, low))
            seconds = np.cumsum(lasting) - lasting
            presses, source, added = realise_traced(part, played_notes(part, self._pace[low:high], values, seconds))
            self._timing.open_breaks(presses, part.notes[source], seconds, lasting, slice(low, high))
            shift = clock - seconds[start - low] if start else -min(presses["onset_seconds"].min(), 0)
            presses["onset_seconds"] += shift
            presses["release_seconds"] += shift
            seconds += shift
            struck = 64 * chord + part.notes["grace"].clip(max=63)
            presses, kept = one_finger_a_key(presses, np.where(added, -1 - np.arange(len(added)), struck[source]))
            owner = chord[source[kept]] + low
            moves = pedalled(values, chord, seconds)
            if self._steering.pedal > -1:
                moves = self._timing.with_pedals(moves, seconds, lasting, slice(low, high))
            moves["seconds"] = np.maximum(moves["seconds"], 0)
            since, until = until, float(presses["onset_seconds"][owner >= stop].min(initial=np.inf)) - 1e-6
            moves = moves[(moves["seconds"] >= since) & (moves["seconds"] < until)]
            own = (owner >= start) & (owner < stop)
            presses, written = presses[own], notes.start + source[kept][own]
            if stop == count:
                until = float(max(presses["release_seconds"].max(initial=0), seconds[-1] + lasting[-1]))
                if self._steering.pedal > -1:
                    moves = np.append(moves, np.array([(max(until, seconds[-1] + 0.2), SUSTAIN, 0)], PEDAL_MOVE))
            else:
                clock = seconds[stop - low]
            posts = np.append(self._quarters[low:high], self._quarters[high - 1] + self._gaps[high - 1])
            bars = self._bars(start, stop, posts, np.append(seconds, seconds[-1] + lasting[-1]), part, values)
            yield make_passage(presses, written, moves, until, bars)

    def _steered(self, values: np.ndarray) -> np.ndarray:
        return steered(values, self._steering, self._reading.usual)

    def _stretch(self, values: np.ndarray, chord: np.ndarray, first: int) -> np.ndarray:
        """The log of how much longer than marked each chord lasts."""
        stretch = chord_means(values[:, Expression.TEMPO] + values[:, Expression.TIMING], chord)
        return self._timing.stretch(stretch, self._usual, slice(first, first + len(stretch)))

    def _tempo_correction(self, pace: np.ndarray, tempo: float | None) -> float:
        """What makes `tempo` the median. Chords outside the survey are taken to go as those inside it do."""
        if len(self._quarters) < 2:
            return 1.0
        stretch = self._stretch(self._steered(self._reading.known(slice(None))), self._chord, 0)
        surveyed = self._reading.surveyed[self._first_note[:-1]]
        rubato = (stretch - self._timing.slowing)[surveyed]
        stretch[~surveyed] = np.resize(rubato, np.count_nonzero(~surveyed)) + self._timing.slowing[~surveyed]
        lasting = self._gaps * pace * np.exp(stretch)
        if tempo is None:
            played, marked = (
                quarter_periods(self._quarters, np.cumsum(s) - s) for s in (lasting, self._timing.marked_seconds)
            )
            return float(np.median(marked / played))
        return median_tempo(self._quarters, np.cumsum(lasting) - lasting) / tempo

    def _bars(
        self, start: int, stop: int, quarters: np.ndarray, seconds: np.ndarray, part: Score, values: np.ndarray
    ) -> np.ndarray:
        edges = np.concatenate([[-np.inf], self._quarters[1:] - 1e-4, [np.inf]])[[start, stop]]
        own = np.arange(*np.searchsorted(self._score.bars["start_quarters"], edges))
        written, bars = self._score.bars[own], np.zeros(len(own), PLAYED_BAR)
        begins = np.clip(written["start_quarters"], quarters[0], quarters[-1] - 0.01)
        ends = np.clip(written["start_quarters"] + written["length_quarters"], begins + 0.01, quarters[-1])
        bars["seconds"] = np.interp(begins, quarters, seconds)
        bars["tempo"] = 60 * (ends - begins) / np.maximum(np.interp(ends, quarters, seconds) - bars["seconds"], 1e-6)
        bars["marked"] = self._timing.marked_tempo(begins, ends)
        bars["index"], bars["number"] = self._order[own], written["number"]
        sounding, member = np.unique(part.notes["bar"], return_inverse=True)
        bars["loudness"] = np.interp(own, sounding, chord_means(values[:, Expression.VELOCITY], member))
        return bars


def one_finger_a_key(presses: np.ndarray, moment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Voices in unison (at one `moment` of the score) share a press, and a key rises before it is struck again.

    Also returns the indices of the presses kept.
    """
    order = np.lexsort((presses["onset_seconds"], presses["pitch"]))
    presses = presses[order]
    apart = (np.diff(moment[order]) != 0) & (np.diff(presses["onset_seconds"]) > _UNISON_SECONDS)
    first = np.flatnonzero(np.append(True, apart | (np.diff(presses["pitch"]) != 0)))
    merged = presses[first]
    for column in ("release_seconds", "velocity"):
        merged[column] = np.maximum.reduceat(presses[column], first)
    again = np.flatnonzero(np.diff(merged["pitch"]) == 0)
    onset, following = merged["onset_seconds"][again], merged["onset_seconds"][again + 1]
    latest = following - np.minimum(_KEY_RISE_SECONDS, (following - onset) / 3)
    merged["release_seconds"][again] = np.minimum(merged["release_seconds"][again], latest)
    return merged, order[first]


def pedalled(values: np.ndarray, chord: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The pedal is changed where that is likely, and at the likeliest chord of any stretch that has no such place."""
    at_onset, after, change = (chord_means(column, chord) for column in values[:, Expression.PEDAL_AT_ONSET :].T)
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(change, 3), 7).max(1)
    return pedal_moves(seconds, at_onset, after, (change > 0.4) | ((change >= nearby) & (change > 0.1)))
