"""What the `live` encoders see of a score, its markings included."""

import numpy as np

from jointpianist.model.features import PITCH_CONTEXT, Features, moving_mean, pitch_context
from jointpianist.model.markings import DIRECTION_CURVES, direction_curves, has_metronome_mark
from jointpianist.music.score import Mark, Score
from jointpianist.music.tempo import TempoMap

_MARKS = (
    Mark.STACCATO | Mark.STACCATISSIMO,
    Mark.TENUTO,
    Mark.ACCENT,
    Mark.MARCATO,
    Mark.SLURRED,
    Mark.SLUR_START,
    Mark.SLUR_END,
    Mark.TRILL | Mark.TREMOLO | Mark.TREMOLO_PAIR,
    Mark.MORDENT | Mark.INVERTED_MORDENT | Mark.TURN | Mark.INVERTED_TURN,
    Mark.ARPEGGIO,
)
MARKINGS = DIRECTION_CURVES + len(_MARKS) + 3  # the last columns of the context; 0 in a score with no markings
TIMED = 3  # the first lengths, which are in seconds
WRITTEN_LENGTHS, WRITTEN_CONTEXT = 9, PITCH_CONTEXT + 22 + MARKINGS


def written_chords(score: Score) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places at which notes begin, the quarter notes from each to the next, and each note's index among them."""
    quarters, chord = np.unique(score.notes["onset_quarters"].round(5), return_inverse=True)
    last = max(float(score.notes["value_quarters"][chord == len(quarters) - 1].max()), 0.25)
    return quarters, np.diff(quarters, append=quarters[-1] + last), chord


def marked_pace(score: Score, tempo: float) -> np.ndarray:
    """Seconds a quarter note after each chord, by the tempo map's steps, scaled so that their median is `tempo`."""
    quarters, _, _ = written_chords(score)
    steps = TempoMap(score).steps
    return 60 / tempo * float(np.median(steps(_throughout(score)))) / steps(quarters)


def median_mark(score: Score) -> float | None:
    """The tempo that the marks ask for in the median quarter note, if any of them has a figure."""
    return float(np.median(TempoMap(score).steps(_throughout(score)))) if has_metronome_mark(score) else None


def _throughout(score: Score) -> np.ndarray:
    onsets = score.notes["onset_quarters"]
    return np.linspace(onsets[0], onsets[-1], 512)


def written_features(score: Score, pace: np.ndarray) -> Features:
    """`score` has its repeats unfolded; `pace` is its `marked_pace`."""
    notes = score.notes
    quarters, gaps, chord = written_chords(score)
    pitch, value = notes["pitch"].astype(int), np.clip(notes["value_quarters"], 1 / 16, 16)
    after = np.log2(np.clip(gaps, 1 / 32, 16))
    before, slowness = np.append(after[0], after[:-1]), np.log2(pace)
    bars = score.bars[notes["bar"]]
    full = bars["beats"] * 4 / bars["unit"]
    compound = (bars["beats"] % 3 == 0) & (bars["beats"] > 3)
    position = notes["onset_quarters"] - bars["start_quarters"]
    position += np.where(notes["bar"] == 0, np.maximum(full - bars["length_quarters"], 0), 0)  # a pickup ends its bar
    beats = position / (4 / bars["unit"] * np.where(compound, 3, 1))
    ends = notes["onset_quarters"] + notes["value_quarters"]
    sounding = np.maximum.accumulate(ends)[np.cumsum(np.bincount(chord)) - 1]
    seconds = np.cumsum(gaps * pace) - gaps * pace
    lengths = [
        np.log2(value) + slowness[chord] + 2,
        (after + slowness)[chord] + 2,
        (before + slowness)[chord] + 2,
        np.log2(value) + 1,
        np.log2(value) - after[chord],
        (after - before)[chord],
        (after - moving_mean(after, 8, 8))[chord],
        4 * position / full - 2,
        np.log2(full) - 2,
    ]
    density, thickness = -(after + slowness), np.log2(np.bincount(chord))
    context = [
        position < 1e-4,
        _whole(beats),
        _whole(beats * np.where(compound, 3, 2)),
        _whole(2 * position / full),
        compound,
        bars["beats"] == 3,
        notes["staff"] > 1,
        notes["voice"] > 1,
        notes["grace"] > 0,
        (np.bincount(chord, notes["grace"] > 0) > 0)[np.minimum(chord + 1, len(quarters) - 1)],
        np.clip(1 - (sounding - quarters) / gaps, 0, 1)[chord],  # how much of the gap is silence
        _restruck(pitch, notes["onset_quarters"], ends),
        np.exp(-seconds / 2)[chord],
        np.exp(-(seconds[-1] - seconds) / 2)[chord],
        np.exp(-(seconds[-1] - seconds) / 10)[chord],
        (seconds / max(seconds[-1], 1))[chord] - 0.5,
        (moving_mean(density, 12, 12) - density.mean())[chord],
        (moving_mean(thickness, 12, 12) - thickness.mean())[chord],
        (pitch - pitch.mean()) / 16,
        np.clip(slowness - moving_mean(slowness, 24, 24), -1.5, 1.5)[chord] * 2,
        np.abs((notes["spelling"] - bars["fifths"] - 2) / 4) - 0.5,  # how far from the key
        (np.bincount(chord, notes["marks"] & Mark.FERMATA) > 0)[chord],
        pitch_context(pitch, chord, np.sqrt(np.minimum(value * pace[chord], 2))),
        direction_curves(score, quarters)[chord],
        *((notes["marks"] & marks) > 0 for marks in _MARKS),
        (np.bincount(chord, notes["marks"] & (Mark.ACCENT | Mark.MARCATO)) > 0)[chord],
        (np.bincount(chord, notes["marks"] & Mark.SLUR_END) > 0)[chord],
        np.full(len(notes), (notes["marks"] & Mark.SLURRED).any()),
    ]
    clock = np.cumsum(np.minimum(2 ** (before - moving_mean(after, 64, 64)), 16))[chord]
    return Features.of_columns(pitch, lengths, context, clock)


def _whole(values: np.ndarray) -> np.ndarray:
    return np.abs(values - values.round()) < 1e-3


def _restruck(pitch: np.ndarray, onset: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Whether the same key is needed again as soon as the note ends."""
    order = np.lexsort((onset, pitch))
    again = np.zeros(len(pitch), bool)
    again[order[:-1]] = (np.diff(pitch[order]) == 0) & (onset[order[1:]] <= end[order[:-1]] + 1e-4)
    return again
