"""A performance as rows of classes on the way in, and as Structured tokens on the way out: table 6 of the paper.

The tokens are miditok's, at 120 beats a minute. A test holds the vocabulary still, whatever its version.
"""

from typing import Any

import numpy as np
import symusic
from miditok import Structured, TokenizerConfig, TokSequence

from jointpianist.music.performance import PEDAL_DOWN, PLAYED_NOTE, Performance

PLAYED_SIZES = (128, 200, 200, 8)  # pitch, interval, duration, velocity
LONGEST_SECONDS, _FINEST_SECONDS = 8.0, 0.1  # input classes are even in time below the second, and in ratio above

BEAT_RESOLUTION = {(0, 2): 48, (2, 4): 24, (4, 8): 8, (8, 16): 3}  # from beat to beat, the steps in each
TICKS_A_BEAT, TICKS_A_SECOND = 48, 96
PAD, BOS = 0, 1  # the first PAD ends a sequence


class _Tokeniser(Structured):
    """miditok has one grid for time shifts and durations. The paper's 32 durations are some of its steps."""

    def _create_base_vocabulary(self) -> list[str]:
        """Each kind's tokens lie together, in the order in which a note has them."""
        names = super()._create_base_vocabulary()
        shifts, pitches, velocities, durations = (
            [name for name in names if name.startswith(f"{kind}_")]
            for kind in ("TimeShift", "Pitch", "Velocity", "Duration")
        )
        ticks = np.array([TICKS_A_BEAT * beat + TICKS_A_BEAT * step // steps for beat, step, steps in self.durations])
        kept = [*range(1, 7), *np.abs(ticks[:, None] - np.geomspace(8, ticks[-1], 26)).argmin(0)]
        self.grids = (np.append(0, ticks), np.arange(21, 109), self.velocities, ticks[kept])
        return [*shifts, *pitches, *velocities, *(durations[index] for index in kept)]


TOKENISER = _Tokeniser(
    TokenizerConfig(beat_res=BEAT_RESOLUTION, num_velocities=32, pitch_range=(21, 108), special_tokens=["PAD", "BOS"])
)
KINDS = TOKENISER.grids  # the values of the four tokens of a note
FIRST_TOKENS = np.cumsum([2, *map(len, KINDS)])  # of each kind, and last the size of the vocabulary
VOCABULARY = len(TOKENISER)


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
    notes = notes[(notes["pitch"] >= KINDS[1][0]) & (notes["pitch"] <= KINDS[1][-1])]
    ticks = np.round((notes["onset_seconds"] - notes["onset_seconds"][:1]) * TICKS_A_SECOND)
    order = np.lexsort((notes["pitch"], ticks))
    notes, ticks = notes[order], ticks[order]
    held = (notes["release_seconds"] - notes["onset_seconds"]) * TICKS_A_SECOND
    values = (np.diff(ticks, prepend=0), notes["pitch"], notes["velocity"], held)
    # miditok would round durations to the whole grid, and every tie upwards.
    shifts, pitch, velocity, held = (
        kind[np.searchsorted((kind[1:] + kind[:-1].astype(float)) / 2, value)]
        for kind, value in zip(KINDS, values, strict=True)
    )
    track: Any = symusic.Track()
    midi: Any = symusic.Score(TICKS_A_BEAT)
    midi.time_signatures.append(symusic.TimeSignature(0, 4, 4))
    track.notes = symusic.Note.from_numpy(np.cumsum(shifts), held, pitch, velocity)
    midi.tracks.append(track)
    return np.array(TOKENISER.encode(midi, no_preprocess_score=True)[0].ids, np.int16).reshape(-1, len(KINDS))


def structured_notes(tokens: np.ndarray) -> np.ndarray:
    """The notes that [notes, 4] tokens stand for, in their order."""
    notes = np.zeros(len(tokens), PLAYED_NOTE)
    for track in TOKENISER.decode([TokSequence(ids=tokens.ravel().tolist())]).tracks:
        read = track.notes.numpy()
        notes["pitch"], notes["velocity"] = read["pitch"], read["velocity"]
        notes["onset_seconds"] = read["time"] / TICKS_A_SECOND
        notes["release_seconds"] = notes["onset_seconds"] + read["duration"] / TICKS_A_SECOND
    return notes
