"""Transcribers of recordings write how long notes sound, pedal and all. Take the keys and the pedal apart again."""

import numpy as np

from jointpianist.music.performance import PEDAL_MOVE, SUSTAIN, Performance, chords

_TOGETHER_SECONDS = 0.05
_FEWEST_NOTES, _FEWEST_CHORDS = 5, 3  # that stop together, for it to be the dampers and not the fingers
_LEAST_SHARE = 0.35  # of a take's notes that must ring so


def pedalled_spans(performance: Performance) -> np.ndarray:
    """Rows of when the pedal went down and came up; none unless the note lengths clearly hold it."""
    onset, release = performance.notes["onset_seconds"], performance.notes["release_seconds"]
    if performance.sustain["value"].any() or len(onset) < _FEWEST_NOTES:
        return np.zeros((0, 2))
    order, chord = np.argsort(release), chords(onset)
    edges = np.flatnonzero(np.diff(release[order], prepend=-np.inf, append=np.inf) > _TOGETHER_SECONDS)
    large = np.flatnonzero(np.diff(edges) >= _FEWEST_NOTES)
    groups = [order[edges[at] : edges[at + 1]] for at in large]
    groups = [group for group in groups if np.ptp(release[group]) < 3 * _TOGETHER_SECONDS]  # not a run of quick notes
    groups = [group for group in groups if len(set(chord[group])) >= _FEWEST_CHORDS]
    spans = np.array([(onset[group].min(), release[group].min()) for group in groups]).reshape(-1, 2)
    spans[1:, 0] = np.maximum(spans[1:, 0], spans[:-1, 1])
    return spans if np.diff(np.searchsorted(onset, spans)).sum() >= _LEAST_SHARE * len(onset) else spans[:0]


def unpedalled(performance: Performance, spans: np.ndarray, lower: np.ndarray) -> Performance:
    """Each key is let go when its hand plays on, and the pedal is down in the `spans`."""
    notes, chord = performance.notes.copy(), chords(performance.notes["onset_seconds"])
    for hand in (np.flatnonzero(lower), np.flatnonzero(~lower)):
        following = np.searchsorted(chord[hand], chord[hand], "right")
        until = np.append(notes["onset_seconds"][hand], np.inf)[following]
        notes["release_seconds"][hand] = np.minimum(notes["release_seconds"][hand], until)
    pedals = np.zeros(spans.size, PEDAL_MOVE)
    pedals["seconds"] = np.maximum.accumulate((spans + np.array([2 * _TOGETHER_SECONDS, 0])).ravel())
    pedals["controller"], pedals["value"][::2] = SUSTAIN, 127
    return Performance(notes, pedals)
