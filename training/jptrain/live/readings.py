"""Examples for rendering: a window of a score, how one pianist played it, and other stretches of their playing."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jointpianist.model.features import Features
from jointpianist.model.live.modules import STRETCH
from jointpianist.model.live.played import played_features
from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.written import MARKINGS, marked_pace, written_chords, written_features
from jointpianist.music.performance import Performance
from jointpianist.rendering.expression import CENTRES, UNITS, chord_seconds, measure_expression, median_tempo
from jptrain.corpora.piece import Piece
from jptrain.live.labels import score_labels

STRETCHES = 8  # that a style is taken from
_MARGIN = 16  # notes of context around a stretch
_PEDAL = slice(Expression.PEDAL_AT_ONSET, None)


class Reading(NamedTuple):
    written: Features
    expression: np.ndarray  # normalised, NaN where unknown
    stretches: list[Features]
    described: np.ndarray  # measures of the whole performance
    labels: np.ndarray  # of the written notes
    played: Features  # the window as it was played
    played_expression: np.ndarray


@dataclass
class _Measured:
    written: Features
    expression: np.ndarray
    labels: np.ndarray
    partner: np.ndarray  # the written note of each key press, or -1


def played_tempo(piece: Piece) -> float:
    assert piece.score
    assert piece.performance
    seconds, _ = chord_seconds(piece.score, piece.performance.notes["onset_seconds"][piece.played], piece.written)
    return median_tempo(written_chords(piece.score)[0], seconds)


def paired(pieces: Iterable[Piece]) -> list[Piece]:
    return [piece for piece in pieces if piece.engraved and len(piece.played) >= STRETCH]


class Readings:
    def __init__(self, pieces: Iterable[Piece], window: int) -> None:
        self._pieces, self._window = paired(pieces), window
        self._measured: dict[int, _Measured] = {}
        takes = Counter(piece.work for piece in self._pieces)
        weights = np.array([(len(piece.played) / takes[piece.work]) ** 0.6 for piece in self._pieces])
        self._shares = weights / weights.sum()

    def __len__(self) -> int:
        return len(self._pieces)

    def draw(self, rng: np.random.Generator, augment: bool = True) -> Reading:
        index = int(rng.choice(len(self._pieces), p=self._shares))
        piece = self._pieces[index]
        assert piece.performance
        if index not in self._measured:
            self._measured[index] = _measure(piece)
        measured = self._measured[index]
        performance, expression = piece.performance, measured.expression
        if augment:
            performance, expression = _another_pianist(performance, expression, rng)
        spare = max(len(expression) - self._window, 0)
        start = int(np.clip(rng.integers(-64, spare + 96), 0, spare))
        span = slice(start, start + self._window)
        pitch, lengths, context, clock = measured.written.cut(span)
        context = context.astype(np.float32)
        if augment:
            pitch = np.clip(pitch + rng.integers(-4, 5), 0, 127)
            if rng.random() < 0.2:
                context[:, -MARKINGS:] = 0
        inside = (measured.partner >= span.start) & (measured.partner < span.stop)
        first = int(inside.argmax())
        played = slice(first, first + self._window)
        expression = (expression - CENTRES) / UNITS
        as_played = np.where(measured.partner[played, None] >= 0, expression[measured.partner[played]], np.nan)
        return Reading(
            Features(pitch, lengths, context, clock),
            expression[span].astype(np.float32),
            _stretches(performance, inside, rng),
            _described(expression),
            measured.labels[span],
            played_features(Performance(performance.notes[played], performance.pedals)),
            as_played.astype(np.float32),
        )


def _measure(piece: Piece) -> _Measured:
    assert piece.score
    assert piece.performance
    pace = marked_pace(piece.score, played_tempo(piece))
    written = written_features(piece.score, pace)
    partner = np.full(len(piece.performance.notes), -1)
    partner[piece.played] = piece.written
    return _Measured(
        written._replace(context=written.context.astype(np.float16)),
        measure_expression(piece.score, pace, piece.performance, piece.written, piece.played).astype(np.float32),
        score_labels(piece.score),
        partner,
    )


def _another_pianist(
    performance: Performance, expression: np.ndarray, rng: np.random.Generator
) -> tuple[Performance, np.ndarray]:
    """Change the playing and its target alike, so that only the style can tell the model what happened."""
    notes, pedals, expression = performance.notes.copy(), performance.pedals.copy(), expression.copy()
    middle, gain, louder = notes["velocity"].mean(), np.exp(rng.normal(-0.04, 0.18)), rng.normal(0, 7)
    for velocity in (notes["velocity"], expression[:, Expression.VELOCITY]):
        velocity[:] = np.clip(middle + louder + gain * (velocity - middle), 1, 127).round()
    longer = rng.normal(0, 0.15)
    notes["release_seconds"] += (notes["release_seconds"] - notes["onset_seconds"]) * np.expm1(longer)
    expression[:, Expression.LENGTH] += longer
    if rng.random() < 0.07:
        pedals["value"], expression[:, _PEDAL] = 0, 0
    elif rng.random() < 0.2:  # a pedal that is a switch
        pedals["value"] = 127 * (pedals["value"] >= 64)
        expression[:, _PEDAL] = expression[:, _PEDAL] > 0.5
    return Performance(notes, pedals), expression


def _stretches(performance: Performance, predicted: np.ndarray, rng: np.random.Generator) -> list[Features]:
    """Spread over the performance, and outside the `predicted` notes where it is long enough."""
    count = len(performance.notes)
    starts = np.arange(count - STRETCH + 1)
    apart = starts[~(predicted[starts] | predicted[starts + STRETCH - 1])]
    starts = apart if len(apart) > 2 * STRETCH else starts
    starts = starts[((np.arange(STRETCHES) + rng.random(STRETCHES)) / STRETCHES * len(starts)).astype(int)]
    heard = np.unique(np.clip(starts[:, None] + np.arange(-_MARGIN, STRETCH + _MARGIN), 0, count - 1))
    features = played_features(Performance(performance.notes[heard], performance.pedals))
    return [features.cut(slice(start, start + STRETCH)) for start in np.searchsorted(heard, starts)]


def _described(expression: np.ndarray) -> np.ndarray:
    velocity, tempo = expression[:, Expression.VELOCITY], expression[:, Expression.TEMPO]
    measures = [
        1.5 * np.nanmean(velocity),
        4 * (np.nanstd(velocity) - 0.9),
        1.5 * np.nanmean(expression[:, Expression.PEDAL_AT_ONSET]),
        2 * np.nanmean(expression[:, Expression.LENGTH]),
        1.5 * np.log(np.abs(np.diff(tempo[::8], prepend=0)).mean() / 0.4 + 0.01),
    ]
    return np.array(measures, np.float32)
