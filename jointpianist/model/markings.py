"""A score's directions as curves over its chords."""

import numpy as np

from jointpianist.music.score import Direction, Mark, Score
from jointpianist.music.tempo_words import word_tempo

SAME_PLACE = 1e-4  # quarter notes
DIRECTION_CURVES = 14
DYNAMIC_CURVES = [1, 7]  # the level against the piece's mean, and what hairpins have added to it


def has_metronome_mark(score: Score) -> bool:
    return any(mark.value > 0 for mark in _of_kind(score, "tempo"))


def worded_tempo(score: Score) -> float | None:
    """The usual tempo for the first word such as Allegro, if there is one."""
    return next(filter(None, (word_tempo(mark.text) for mark in _of_kind(score, "tempo"))), None)


def paused_chords(score: Score, quarters: np.ndarray) -> np.ndarray:
    """Whether a fermata holds each chord or the rest after it. One over a long note holds the last chord under it."""
    held = score.notes[(score.notes["marks"] & Mark.FERMATA) > 0]
    ends = held["onset_quarters"] + np.maximum(held["value_quarters"] - 2 * SAME_PLACE, 0)
    paused = _at(_of_kind(score, "fermata"), quarters, -SAME_PLACE) > 0
    paused[np.searchsorted(quarters, ends + SAME_PLACE) - 1] = True
    return paused


def direction_curves(score: Score, quarters: np.ndarray) -> np.ndarray:
    """Dynamics, hairpins, changes of tempo, pedal marks and pauses at these rising places. All 0 with no directions."""
    dynamics = _of_kind(score, "dynamic")
    level = _in_force(dynamics, quarters, dynamics[0].value if dynamics else 0.0)
    places = np.array([-np.inf, *(mark.onset_quarters for mark in dynamics), np.inf])
    latest = np.searchsorted(places, quarters + SAME_PLACE) - 1
    steps = np.array([0.0, 0.0, *np.diff([mark.value for mark in dynamics]), 0.0])
    hairpin, hairpin_done = _spans(_of_kind(score, "hairpin"), quarters)
    swell = np.zeros(len(quarters))  # what hairpins have added since the last dynamic
    for mark in _of_kind(score, "hairpin"):
        start, end = mark.onset_quarters, _end(mark)
        ended = places[np.searchsorted(places, (start + end) / 2)]
        span = slice(*np.searchsorted(quarters, [start, min(ended - SAME_PLACE, end + 48)]))
        fading = np.exp(-np.maximum(quarters[span] - end, 0) / 12)
        swell[span] += mark.value * np.minimum((quarters[span] - start) / (end - start), 1) * fading
    hurry, hurry_done = _spans([mark for mark in _of_kind(score, "tempo_change") if mark.value], quarters)
    pedals = _of_kind(score, "pedal")
    sections = [mark for mark in _of_kind(score, "tempo") if mark.text]
    sections += [mark for mark in _of_kind(score, "tempo_change") if not mark.value]
    curves = [
        level / 2,
        (level - level.mean()) / 2,
        np.full(len(quarters), float(bool(dynamics))),
        steps[latest] / 3 * np.exp(-(quarters - places[latest]) / 2),
        steps[latest + 1] / 3 * np.exp(-(places[latest + 1] - quarters) / 2),
        hairpin,
        hairpin_done,
        np.clip(swell, -2, 2),
        hurry,
        hurry_done,
        np.abs(_spans(pedals, quarters, 1.0)[0]),
        _at(pedals, quarters),
        _at(_of_kind(score, "fermata"), quarters, -SAME_PLACE),
        _at(sections, quarters),
    ]
    return np.column_stack(curves)


def _of_kind(score: Score, kind: str) -> list[Direction]:
    return sorted((mark for mark in score.directions if mark.kind == kind), key=lambda mark: mark.onset_quarters)


def _in_force(marks: list[Direction], quarters: np.ndarray, first: float) -> np.ndarray:
    latest = np.searchsorted([mark.onset_quarters for mark in marks], quarters + SAME_PLACE)
    return np.array([first, *(mark.value for mark in marks)], float)[latest]


def _end(mark: Direction) -> float:
    return max(mark.onset_quarters + 4 if mark.end_quarters is None else mark.end_quarters, mark.onset_quarters + 0.1)


def _spans(marks: list[Direction], quarters: np.ndarray, value: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The value of the span that each place lies in, and that times how much of the span has passed."""
    inside, done = np.zeros(len(quarters)), np.zeros(len(quarters))
    for mark in marks:
        start, end = mark.onset_quarters, _end(mark)
        span = slice(*np.searchsorted(quarters, [start - SAME_PLACE, end - SAME_PLACE]))
        inside[span] = mark.value if value is None else value
        done[span] = inside[span] * (quarters[span] - start) / (end - start)
    return inside, done


def _at(marks: list[Direction], quarters: np.ndarray, reach: float = SAME_PLACE) -> np.ndarray:
    """1 for the last chord at or before each mark; with a `reach` below 0, strictly before it."""
    flags = np.zeros(len(quarters))
    places = np.array([mark.onset_quarters for mark in marks]) + reach
    flags[np.maximum(np.searchsorted(quarters, places) - 1, 0)] = 1
    return flags
