"""What the page asks of time and of the pedals, whatever the model makes of it."""

import numpy as np

from jointpianist.model.markings import paused_chords
from jointpianist.model.written import written_chords
from jointpianist.music.performance import PEDAL_MOVE, SOFT, SOSTENUTO, SUSTAIN
from jointpianist.music.score import CLOSE_QUARTERS, Score
from jointpianist.music.swing import swung_pairs
from jointpianist.music.tempo import TempoMap
from jointpianist.music.words import CAESURA_SECONDS

_LEAST_FERMATA = 1.7  # times the written length
_TREND_SECONDS = 0.6  # to either side of a chord: how far the model's own slowing is averaged
# Each pedal's controller, and how long after its note it goes down. The middle one must find the keys down.
_SIDE_PEDALS = {"soft_pedal": (SOFT, -0.08), "sostenuto": (SOSTENUTO, 0.06)}
_LIFT_SECONDS, _CATCH_SECONDS = -0.1, 0.06


class Timing:
    """For the chords of an unfolded score. `chords` are some of them, and `pace` is its `marked_pace`."""

    def __init__(self, score: Score, pace: np.ndarray) -> None:
        quarters, gaps, _ = written_chords(score)
        self._quarters, self._gaps = quarters, gaps
        self.slowing = TempoMap(score).slowing(quarters + gaps / 2)
        self.marked_seconds = gaps * pace * np.exp(self.slowing)  # from each chord to the next, by the tempo map
        self._least = np.where(paused_chords(score, quarters), np.log(_LEAST_FERMATA) + self.slowing, -np.inf)
        self.breaks = np.zeros(len(quarters))  # seconds of silence before the next chord
        for mark in score.directions:
            if mark.kind == "caesura" and quarters[0] < mark.onset_quarters - CLOSE_QUARTERS < quarters[-1]:
                self.breaks[np.searchsorted(quarters, mark.onset_quarters - CLOSE_QUARTERS) - 1] = mark.value
        self._swung = swung_pairs(score, quarters, gaps)
        self._pedals = {kind: _spans(score, kind) for kind in _SIDE_PEDALS}

    def marked_tempo(self, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The map's mean tempo between these places."""
        quarters = np.append(self._quarters, self._quarters[-1] + self._gaps[-1])
        clock = np.append(0, np.cumsum(self.marked_seconds))
        return (
            60
            * (ends - begins)
            / np.maximum(np.interp(ends, quarters, clock) - np.interp(begins, quarters, clock), 1e-6)
        )

    def stretch(self, modelled: np.ndarray, usual: float, chords: slice) -> np.ndarray:
        """The log of how much longer each chord lasts than the map's steps say, from the model's and its median.

        The model also slows at a rit., though too little. So only what it lacks of the map is added.
        """
        stretch, slowing = modelled.clip(-1.2, 2), self.slowing[chords]
        lasting, long = self.marked_seconds[chords], np.flatnonzero(self._swung[chords][:-1])
        stretch[long] = stretch[long + 1] = (2 * stretch[long] + stretch[long + 1]) / 3  # or it would swing them again
        for way in (1, -1):
            if (inside := way * slowing > 0).any():
                lacking = way * _local_mean(slowing - (stretch - usual), lasting, inside)
                stretch = stretch + way * np.clip(lacking, 0, np.maximum(way * slowing, 0))
        return np.maximum(stretch, self._least[chords])

    def open_breaks(
        self, presses: np.ndarray, notes: np.ndarray, seconds: np.ndarray, lasting: np.ndarray, chords: slice
    ) -> None:
        """Put each caesura's silence among `presses`, of these written `notes`, and the `seconds` of the chords."""
        breaks, quarters = self.breaks[chords], self._quarters[chords]
        if breaks.any():
            delays = np.cumsum(breaks) - breaks
            first = np.searchsorted(quarters, notes["onset_quarters"] + CLOSE_QUARTERS) - 1
            last = np.searchsorted(quarters, notes["onset_quarters"] + notes["value_quarters"] - CLOSE_QUARTERS) - 1
            last = np.maximum(first, last)
            cut = np.where(breaks[last] > 0, (seconds + lasting)[last], np.inf)
            releases = np.minimum(presses["release_seconds"], np.maximum(cut, presses["onset_seconds"] + 0.03))
            presses["release_seconds"] = releases + delays[last]
            presses["onset_seconds"] += delays[first]
            seconds += delays

    def with_pedals(self, sustain: np.ndarray, seconds: np.ndarray, lasting: np.ndarray, chords: slice) -> np.ndarray:
        """The sustain pedal's movements, with a lift for each caesura, and those of the other two pedals."""
        for chord in np.flatnonzero(self.breaks[chords][:-1] >= CAESURA_SECONDS):
            lift, catch = seconds[chord] + lasting[chord], seconds[chord + 1] + _CATCH_SECONDS
            before, after = np.searchsorted(sustain["seconds"], [lift, catch])
            moves = np.array([(lift, SUSTAIN, 0), (catch, SUSTAIN, sustain["value"][:after][-1:].sum())], PEDAL_MOVE)
            sustain = np.concatenate([sustain[:before], moves, sustain[after:]])
        quarters = np.append(self._quarters[chords], (self._quarters + self._gaps)[chords][-1])
        seconds, rows = np.append(seconds, seconds[-1] + lasting[-1]), []
        for kind, (controller, lag) in _SIDE_PEDALS.items():
            for start, end in self._pedals[kind]:
                if end > quarters[0] and start < quarters[-1]:
                    down, up = np.interp([start, end], quarters, seconds)
                    rows += [(down + lag, controller, 127), (max(up + _LIFT_SECONDS, down + lag + 0.01), controller, 0)]
        return np.concatenate([sustain, np.array(rows, PEDAL_MOVE)])


def _spans(score: Score, kind: str) -> list[tuple[float, float]]:
    """Where a pedal is down. The soft one is not lifted between two marks that touch."""
    spans: list[tuple[float, float]] = []
    for start, end in sorted((m.onset_quarters, m.end_quarters or 0) for m in score.directions if m.kind == kind):
        if spans and start < spans[-1][1] + (CLOSE_QUARTERS if kind == "soft_pedal" else -CLOSE_QUARTERS):
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        elif end > start:
            spans.append((start, end))
    return spans


def _local_mean(values: np.ndarray, lasting: np.ndarray, counted: np.ndarray) -> np.ndarray:
    clock = np.append(0, np.cumsum(lasting))
    low, high = clock[:-1] - _TREND_SECONDS, clock[1:] + _TREND_SECONDS
    total, time = (np.append(0, np.cumsum(part * lasting * counted)) for part in (values, 1))
    sums, spans = (np.interp(high, clock, part) - np.interp(low, clock, part) for part in (total, time))
    return sums / np.maximum(spans, 1e-9)
