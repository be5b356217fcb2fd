"""Decide how a take is counted: its metre and the length of its bars. The runners-up are kept.

Lengths are in the ticks of the rough rhythm, whose values may be twice or half the right ones, or change their scale
on the way. What stays alike from one stretch to the next is how many seconds a bar lasts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jointpianist.model.live.counter import CHORDS, ODD
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.pulse import Pulse
from jointpianist.model.live.vocabulary import METRES, TICKS, bar_ticks
from jointpianist.transcription.counting import Stretch, verdicts
from jointpianist.transcription.decoding.lattice import Metre
from jointpianist.transcription.hearing import Odds
from jointpianist.transcription.hints import Hints

BARS = np.array([24, 36, 48, 54, 64, 72, 96, 108, 120, 128, 144, 162, 192, 216, 240, 256, 288, 384, 432, 576, 768])
# Fitted on held-out pieces, by logistic regression.
WEIGHTS = np.array([
    0.38,  # the counter's verdict
    0.41,  # the first hearing's odds for the kind of metre,
    0.13,  # and for that very metre at that length
    0.46,  # its downbeats divide the bar as the metre does,
    0.28,  # and so do the bass and the sizes of the chords
    2.0,  # the first hearing's downbeats come again after a bar
    -0.55,  # it heard another number of them
])  # fmt: skip
LIKINGS = np.array([0.7, 0.5, 0.1, -0.9, -0.1, -0.3, 0.1, 0.2, -0.2])  # for each of METRES
FUSSY_PRICE, CROSSING_PRICE = 4.5, 4.0
METRE_PRICE, BAR_PRICE = 14.0, 9.0  # of a change from one stretch to the next, in log odds
_TRIED = 8  # bar lengths
_OTHERS, _HOPELESS = 8, -12.0  # the most runners-up, and their least log odds
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.45, 15.0
_DOUBT = 0.01  # added to every probability, so that a hemiola or a cadenza counts for little
_DRIFT = 0.2  # log2 of how far a bar's seconds may change for nothing
_BEATS = np.array([6, 8, 12, 16, 18, 24, 32, 36, 48, 72, 96, 144])  # ticks that an odd metre's beat may have


class Count(NamedTuple):
    """One way to count a take, stretch by stretch."""

    odds: float  # their log
    metres: list[Metre]
    lengths: np.ndarray  # of a bar


def kind(metre: Metre) -> int:
    """Metres that are counted alike, such as 2/4, 2/2 and 4/4, have one number."""
    return {4: 2, 12: 6}.get(metre[0], metre[0])


_KINDS = np.array([kind(metre) for metre in METRES])
_UNHURRIED_SECONDS, _LILTING_SECONDS = 0.27, 0.42  # between chords, from which eighths are too short; in 6/8
_BEAT_TICKS = np.array([72 if unit == 8 else TICKS for _, unit in METRES])
_TICKS = np.array([bar_ticks(metre) for metre in METRES])


class Evidence:
    """What speaks for each metre at each bar length, in each stretch."""

    def __init__(self, heard: list[Stretch], odds: Odds, network: LiveModel, hints: Hints) -> None:
        self._metres = [hints.metre] if hints.metre else [each for each in METRES if _may_be(each, hints)]
        odd = self._metres[0] not in METRES
        self._lengths = self._metres[0][0] * _BEATS if odd else BARS
        self._seconds = np.array([stretch.pulse.tick_seconds for stretch in heard])[:, None] * self._lengths
        self._weights = np.array([len(stretch.pulse.ticks) / CHORDS for stretch in heard])
        self._weights /= self._weights.max()
        quarters = np.array([bar_ticks(metre) / TICKS for metre in self._metres])
        scores = np.zeros((len(heard), len(self._lengths), len(self._metres)))
        if hints.quarter_seconds:
            misses = np.abs(np.log2(self._seconds[..., None] / quarters / hints.quarter_seconds))
            scores -= 25 * np.maximum(misses - _DRIFT, 0)
        for stretch, score, seconds in zip(heard, scores, self._seconds, strict=True):
            tried = _worth_trying(stretch, self._lengths, seconds, score.max(1))
            logits, fits = verdicts(stretch, self._lengths[tried], network), np.full(score.shape, -25.0)
            if odd:
                fits[tried, 0] = np.logaddexp(logits[:, ODD] + 3, np.logaddexp.reduce(logits, 1))
            else:
                weighed = cues(stretch, self._lengths[tried], logits, odds) @ WEIGHTS + LIKINGS
                weighed -= FUSSY_PRICE * _fussy(stretch.pulse, self._lengths[tried])
                weighed -= CROSSING_PRICE * _against_the_beat(stretch.pulse, self._lengths[tried])
                fits[tried] = weighed[:, [METRES.index(metre) for metre in self._metres]]
            score += np.maximum(fits, -25)
        self._odds = np.exp(scores - np.logaddexp.reduce(scores.reshape(len(heard), -1), 1)[:, None, None])
        self._kinds = np.array([kind(metre) for metre in self._metres])
        self._choices = np.unique(self._kinds)
        self._fits = np.log(self._odds @ (self._kinds[:, None] == self._choices) + _DOUBT * (len(heard) > 3) + 1e-12)

    def best(self, loose: np.ndarray) -> Count:
        """`loose` is, for each stretch, the share of the usual price that a change into it costs."""
        fits = self._fits * self._weights[:, None, None]
        lengths, kinds = (index.ravel() for index in np.indices(fits.shape[1:]))
        total, origins = fits[0].ravel(), []
        for step in range(1, len(fits)):
            apart = np.abs(np.log2(self._seconds[step, lengths, None] / self._seconds[step - 1, lengths]))
            stretched = np.clip((apart - _DRIFT) / 0.5, 0, 1) * np.where(lengths[:, None] == lengths, 0.7, 1)
            prices = BAR_PRICE * (stretched + 0.1 * (lengths[:, None] != lengths))
            moves = total - loose[step] * np.where(kinds[:, None] == kinds, prices, METRE_PRICE + prices / 4)
            origins.append(moves.argmax(1))
            total = moves.max(1) + fits[step].ravel()
        path = [int(total.argmax())]
        for origin in reversed(origins):
            path.append(int(origin[path[-1]]))
        return self._count(lengths[path[::-1]], kinds[path[::-1]], loose < 1)

    def others(self, best: Count, within: slice, breaks: np.ndarray) -> Iterator[Count]:
        """The next best counts of the prevailing metre's stretches among these, with their odds against the best."""
        lengths = np.searchsorted(self._lengths, best.lengths)
        kinds = np.searchsorted(self._choices, [kind(metre) for metre in best.metres])
        own = np.arange(len(kinds))[within]
        own = own[kinds[own] == np.bincount(kinds[own]).argmax()]
        usual = np.bincount(lengths[own]).argmax()
        sure = self._weights[own] / self._weights[own].sum() ** 0.5  # stretches of one piece err alike
        wanted = best.lengths[own, None] * self._lengths / self._lengths[usual]
        nearest = np.abs(np.log(wanted[..., None] / self._lengths)).argmin(2)
        odds = np.tensordot(sure, self._fits[own[:, None], nearest], 1)
        odds = np.minimum(odds - odds[usual, kinds[own[0]]], 0)
        odds[usual, kinds[own[0]]] = -np.inf
        for length, choice in zip(*np.unravel_index(np.argsort(-odds, None)[:_OTHERS], odds.shape), strict=True):
            if odds[length, choice] > _HOPELESS:
                lengths[own], kinds[own] = nearest[:, length], choice
                yield self._count(lengths, kinds, breaks)._replace(odds=float(odds[length, choice]))

    def against(self, metre: Metre, bar_seconds: float) -> float:
        """The mean log odds by which each stretch prefers its best count to bars of this metre and duration."""
        lengths = np.abs(np.log(self._seconds / bar_seconds)).argmin(1)
        own = self._fits[np.arange(len(lengths)), lengths, np.searchsorted(self._choices, kind(metre))]
        return float(np.mean(self._fits.max((1, 2)) - own))

    def _count(self, lengths: np.ndarray, kinds: np.ndarray, breaks: np.ndarray) -> Count:
        """One signature for each run of stretches of one kind."""
        odds, metres = np.log(self._odds[np.arange(len(lengths)), lengths] + 1e-12), []
        for run in np.split(np.arange(len(kinds)), np.flatnonzero(np.diff(kinds) | breaks[1:]) + 1):
            allowed = np.where(self._kinds == self._choices[kinds[run[0]]], 0, -np.inf)
            metres += [self._metres[int(np.argmax(odds[run].sum(0) + allowed))]] * len(run)
        return Count(0.0, metres, self._lengths[lengths])


def cues(stretch: Stretch, lengths: np.ndarray, logits: np.ndarray, odds: Odds) -> np.ndarray:
    """What WEIGHTS weigh, as [bar lengths, METRES, cues]."""
    ticks, heard = stretch.pulse.ticks, np.exp(odds["metre"][stretch.presses]).mean(0)
    first = np.bincount(stretch.chord, np.exp(odds["downbeat"][stretch.presses, 1])) / np.bincount(stretch.chord)
    again, halves, thirds = (_echo(ticks, first, lengths / parts) for parts in (1, 2, 3))
    texture = [(line - line.mean()) / (line.std() + 0.1) for line in (np.bincount(stretch.chord), stretch.pulse.low)]
    in_twos = sum(_echo(ticks, line, lengths / 2) - _echo(ticks, line, lengths / 3) for line in texture)
    divided = np.where(_KINDS % 2 == 0, 1, -1)  # in two, or not
    bars = (np.ptp(ticks) + TICKS) / lengths
    by_length = [again, np.abs(np.log2((bars + 0.5) / (first.sum() + 0.5)))]
    by_metre = [
        logits[:, :ODD] - np.logaddexp.reduce(logits[:, :ODD].ravel()),
        np.log(heard @ (_KINDS[:, None] == _KINDS) + 0.02),
        np.log((lengths[:, None] == _TICKS) * heard + 0.02),
        (halves - thirds)[:, None] * divided,
        np.reshape(in_twos, (-1, 1)) * divided,
    ]
    return np.dstack(np.broadcast_arrays(*by_metre, *(cue[:, None] for cue in by_length)))


def _echo(ticks: np.ndarray, line: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """How far a value of each chord comes again after each of these lags."""
    later = ticks + lags[:, None]
    return np.isin(later, ticks) * np.interp(later, ticks, line) @ line / ((later <= ticks[-1]) @ line**2 + 0.5)


def _fussy(pulse: Pulse, lengths: np.ndarray) -> np.ndarray:
    """From 0 to 1 for each bar length and metre: how far it would write a plain, unhurried tune in short values.

    The corpora are full of slow songs in eighths, but a tune book has quarter notes, and beginners read from those.
    """
    gaps = np.diff(pulse.ticks)
    if len(gaps) < 5:
        return np.zeros((len(lengths), len(METRES)))
    quick = np.percentile(gaps, 15, method="lower")
    # Broken chords flow on under a slow movement. Struck ones are a waltz or a march, and there the tune decides.
    struck = np.mean((pulse.classes > 0).sum(1) > 1) > 0.4 and np.mean(gaps < 0.7 * quick) < 0.03
    least = np.where(_BEAT_TICKS > TICKS, _LILTING_SECONDS - 0.08 * struck, _UNHURRIED_SECONDS)
    unhurried = np.clip((quick * pulse.tick_seconds - least) / 0.07, 0, 1)
    tune = np.interp(np.mean((pulse.reach[:-1, 1] if struck else gaps) > 1.6 * quick), [0.03, 0.1], [0, 1])
    return tune * unhurried * np.log2(TICKS / (quick * _TICKS / lengths[:, None])).clip(0, 1.5)


def _against_the_beat(pulse: Pulse, lengths: np.ndarray) -> np.ndarray:
    """From 0 to 1 for each bar length and metre: how far most notes would fall across its divisions of the beat."""
    values = np.diff(pulse.ticks) * (_TICKS / lengths[:, None])[..., None]
    plain = np.abs(np.log2(values / 3) - np.round(np.log2(values / 3))) < 0.02
    triplets = np.abs(np.log2(values) - np.round(np.log2(values))) < 0.02
    beats = np.abs(values / _BEAT_TICKS[:, None] - np.round(values / _BEAT_TICKS[:, None])) < 0.01
    # Where a beat has three eighths, a run of quarter notes crosses it, and so do beats that are only ever halved.
    running = (np.abs(values - TICKS) < 0.1) & (np.abs(np.roll(values, 1, 2) - TICKS) < 0.1)
    in_threes = (plain & ~running) | (beats & (plain.sum(2, keepdims=True) > 0.1 * len(pulse.ticks)))
    fitting = np.where(_BEAT_TICKS[:, None] > TICKS, in_threes, plain | beats | (triplets & (values < 20)))
    return np.clip((~fitting).sum(2) / len(pulse.ticks) / 0.3 - 1, 0, 1)


def _may_be(metre: Metre, hints: Hints) -> bool:
    fits = bar_ticks(metre) * hints.factor > (hints.upbeat or 0) * TICKS or metre == (5, 4)
    return fits and not (hints.swing and metre[1] == 8)


def _worth_trying(stretch: Stretch, lengths: np.ndarray, seconds: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The lengths that could be a bar's, at which the rhythm most often has another chord."""
    ticks = stretch.pulse.ticks
    later = ticks + lengths[:, None]
    met = (np.isin(later, ticks).sum(1) + 0.5) / ((later <= ticks[-1]).sum(1) + 1)
    unlikely = (seconds < _SHORTEST_SECONDS) | (seconds > _LONGEST_SECONDS)
    return np.argsort(np.abs(np.log2(seconds / 2)) / 6 - met + unlikely - wanted / 8)[:_TRIED]
