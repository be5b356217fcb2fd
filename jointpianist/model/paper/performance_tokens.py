"""A performance as rows of classes on the way in, and as Structured tokens on the way out: table 6 of the paper.

The tokens are those of miditok's Structured tokeniser with BEAT_RESOLUTION, at 120 beats a minute, and a test holds
them to that. Here they are whole-array arithmetic: a training step cuts 72 windows, and a checkpoint's vocabulary
must not move with a library's version.
"""

import numpy as np

from jointpianist.music.performance import PEDAL_DOWN, PLAYED_NOTE, Performance

PLAYED_SIZES = (128, 200, 200, 8)  # pitch, interval, duration, velocity
LONGEST_SECONDS, _FINEST_SECONDS = 8.0, 0.1  # input classes are even in time below the second, and in ratio above

BEAT_RESOLUTION = {(0, 2): 48, (2, 4): 24, (4, 8): 8, (8, 16): 3}  # from beat to beat, the steps in each
TICKS_A_BEAT, TICKS_A_SECOND = 48, 96
SHIFTS = np.concatenate(
    [
        *(np.arange(a * TICKS_A_BEAT, b * TICKS_A_BEAT, TICKS_A_BEAT // n) for (a, b), n in BEAT_RESOLUTION.items()),
        [round(LONGEST_SECONDS * TICKS_A_SECOND)],
    ]
)
PITCHES = np.arange(21, 109)
VELOCITIES = np.linspace(0, 127, 33).astype(int)[1:]
DURATIONS = SHIFTS[np.abs(SHIFTS[:, None] - np.geomspace(8, SHIFTS[-1], 26)).argmin(0)]
DURATIONS = np.concatenate([np.arange(2, 8), DURATIONS])  # miditok has one grid for both; 32 of its steps are used

PAD, BOS = 0, 1  # the first PAD ends a sequence
KINDS = (SHIFTS, PITCHES, VELOCITIES, DURATIONS)  # the four tokens of a note, in order
FIRST_TOKENS = np.cumsum([2, *map(len, KINDS)])  # of each kind, and last the size of the vocabulary
VOCABULARY = int(FIRST_TOKENS[-1])


def sounding(performance: Performance) -> np.ndarray:
    """The notes, each held until the sustain pedal lets it go or its key is struck again."""
    notes, moves = performance.notes.copy(), performance.sustain
    releases = notes["release_seconds"]
    lifts = np.append(moves["seconds"][moves["value"] < PEDAL_DOWN], np.inf)
    until = np.minimum(lifts[np.searchsorted(lifts, releases)], performance.seconds)
    order = np.lexsort((notes["onset_seconds"], notes["pitch"]))
    again = np.diff(notes["pitch"][order]) == 0
    until[order[:-1][again]] = np.minimum(until[order[:-1][again]], notes["onset_seconds"][order[1:][again]])
    pedalled = performance.sustain_at(releases) >= PEDAL_DOWN
    notes["release_seconds"] = np.where(pedalled, np.maximum(until, releases), releases)
    return notes


def played_rows(notes: np.ndarray) -> np.ndarray:
    """[notes, 4] for the encoders, from `sounding` notes."""
    onsets = notes["onset_seconds"]
    times = (np.diff(onsets, prepend=onsets[:1]), notes["release_seconds"] - onsets)
    scale = (PLAYED_SIZES[1] - 1) / np.log1p(LONGEST_SECONDS / _FINEST_SECONDS)
    classes = [np.round(scale * np.log1p(np.clip(each, 0, LONGEST_SECONDS) / _FINEST_SECONDS)) for each in times]
    return np.column_stack([notes["pitch"], *classes, notes["velocity"] // 16]).astype(np.int16)


def structured(notes: np.ndarray) -> np.ndarray:
    """[notes, 4] tokens for `sounding` notes, by tick and then by pitch. Keys beyond the 88 are left out."""
    notes = notes[(notes["pitch"] >= PITCHES[0]) & (notes["pitch"] <= PITCHES[-1])]
    ticks = np.round((notes["onset_seconds"] - notes["onset_seconds"][:1]) * TICKS_A_SECOND)
    order = np.lexsort((notes["pitch"], ticks))
    notes, ticks = notes[order], ticks[order]
    held = (notes["release_seconds"] - notes["onset_seconds"]) * TICKS_A_SECOND
    values = (np.diff(ticks, prepend=0), notes["pitch"], notes["velocity"], held)
    nearest = [np.searchsorted((kind[1:] + kind[:-1]) / 2, value) for kind, value in zip(KINDS, values, strict=True)]
    return (np.column_stack(nearest) + FIRST_TOKENS[:-1]).astype(np.int16)


def structured_notes(tokens: np.ndarray) -> np.ndarray:
    """The notes that [notes, 4] tokens stand for, in their order."""
    shifts, pitch, velocity, held = (kind[at] for kind, at in zip(KINDS, (tokens - FIRST_TOKENS[:-1]).T, strict=True))
    notes = np.zeros(len(tokens), PLAYED_NOTE)
    notes["pitch"], notes["velocity"], notes["onset_seconds"] = pitch, velocity, np.cumsum(shifts) / TICKS_A_SECOND
    notes["release_seconds"] = notes["onset_seconds"] + held / TICKS_A_SECOND
    return notes
