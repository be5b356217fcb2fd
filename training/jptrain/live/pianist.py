"""A simulated pianist, from fluent to halting, who turns scores into performances to train transcription on."""

from dataclasses import replace

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.markings import worded_tempo
from jointpianist.model.written import median_mark, written_chords
from jointpianist.music.performance import Performance
from jointpianist.music.score import Mark, Score
from jointpianist.rendering.expression import CENTRES, chord_means, pedal_moves, played_notes
from jointpianist.rendering.ornaments import realise_traced
from jptrain.corpora.piece import Piece
from jptrain.live.habits import apart, with_ghosts

_BY_UNIT = {2: 1.5, 8: 0.8, 16: 0.6}  # what a tempo word means in quarter notes, against common time


def likely_tempo(score: Score) -> float:
    """The marked tempo if the notes can be played at it, else one that suits their values and the tempo word."""
    usual, marked = float(np.median(written_chords(score)[1])), median_mark(score)
    if marked and 0.07 < usual * 60 / marked < 1.2:
        return marked
    tempo = 125 * usual**0.3
    if worded := worded_tempo(score):
        tempo = tempo**0.35 * (worded * _BY_UNIT.get(int(score.bars["unit"][0]), 1)) ** 0.65
    return float(np.clip(tempo, 40, 200))


def plain_plan(score: Score, rng: np.random.Generator) -> np.ndarray:
    """Expression by rule of thumb, for when no model has planned it."""
    notes = score.notes
    _, gaps, chord = written_chords(score)
    downbeat = notes["onset_quarters"] - score.bars["start_quarters"][notes["bar"]] < 1e-4
    before_bar = (np.diff(chord_means(notes["bar"], chord), append=np.inf) > 0)[chord]
    top = (np.diff(chord, append=-1) != 0) & (notes["staff"] == 1)
    long = np.log2(np.maximum(notes["value_quarters"], 0.1) / np.median(gaps))
    plan = np.tile(CENTRES, (len(notes), 1))
    weights = rng.uniform(0, [12, 0.4, 4, 4, 3])
    cues = [
        top,
        notes["pitch"] - notes["pitch"].mean(),
        downbeat,
        np.clip(long, -1, 2),
        np.log2(np.bincount(chord))[chord],
    ]
    plan[:, Expression.VELOCITY] = 54 + weights @ np.array(cues)
    plan[:, Expression.TIMING] = rng.uniform(0, 0.08) * before_bar
    detached = (notes["marks"] & (Mark.STACCATO | Mark.STACCATISSIMO)) > 0
    slurred = (notes["marks"] & Mark.SLURRED) > 0
    plan[:, Expression.LENGTH] = -0.25 - 0.8 * detached + 0.2 * slurred - rng.uniform(0, 0.5) * (~top & ~slurred)
    bass = (np.diff(chord, prepend=-1) > 0) & (notes["staff"] == 2) & (notes["onset_quarters"] % 1 == 0)
    plan[:, Expression.PEDAL_AT_ONSET : Expression.PEDAL_CHANGE] = rng.uniform(0, 1.3)
    plan[:, Expression.PEDAL_CHANGE] = np.where(downbeat, 0.8, 0.06 + 0.4 * (np.bincount(chord, bass) > 0)[chord])
    return plan


def play(piece: Piece, pace: np.ndarray, plan: np.ndarray, rng: np.random.Generator, amateur: float) -> Piece:
    """The piece with a performance. `pace` is seconds a quarter note at each chord, and `plan` the mean expression.

    `amateur` runs from 0 to 1: the more, the slower, less even and less sure.
    """
    assert piece.score
    score, notes = piece.score, piece.score.notes
    _, gaps, chord = written_chords(score)
    pace = pace * np.exp(rng.normal(0.35 * amateur - 0.03, 0.17))
    pace *= max(1.0, (0.07 + 0.09 * amateur) / np.percentile(gaps * pace, 20))
    lasting = gaps * pace
    clock = np.cumsum(lasting) - lasting
    values = plan.copy()
    planned = rng.uniform(0.3, 1.4) * chord_means(plan[:, Expression.TEMPO] + plan[:, Expression.TIMING], chord)
    lasting = lasting * np.exp(planned + _rubato(clock, lasting, rng)) + _pauses(score, lasting, amateur, rng)
    seconds = np.cumsum(lasting) - lasting + rng.normal(0, rng.uniform(0.002, 0.01 + 0.012 * amateur), len(lasting))
    seconds = np.maximum.accumulate(seconds)
    _touch(values, score, clock, amateur, rng)
    apart(values, score, rng)
    presses = played_notes(score, pace, values, seconds)
    lazy = rng.random(len(notes)) < rng.uniform(-0.2, 0.5)  # long notes left to the pedal, or just let go
    limit = presses["onset_seconds"] + rng.lognormal(np.log(0.7), 0.6, len(notes))
    presses["release_seconds"][lazy] = np.minimum(presses["release_seconds"], limit)[lazy]
    presses, source, added = realise_traced(score, presses)
    jitter = rng.normal(0, 0.008, len(presses)) * (added | (notes["grace"][source] > 0))
    presses["onset_seconds"] += jitter
    presses["velocity"] = np.clip(presses["velocity"] + 500 * jitter, 1, 127)
    presses, source = _with_slips(presses, np.where(added, -1, source), 0.004 + 0.025 * amateur, rng)
    presses, source = with_ghosts(presses, source, rng)
    order = np.lexsort((presses["pitch"], presses["onset_seconds"]))
    source = source[order]
    performance = Performance(presses[order], _pedal(values, chord, seconds, amateur, rng))
    return replace(piece, performance=performance, written=source[source >= 0], played=np.flatnonzero(source >= 0))


def _wander(clock: np.ndarray, period_seconds: float, rng: np.random.Generator) -> np.ndarray:
    posts = np.arange(int(clock[-1] / period_seconds) + 3)
    return np.interp(clock / period_seconds + rng.random(), posts, rng.normal(0, 1.2, len(posts)))


def _rubato(clock: np.ndarray, lasting: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    drift = sum(
        rng.uniform(0.01, most) * _wander(clock, period, rng) for period, most in ((9, 0.1), (2.5, 0.1), (0.8, 0.09))
    )
    uneven = rng.uniform(0.015, 0.08) * rng.standard_t(5, len(clock)).clip(-5, 5)
    return drift + uneven - rng.uniform(-0.03, 0.12) * np.log(lasting / np.exp(moving_mean(np.log(lasting), 8, 8)))


def _pauses(score: Score, lasting: np.ndarray, amateur: float, rng: np.random.Generator) -> np.ndarray:
    """Seconds lost after each chord: fermatas, and hesitations, which come mostly before a new bar or a big chord."""
    chord = written_chords(score)[2]
    held = np.bincount(chord, score.notes["marks"] & Mark.FERMATA) > 0
    hard = (
        1
        + 3 * (np.diff(chord_means(score.notes["bar"], chord), append=np.inf) > 0)
        + (np.roll(np.bincount(chord), -1) > 2)
    )
    hesitates = rng.random(len(lasting)) < (0.002 + 0.03 * amateur**2) * hard
    pause = hesitates * rng.lognormal(np.log(0.15 + 0.3 * amateur), 0.7, len(lasting))
    return pause + held * np.minimum(lasting, 1.5) * rng.uniform(0, 1) * rng.uniform(0.6, 1.4, len(lasting))


def _touch(values: np.ndarray, score: Score, clock: np.ndarray, amateur: float, rng: np.random.Generator) -> None:
    """Vary velocity, length and togetherness in place."""
    chord, count = written_chords(score)[2], len(values)
    lower = score.notes["staff"] == 2

    def by_hand(period_seconds: float) -> np.ndarray:
        return np.where(lower, _wander(clock, period_seconds, rng)[chord], _wander(clock, period_seconds, rng)[chord])

    velocity = values[:, Expression.VELOCITY]
    velocity += (velocity - velocity.mean()) * rng.uniform(-0.2 - 0.6 * amateur, 0.3)
    velocity += (
        rng.uniform(2, 9) * _wander(clock, 5, rng)[chord] + 3 * by_hand(1) + rng.normal(0, rng.uniform(3, 7), count)
    )
    length = values[:, Expression.LENGTH]
    length *= rng.uniform(0.9 - 0.6 * amateur, 1.2)
    length += rng.normal(0, 0.1) + rng.uniform(0.03, 0.25) * by_hand(2)
    length += rng.uniform(0.08, 0.35) * (0.7 * rng.normal(0, 1, count) + 0.7 * by_hand(0.1))
    overheld = rng.random(count) < rng.uniform(0, 0.04)
    values[:, Expression.LENGTH] = np.where(
        overheld, rng.uniform(0, 0.9, count), np.minimum(length, 0.1 + 0.25 * length)
    )
    loose = rng.uniform(0.003, 0.011 + 0.012 * amateur)
    values[:, Expression.LEAD] += np.clip(loose * (rng.standard_t(4, count) * 0.6 + by_hand(0.1)), -0.12, 0.12)


def _with_slips(
    presses: np.ndarray, source: np.ndarray, rate: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Some notes missed, and some neighbouring keys brushed."""
    brushed = presses[rng.random(len(presses)) < rate * rng.uniform(0, 1.5)]
    brushed["pitch"] = np.clip(brushed["pitch"] + rng.choice([-2, -1, 1, 2], len(brushed)), 0, 127)
    brushed["onset_seconds"] += rng.normal(0, 0.025, len(brushed))
    brushed["release_seconds"] = brushed["onset_seconds"] + rng.lognormal(np.log(0.06), 0.6, len(brushed))
    brushed["velocity"] = np.maximum(brushed["velocity"] * rng.uniform(0.3, 1, len(brushed)), 1)
    kept = rng.random(len(presses)) > rate * rng.uniform(0, 2)
    return np.concatenate([presses[kept], brushed]), np.concatenate([source[kept], np.full(len(brushed), -1)])


def _pedal(
    values: np.ndarray, chord: np.ndarray, seconds: np.ndarray, amateur: float, rng: np.random.Generator
) -> np.ndarray:
    at_onset, after, change = (chord_means(column, chord) for column in values[:, Expression.PEDAL_AT_ONSET :].T)
    foot = 0.25 * _wander(seconds - seconds[0], 1.5, rng) - 9 * (rng.random() < 0.15 + 0.5 * amateur)
    firmness = rng.choice([2, 1000])  # many pedals are switches
    depths = (np.clip(0.5 + firmness * (depth + foot - CENTRES[-2]), 0, 1) for depth in (at_onset, after))
    return pedal_moves(seconds, next(depths), next(depths), rng.random(len(seconds)) < change)
