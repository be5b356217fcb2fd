"""Expression: how a performance departs from its score, as a few numbers a note. And the way back to times.

VELOCITY        (velocity - 64) / 16
TEMPO           log of the local seconds a quarter note over the marked ones, smoothed over about half a second
TIMING          log of the gap to the next chord over what that tempo gives
LEAD            how late the note is within its chord
LENGTH          log of the time that the key is held over the note's written time
PEDAL_*         see `model.played.pedalling`

Each is divided by its entry in UNITS, so that all are of about unit size.
"""

import numpy as np

from jointpianist.model.live.played import pedalling
from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.written import written_chords
from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, SUSTAIN, Performance
from jointpianist.music.score import Score

UNITS = np.array([16, 0.2, 0.7, 0.2, 0.015, 0.4, 0.4, 0.4])
CENTRES = np.array([64, 0, -0.5, 0, 0, 0.5, 0.5, 0.15])
SMOOTHING_SECONDS = 0.15  # to either side of a gap
GRACE_SECONDS, SHORTEST_SECONDS = 0.08, 0.03


def chord_seconds(score: Score, onset_seconds: np.ndarray, written: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """When each chord of the score was played, and whether that is known or only interpolated."""
    quarters, _, chord = written_chords(score)
    main = score.notes["grace"][written] == 0
    which, seconds = chord[written][main], onset_seconds[main]
    order = np.lexsort((seconds, which))
    heard, first, count = np.unique(which[order], return_index=True, return_counts=True)
    medians = (seconds[order][first + count // 2] + seconds[order][first + (count - 1) // 2]) / 2
    times = np.maximum.accumulate(np.interp(quarters, quarters[heard], medians))
    return times, np.isin(np.arange(len(quarters)), heard)


def quarter_periods(quarters: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """How long each quarter note lasts."""
    step = min(1.0, (quarters[-1] - quarters[0]) / 2)
    return np.diff(np.interp(np.arange(quarters[0], quarters[-1] + 1e-6, step), quarters, seconds)) / step


def median_tempo(quarters: np.ndarray, seconds: np.ndarray) -> float:
    """The tempo of the median quarter note."""
    return 60 / max(float(np.median(quarter_periods(quarters, seconds))), 0.02)


def measure_expression(
    score: Score, pace: np.ndarray, performance: Performance, written: np.ndarray, played: np.ndarray
) -> np.ndarray:
    """One row for each note of the score, NaN where the pairs of `written` and `played` notes do not tell."""
    _, gaps, chord = written_chords(score)
    notes = performance.notes[played]
    seconds, heard = chord_seconds(score, notes["onset_seconds"], written)
    marked = np.cumsum(gaps * pace) - gaps * pace
    low = np.maximum(marked - SMOOTHING_SECONDS, 0)
    high = np.minimum(marked + gaps * pace + SMOOTHING_SECONDS, marked[-1])
    took = np.interp(high, marked, seconds) - np.interp(low, marked, seconds)
    tempo = np.log(np.clip((took + 1e-4) / (high - low + 1e-4), 0.3, 5))
    timing = np.log(np.maximum(np.diff(seconds, append=np.nan), 0.01) / (gaps * pace)) - tempo
    timing[~(heard & np.roll(heard, -1))] = np.nan
    values = np.full((len(score.notes), len(Expression)), np.nan)
    values[:, Expression.TEMPO], values[:, Expression.TIMING] = tempo[chord], np.clip(timing, -0.7, 0.7)[chord]
    values[:, Expression.PEDAL_AT_ONSET :] = pedalling(performance, seconds)[chord]
    values[written, Expression.VELOCITY] = notes["velocity"]
    values[written, Expression.LEAD] = np.clip(notes["onset_seconds"] - seconds[chord[written]], -0.05, 0.05)
    held = np.maximum(notes["release_seconds"] - notes["onset_seconds"], 0.01)
    values[written, Expression.LENGTH] = np.clip(
        np.log(held / _written_seconds(score, seconds, pace)[written]), -3, 1.4
    )
    values[score.notes["grace"] > 0, Expression.LEAD] = np.nan
    return values


def chord_means(values: np.ndarray, chord: np.ndarray) -> np.ndarray:
    return np.bincount(chord, values) / np.bincount(chord)


def played_notes(score: Score, pace: np.ndarray, values: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """A key press for each note of the score, in its order, given when the chords are struck."""
    _, _, chord = written_chords(score)
    notes = np.zeros(len(score.notes), PLAYED_NOTE)
    notes["pitch"], notes["velocity"] = score.notes["pitch"], np.clip(values[:, Expression.VELOCITY].round(), 1, 127)
    notes["onset_seconds"] = seconds[chord] + values[:, Expression.LEAD]
    held = _written_seconds(score, seconds, pace) * np.exp(values[:, Expression.LENGTH])
    notes["release_seconds"] = notes["onset_seconds"] + np.maximum(held, SHORTEST_SECONDS)
    return notes


def pedal_moves(seconds: np.ndarray, at_onset: np.ndarray, after: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Sustain pedal for chords at these times. A change comes just after its chord, which keeps the legato."""
    gaps = np.minimum(np.diff(seconds, append=seconds[-1] + 0.5), 1.0)
    offsets = np.column_stack([-np.minimum(0.03, 0.2 * np.roll(gaps, 1)), np.minimum(0.03, 0.25 * gaps), 0.55 * gaps])
    offsets[:, 2] = np.minimum(offsets[:, 2], 0.18)
    depths = np.column_stack([at_onset, np.where(change, 0, (at_onset + after) / 2), after])
    moves = np.zeros(depths.size, PEDAL_MOVE)
    moves["seconds"], moves["controller"] = (seconds[:, None] + offsets).ravel(), SUSTAIN
    moves["value"] = np.clip(127 * depths.ravel(), 0, 127).round()
    return moves[np.diff(moves["value"], prepend=0) != 0]


def _written_seconds(score: Score, seconds: np.ndarray, pace: np.ndarray) -> np.ndarray:
    quarters, _, chord = written_chords(score)
    ends = score.notes["onset_quarters"] + score.notes["value_quarters"]
    last = (seconds[-1] - seconds[-2]) / (quarters[-1] - quarters[-2]) if len(quarters) > 1 else pace[-1]
    beyond = np.maximum(ends - quarters[-1], 0) * np.clip(last, pace[-1], 1.5 * pace[-1])
    lasting = np.interp(ends, quarters, seconds) + beyond - seconds[chord]
    return np.where(score.notes["grace"] > 0, GRACE_SECONDS, np.maximum(lasting, 0.02))
