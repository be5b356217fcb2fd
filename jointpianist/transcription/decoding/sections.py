"""A take may hold several pieces. Find the pauses that could part them, and join their scores."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from jointpianist.music.performance import PEDAL_DOWN, Performance
from jointpianist.music.score import Direction, Score
from jointpianist.transcription.decoding.barring import moved

SILENT_SECONDS = 1.5  # with no key down, for a pause that may end a piece; twice as long under the pedal
LONG_SECONDS = 6.0  # a silence after which nothing is taken over from before
FEWEST_NOTES = 24  # of a piece
_USUAL_GAPS = 5  # a pause is at least so many of those between the chords before it


def silences(performance: Performance) -> np.ndarray:
    """The seconds before each key press for which the hands were off the keys, halved under the pedal."""
    onset, release = performance.notes["onset_seconds"], performance.notes["release_seconds"]
    released = np.maximum.accumulate(np.minimum(release, onset + 8))[:-1]  # a key may stick
    pedalled = performance.sustain_at((released + onset[1:]) / 2) >= PEDAL_DOWN
    return np.append(0, np.maximum(onset[1:] - released, 0) / (1 + pedalled))


def parts(performance: Performance) -> list[slice]:
    silent, gaps, edges = (
        silences(performance),
        np.diff(performance.notes["onset_seconds"]),
        [0, len(performance.notes)],
    )
    pauses = np.flatnonzero(silent >= SILENT_SECONDS)
    for press in pauses[np.argsort(-silent[pauses], kind="stable")].tolist():
        if min(abs(press - edge) for edge in edges) >= FEWEST_NOTES:
            before = gaps[press - FEWEST_NOTES : press - 1]
            if gaps[press - 1] > _USUAL_GAPS * np.median(before[before >= min(0.06, before.max())]):
                edges.append(press)
    return [slice(*span) for span in pairwise(sorted(edges))]


def joined(scores: list[Score]) -> Score:
    """One after another, each after a double bar. The bars are numbered on."""
    notes, bars, directions = [scores[0].notes], [scores[0].bars], list(scores[0].directions)
    for score in scores[1:]:
        last = bars[-1][-1]
        start = float(last["start_quarters"] + last["length_quarters"])
        score = moved(score, start)
        score.notes["bar"] += sum(map(len, bars))
        score.bars["number"] += last["number"]
        notes.append(score.notes)
        bars.append(score.bars)
        directions += [Direction("section", start), *score.directions]
    return replace(scores[0], notes=np.concatenate(notes), bars=np.concatenate(bars), directions=tuple(directions))
