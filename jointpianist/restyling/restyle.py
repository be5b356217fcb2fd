"""Restyle a take.

How it differs from a rendering in the style is in two parts. Its manner, the same for all notes of a kind, fades in
step with the strength: noise hardly hides a constant, so diffusion alone would keep it almost to the end. The rest,
which is this reading's own, is noised and denoised: details go first, and the shapes of phrases last.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.model.features import moving_mean
from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.written import marked_pace, written_chords
from jointpianist.music.excerpt import presses_in_bars
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.practice.alignment import align
from jointpianist.rendering.columns import DEPARTURE_UNITS, by_chord, habitual
from jointpianist.rendering.denoising import FARTHEST, Planned, denoise
from jointpianist.rendering.expression import chord_means, chord_seconds, measure_expression
from jointpianist.rendering.live import played_tempo, reading_of
from jointpianist.rendering.manner.kinds import Kinds, note_kinds
from jointpianist.rendering.manner.skeleton import Skeleton, skeleton
from jointpianist.rendering.perform import UNSTEERED, Setting
from jointpianist.rendering.reading import Reading
from jointpianist.rendering.steering import Steering, steered
from jointpianist.rendering.style import Style, capture_style, for_model
from jointpianist.restyling.retouch import retouched
from jointpianist.transcription.offline import transcribe

_UNWRITTEN_RUBATO = 0.8  # a transcription writes the rest of a take's rubato down as rhythm, and so that stays
_JOIN_CHORDS = 4  # over which a range of bars leaves the rest, and returns to it


@dataclass(frozen=True, eq=False)
class Study:
    """A take beside a rendering of its notes. The tables of expression have a row for each written note."""

    take: Performance
    bare: Skeleton
    kinds: Kinds
    own: np.ndarray
    planned: Planned
    marked_seconds: np.ndarray  # from each chord to the next
    played_seconds: np.ndarray


def restyle(
    take: Performance,
    model: Model,
    *,
    style: Style | None = None,
    strength: float = 0.5,
    score: Score | None = None,
    bars: tuple[int, int] | None = None,
    seed: int = 0,
    steering: Steering = UNSTEERED,
    hints: Mapping[str, Any] | None = None,
) -> Performance:
    """With no `style` it is the take's own. `bars` are those of `score`, else of its transcription by `hints`."""
    if not 0 <= strength <= 1:
        raise JpdError(f"strength must be between 0 and 1, not {strength}")
    if seed < 0:
        raise JpdError(f"a seed is a whole number from 0 up, not {seed}")
    if not len(take.notes):
        raise JpdError("there are no notes to restyle")
    model.require_denoiser()
    if not strength:
        return take
    bare = bare_notes(take, model, score, hints)
    study = study_take(take, bare, model, style or capture_style([take], model), steering, heard=score is None)
    reach = _reach(study, *bars) if bars else np.ones(len(bare.played))
    values = diffused(study, model, strength, reach, seed)
    return retouched(take, bare, study.own, values, strength * reach, seed)


def study_take(
    take: Performance, bare: Skeleton, model: Model, style: Style, steering: Steering = UNSTEERED, *, heard: bool = True
) -> Study:
    """`heard`: its written notes are a transcription's."""
    score, style, tempo = bare.score, for_model(style, model), played_tempo(take, bare)
    (_, gaps, chord), pace, rows = written_chords(score), marked_pace(score, tempo), np.arange(len(bare.played))
    assert style.vector is not None
    reading = reading_of(Setting(score, [], style.vector, style.habits, tempo, tempo, 0, steering), pace, model.network)
    Reading.survey([reading])
    planned = reading.planned(chord)
    planned = planned._replace(styled=steered(planned.styled, steering, reading.usual))
    planned.styled[:, [Expression.TEMPO, Expression.TIMING]] *= _UNWRITTEN_RUBATO if heard else 1
    own, onsets = measure_expression(score, pace, take, rows, bare.played), take.notes["onset_seconds"][bare.played]
    main = score.notes["grace"] == 0
    seconds = chord_seconds(score, onsets, rows)[0]
    own[main, Expression.LEAD] = (onsets - seconds[chord])[main]  # however wide the roll
    own = np.where(np.isnan(own), planned.styled, own)
    planned.styled[:, Expression.TEMPO] += np.mean((own - planned.styled)[:, Expression.TEMPO])  # it keeps its tempo
    lasted = np.maximum(np.diff(seconds, append=seconds[-1] + 1), 0.01)
    return Study(take, bare, note_kinds(score, pace), own, planned, gaps * pace, lasted)


def diffused(study: Study, model: Model, strength: float, reach: np.ndarray, seed: int) -> np.ndarray:
    """The new expression. The notes outside the `reach` stay clean, and so lead the denoiser in and out."""
    (_, chord, target, _), amounts = study.planned, strength * reach
    manner = habitual(study.own - target, study.kinds, chord)
    rest = (study.own - target - manner).clip(-FARTHEST * DEPARTURE_UNITS, FARTHEST * DEPARTURE_UNITS)
    fading = (1 - amounts[:, None]) * (study.own - target - rest)
    values = target + fading + denoise(study.planned, model.network, rest, amounts, seed)
    values[:, Expression.PEDAL_AT_ONSET :] -= fading[:, Expression.PEDAL_AT_ONSET :]  # half of a foot is no use
    return values + reach[:, None] * (as_lively(values, study, strength) - values)


def as_lively(values: np.ndarray, study: Study, strength: float) -> np.ndarray:
    """With dynamics as wide, and time as free, as lies between the take and the rendering."""
    values, chord, ends = values.copy(), study.planned.chord, (study.own, study.planned.styled)

    def gain(own: float, target: float, now: float) -> float:
        return float(np.clip((own + strength * (target - own) + 1e-6) / (now + 1e-6), 0.25, 2))

    velocity = values[:, Expression.VELOCITY]
    level = np.dot([1 - strength, strength], [end[:, Expression.VELOCITY].mean() for end in ends])
    velocity[:] = level + (velocity - velocity.mean()) * gain(
        *(table[:, Expression.VELOCITY].std() for table in (*ends, values))
    )
    own, target = _freedom(study, 0 * values, study.played_seconds), _freedom(study, ends[1], study.marked_seconds)
    for _ in range(2):  # the take's largest hesitations are beyond expression, and stay
        now = _freedom(study, values - study.own, study.played_seconds)
        values[:, [Expression.TEMPO, Expression.TIMING]] *= gain(own, target, now)
    return by_chord(values, chord)


def _freedom(study: Study, values: np.ndarray, seconds: np.ndarray) -> float:
    """How far the quarter notes stray from the tempo around them, if these gaps are stretched by these values."""
    quarters, _, chord = written_chords(study.bare.score)
    lasting = seconds * np.exp(chord_means(values[:, Expression.TEMPO] + values[:, Expression.TIMING], chord))
    if quarters[-1] - quarters[0] < 4:
        return 0.0
    beats = np.arange(quarters[0], quarters[-1])
    played, marked = (
        np.diff(np.interp(beats, quarters, np.cumsum(each) - each)) for each in (lasting, study.marked_seconds)
    )
    return float(np.abs((periods := np.log(played / marked)) - moving_mean(periods, 8, 8)).mean())


def bare_notes(
    take: Performance, model: Model, score: Score | None = None, hints: Mapping[str, Any] | None = None
) -> Skeleton:
    """The written notes that were played: the score's, or else those of a transcription with its dynamics."""
    if score is None:
        return skeleton(take, partial(transcribe, model=model, **hints or {}), kept=("dynamic", "hairpin"))
    found = align(score, take)
    order = np.argsort(found.written)
    return Skeleton(replace(found.score, notes=found.score.notes[found.written[order]]), found.played[order])


def _reach(study: Study, first: int, last: int) -> np.ndarray:
    """For each written note: 0 outside these bars, rising to 1 within them."""
    score, played, chord = study.bare.score, study.bare.played, study.planned.chord
    inside = presses_in_bars(study.take, score.bars["number"][score.notes["bar"]], played, first, last)[played]
    outside = np.concatenate([[-np.inf], np.unique(chord[~inside]), [np.inf]])
    after = np.searchsorted(outside, chord)
    join = min(_JOIN_CHORDS, max(len(np.unique(chord[inside])) // 3, 1))
    return np.minimum(np.minimum(outside[after] - chord, chord - outside[after - 1]) / join, 1)
