"""Put the times of a MIDI file's notes on a grid of quarter notes."""

import numpy as np

FINEST = 48  # steps in a quarter, for what fits no simpler fraction

_EXACT_DIVISIONS = (1, 2, 4, 3, 8, 6, 12, 16, 5, 24)
_PLAYED_DIVISIONS = (4, 3)
_PLAYED_TOLERANCE_QUARTERS = 0.045  # about half of all random times are this near a sixteenth or a triplet
_CHORD_SECONDS = 0.035
_SHORTEST_GATE = 0.78  # sequencers hold a note for this share of its value or more


def on_the_files_grid(onsets: np.ndarray, seconds: np.ndarray, ticks_per_quarter: float) -> np.ndarray | None:
    """These rising onsets made exact, if they were entered on the file's beats or played to them. Else None."""
    _, distinct = np.unique(onsets, return_index=True)
    if _snap(onsets[distinct], (8, 12), 0.003)[1].mean() >= 0.5:
        return np.maximum.accumulate(_snap(onsets, _EXACT_DIVISIONS, min(1.01 / ticks_per_quarter, 0.01))[0])
    chords = _chord_means(onsets, seconds)
    snapped, fits = _snap(chords, _PLAYED_DIVISIONS, _PLAYED_TOLERANCE_QUARTERS)
    if fits.mean() < 0.8:
        return None
    return np.maximum.accumulate(np.where(fits, snapped, _snap(chords, (4,), 2 * _PLAYED_TOLERANCE_QUARTERS)[0]))


def is_quantised(onsets: np.ndarray, ticks_per_quarter: float) -> bool:
    """Whether nearly all of these, in quarters, are exactly on a 32nd or a triplet 16th."""
    distinct = np.unique(onsets)
    return len(distinct) > 3 and _snap(distinct, (8, 6), min(1.01 / ticks_per_quarter, 0.004))[1].mean() >= 0.95


def in_free_time(seconds: np.ndarray) -> tuple[np.ndarray, float]:
    """Quarters from the first note for onsets that follow no grid, and the tempo at which they sound as they did.

    The usual gap between chords becomes a sixteenth, an eighth or a quarter note, whichever gives a walking tempo.
    """
    chords = _chord_means(seconds, seconds)
    gaps = np.diff(np.unique(chords))
    quarter_seconds = float(np.median(gaps)) if len(gaps) else 0.5
    quarter_seconds /= 2 ** np.ceil(np.log2(quarter_seconds / 0.8))
    tempo = float(round(60 / quarter_seconds))
    return _finest((chords - chords[0]) * tempo / 60), tempo


def values(onsets: np.ndarray, held: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Written values for keys held so long: up to their line's next note if that is near, else to a simple fraction."""
    slack = np.minimum(0.02, held / 4)
    gaps = np.zeros(len(onsets))
    for line in np.unique(lines):
        own = np.flatnonzero(lines == line)
        following = np.searchsorted(onsets[own], (onsets + held - slack)[own])
        gaps[own] = np.append(onsets[own], np.inf)[following] - onsets[own]
    joined = (gaps > 0) & (gaps <= held / _SHORTEST_GATE + 1e-6)
    gate = float(np.median(held[joined] / gaps[joined])) if joined.any() else 1.0  # how this file shortens its notes
    meant = held / min(gate, 1.0)
    ends = _finest(onsets + meant)
    for division in (8, 3, 4):  # later ones win
        simple = np.ceil((onsets + meant * (0.98 if gate < 0.99 else 1) - slack) * division) / division
        ends = np.where(simple <= onsets + held / _SHORTEST_GATE + slack, simple, ends)
    return np.maximum(np.where(joined & (gaps <= meant + 0.5), gaps, ends - onsets), 1 / FINEST).round(9)


def _finest(quarters: np.ndarray) -> np.ndarray:
    return np.round(quarters * FINEST) / FINEST


def _snap(quarters: np.ndarray, divisions: tuple[int, ...], tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Each time at the first division that is near enough, else on the finest grid, and which found one."""
    snapped, fits = _finest(quarters), np.zeros(len(quarters), bool)
    for division in divisions:
        nearest = np.round(quarters * division) / division
        near = ~fits & (np.abs(nearest - quarters) <= tolerance)
        snapped[near] = nearest[near]
        fits |= near
    return snapped, fits


def _chord_means(times: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Notes struck nearly together get one time."""
    chord, began = np.zeros(len(times), int), -np.inf
    for index, second in enumerate(seconds.tolist()):
        if second - began > _CHORD_SECONDS:
            chord[index], began = 1, second
    chord = np.cumsum(chord) - 1
    return (np.bincount(chord, times) / np.bincount(chord))[chord]
