"""How one stretch of playing departs from the model's plan for its notes."""

from typing import NamedTuple

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.written import written_chords
from jointpianist.music.performance import PEDAL_DOWN, Performance
from jointpianist.rendering.expression import chord_means, chord_seconds, measure_expression
from jointpianist.rendering.manner.habits import ASPECTS, at_range, columns, pedal_share
from jointpianist.rendering.manner.kinds import Kinds, note_kinds
from jointpianist.rendering.manner.skeleton import Skeleton

# Of each aspect: the least scatter to reckon with, and how many rows are worth one that is independent of the rest.
_NOISE = {"velocity": (2, 2), "length": (0.1, 2), "lead": (0.004, 1.5), "timing": (0.02, 1.5), "change": (0.2, 1.5)}
_LEAST_DOUBTED = {"timing": 0.3}  # where bars are heard at half their length, a habit shows in every other one
_BEAT_SECONDS = 0.8  # over which rubato is measured
_HESITATION = np.log(2)  # a gap this much longer or shorter than those around it is a stumble, or was misheard
_WIDEST_LEAD_SECONDS = 0.2
_PHRASE_NOTES = 24
# A plan is flatter than any playing, since it cannot know where this pianist will swell or linger. Usually by:
_USUAL_RANGE, _USUAL_RUBATO, _USUAL_CHANGES = 1.67, 1.15, 0.13


class Evidence(NamedTuple):
    """The normal equations of a regression, over the scatter of its rows. Those of several stretches add up."""

    precision: np.ndarray
    pull: np.ndarray

    def solved(self, deviation: np.ndarray | float) -> np.ndarray:
        """The coefficients, if each was expected to lie about `deviation` from 0."""
        return np.linalg.solve(self.precision + np.eye(len(self.pull)) / deviation**2, self.pull)


class Departures(NamedTuple):
    notes: int
    amounts: dict[str, float]  # range and rubato as ratios to the usual, pedal from -1 to 1; NaN where unknown
    planned_swing: np.ndarray  # the regression of the plan's own dynamics on the kinds of note
    evidence: dict[str, Evidence]  # by aspect


def departures(take: Performance, skeleton: Skeleton, pace: np.ndarray, plan: np.ndarray) -> Departures:
    score, presses = skeleton.score, take.notes[skeleton.played]
    kinds, chord = note_kinds(score, pace), written_chords(score)[2]
    sound = (score.notes["grace"] == 0) & ~_slips(presses, chord)
    if not sound.any():
        sound[:] = True
    played = measure_expression(score, pace, take, np.flatnonzero(sound), skeleton.played[sound])
    evidence, amounts = {}, {}
    amounts["range"], swing, evidence["velocity"] = _velocity(kinds, played, plan, sound)
    longer = (played - plan)[:, Expression.LENGTH]
    evidence["length"] = _evidence("length", columns(kinds, "length")[sound], longer[sound], 2.0)
    evidence["lead"] = _lead(kinds, presses["onset_seconds"], plan, chord, sound)
    # A chord of one hand alone would seem early or late by that hand's lead.
    lead = columns(kinds, "lead") @ evidence["lead"].solved(0.03)
    seconds, _ = chord_seconds(score, (presses["onset_seconds"] - lead)[sound], np.flatnonzero(sound))
    amounts["rubato"], evidence["timing"] = _timing(kinds, skeleton, seconds, pace, plan)
    amounts["pedal"], evidence["change"] = _pedal(kinds, take.sustain_at(presses["onset_seconds"]), played, plan, chord)
    return Departures(len(presses), amounts, swing, evidence)


def _slips(presses: np.ndarray, chord: np.ndarray) -> np.ndarray:
    """Keys caught briefly, beside a louder one that is held much longer."""
    held, slip = presses["release_seconds"] - presses["onset_seconds"], np.zeros(len(presses), bool)
    beside = (np.diff(chord) == 0) & (np.abs(np.diff(presses["pitch"])) <= 2)
    for one, other in ((slice(-1), slice(1, None)), (slice(1, None), slice(-1))):
        slip[one] |= beside & (held[one] < 0.5 * held[other]) & (presses["velocity"][one] < presses["velocity"][other])
    return slip


def _velocity(
    kinds: Kinds, played: np.ndarray, plan: np.ndarray, sound: np.ndarray
) -> tuple[float, np.ndarray, Evidence]:
    """Range is what varies apart from the kinds, so a loud hand is not wide dynamics as well."""
    x = columns(kinds, "velocity")[sound]
    velocity, planned = played[sound, Expression.VELOCITY], plan[sound, Expression.VELOCITY]
    spreads = []
    for values in (velocity, planned):
        rest = _unexplained(x, values)
        spreads.append(np.std(rest - 0.5 * moving_mean(rest, _PHRASE_NOTES, _PHRASE_NOTES)))
    ratio = spreads[0] / spreads[1] / _USUAL_RANGE if len(x) > 2 * x.shape[1] and spreads[1] > 0.1 else np.nan
    gain, swing = np.nan_to_num(ratio, nan=1.0), planned - planned.mean()
    expected = at_range(planned.mean(), gain) + gain * swing
    return ratio, _ridge(x, swing, np.ones(len(x))), _evidence("velocity", x, velocity - expected, 3.0)


def _lead(kinds: Kinds, onset: np.ndarray, plan: np.ndarray, chord: np.ndarray, sound: np.ndarray) -> Evidence:
    """Each note against the others of its chord. A bass that is far ahead now and then is a habit, so all count."""
    _, group, sizes = np.unique(chord[sound], return_inverse=True, return_counts=True)
    rows = np.column_stack([onset - plan[:, Expression.LEAD], columns(kinds, "lead")])[sound]
    rows -= np.column_stack([chord_means(column, group) for column in rows.T])[group]
    rows = rows[sizes[group] > 1]
    return _evidence("lead", rows[:, 1:], rows[:, 0].clip(-_WIDEST_LEAD_SECONDS, _WIDEST_LEAD_SECONDS), 5.0)


def _timing(
    kinds: Kinds, skeleton: Skeleton, seconds: np.ndarray, pace: np.ndarray, plan: np.ndarray
) -> tuple[float, Evidence]:
    _, gaps, chord = written_chords(skeleton.score)
    marked, x = (gaps * pace)[:-1], columns(kinds, "timing")[np.flatnonzero(np.diff(chord, prepend=-1))][:-1]
    if len(marked) < 2 * x.shape[1]:
        return np.nan, _evidence("timing", x[:0], marked[:0], 1.0)
    took = np.log(np.maximum(np.diff(seconds), 0.01) / marked)
    planned = chord_means(plan[:, Expression.TEMPO] + plan[:, Expression.TIMING], chord)[:-1]
    took, planned = (stretch - _around(stretch, 16) for stretch in (took, planned))
    flowing = np.abs(took - planned) < _HESITATION
    if flowing.sum() < 2 * x.shape[1]:
        return np.nan, _evidence("timing", x[:0], marked[:0], 1.0)
    x = np.column_stack([x, np.ones(len(x))])[flowing]
    took, planned, marked = took[flowing], planned[flowing], marked[flowing]
    strays = [_strays(_unexplained(x, stretch), marked) for stretch in (took, planned)]
    ratio = np.median(np.abs(strays[0])) / (np.median(np.abs(strays[1])) + 0.005) / _USUAL_RUBATO
    x = x[:, :-1] - x[:, :-1].mean(0)
    left = took - min(ratio, 1) * planned
    return ratio, _evidence("timing", x, left - np.median(left), 3.0)


def _strays(stretch: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """The log of how much longer than its neighbours each span of about a beat lasts."""
    written, took = (np.append(0, np.cumsum(lasting)) for lasting in (marked, marked * np.exp(stretch)))
    starts = written[:-1][written[:-1] <= max(written[-1] - _BEAT_SECONDS, 0)]
    spans = np.log(np.interp(starts + _BEAT_SECONDS, written, took) - np.interp(starts, written, took))
    return spans - np.median(spans)


def _around(values: np.ndarray, reach: int) -> np.ndarray:
    return np.median(np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1), 1)


def _pedal(
    kinds: Kinds, depth: np.ndarray, played: np.ndarray, plan: np.ndarray, chord: np.ndarray
) -> tuple[float, Evidence]:
    share = np.mean(depth >= PEDAL_DOWN)
    planned = np.clip(pedal_share(plan[:, Expression.PEDAL_AT_ONSET].mean()), 0.02, 0.98)
    first = np.flatnonzero(np.diff(chord, prepend=-1))
    down = first[1:][played[first[:-1], Expression.PEDAL_AFTER] > 0.5]  # only a pedal that is down can be changed
    # The plan's chance of a change includes the chance that the pedal is up.
    planned_change = plan[down, Expression.PEDAL_CHANGE] / np.clip(plan[down - 1, Expression.PEDAL_AFTER], 0.4, 1)
    changed = played[down, Expression.PEDAL_CHANGE] - planned_change - _USUAL_CHANGES
    more = (share - planned) / (1 - planned if share > planned else planned)
    return float(more), _evidence("change", columns(kinds, "change")[down], changed, 10.0)


def _evidence(aspect: str, x: np.ndarray, y: np.ndarray, tolerance: float) -> Evidence:
    """Huber's regression: a row that lies more than `tolerance` deviations out counts for less."""
    if not len(y):
        size = len(ASPECTS[aspect])
        return Evidence(np.zeros((size, size)), np.zeros(size))
    (least, alike), weights = _NOISE[aspect], np.ones(len(y))
    for _ in range(4):
        miss = y - x @ _ridge(x, y, weights)
        scale = max(1.48 * np.median(np.abs(miss)), least, _LEAST_DOUBTED.get(aspect, 0) / tolerance)
        weights = 1 / np.maximum(np.abs(miss) / (tolerance * scale), 1)
    freedom = max(1 - x.shape[1] / len(y), 0.1)
    weighted = x.T * weights / (alike * max(np.mean(weights * miss**2), least**2) / freedom)
    return Evidence(weighted @ x, weighted @ y)


def _ridge(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.linalg.solve(x.T * weights @ x + 0.01 * np.eye(x.shape[1]), x.T * weights @ y)


def _unexplained(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    y = y - y.mean()
    return y - x @ _ridge(x, y, np.ones(len(y)))
