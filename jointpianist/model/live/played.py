"""What the `live` encoders see of a performance. Most of it is the same at any tempo."""

import numpy as np

from jointpianist.model.features import PITCH_CONTEXT, Features, moving_mean, pitch_context, shifted
from jointpianist.model.live.vocabulary import METRES
from jointpianist.music.performance import CHORD_SECONDS, PEDAL_DOWN, Performance, chords

HINTS = len(METRES) + 8  # the last columns of the context; 0 where the pianist has told us nothing
PLAYED_LENGTHS, PLAYED_CONTEXT = 16, PITCH_CONTEXT + 8 + HINTS
LINE_NOTES, LINE_SEMITONES = 12, 7  # how far to look for the next note of the same line


def pedalling(performance: Performance, seconds: np.ndarray) -> np.ndarray:
    """For chords at these times: the pedal's depth (0 to 1) at each and after it, and whether it is lifted there."""
    gaps = np.minimum(np.diff(seconds, append=seconds[-1] + 0.5), 1.0)
    moves = performance.sustain
    down = moves["value"] >= PEDAL_DOWN
    lifts = moves["seconds"][1:][down[:-1] & ~down[1:]]
    lifted = np.diff(np.searchsorted(lifts, np.append(seconds[0] - 0.1, seconds + 0.6 * gaps))) > 0
    return np.column_stack(
        [performance.sustain_at(seconds) / 127, performance.sustain_at(seconds + 0.6 * gaps) / 127, lifted]
    )


def played_features(performance: Performance) -> Features:
    notes = performance.notes
    onset, pitch, velocity = notes["onset_seconds"], notes["pitch"].astype(int), notes["velocity"].astype(float)
    chord = chords(onset)
    struck = np.bincount(chord, onset) / np.bincount(chord)
    held = np.clip(notes["release_seconds"] - onset, 0.02, 12)
    gaps = np.log2(np.clip(np.diff(struck), 0.02, 8))
    before = np.append(gaps[:1] if len(gaps) else -1.0, gaps)
    after = np.append(gaps, np.log2(held[chord == chord[-1]].max()))
    usual = moving_mean(after, 8, 8)
    between = np.log2(np.minimum(np.diff(onset, prepend=onset[0] - 1, append=onset[-1] + 1), 8) + 0.01)
    outlasted = np.interp(onset + held, struck, np.arange(len(struck))) - chord
    lengths = [
        between[:-1] + 3,
        between[1:] + 3,
        before[chord] + 2,
        after[chord] + 2,
        (after - before)[chord],
        (before - shifted(before, 1))[chord],
        (before - shifted(before, 2))[chord],
        (before - usual)[chord],
        (after - usual)[chord],
        np.log2(held) + 2,
        np.log2(held) - after[chord],
        np.log2(held) - usual[chord],
        np.log2(1 + np.maximum(outlasted, 0)),
        _line_gap(onset, pitch, 1) - usual[chord],
        _line_gap(onset, pitch, -1) - usual[chord],
        usual[chord] + 2,
    ]
    context = [
        (velocity - 64) / 20,
        (velocity - moving_mean(velocity, 12, 12)) / 12,
        (velocity - (np.bincount(chord, velocity) / np.bincount(chord))[chord]) / 12,
        np.clip((onset - struck[chord]) / 0.03, -3, 3),
        np.cos(2 * np.pi * outlasted),
        2 * pedalling(performance, struck)[chord] - 0.5,
        pitch_context(pitch, chord, np.sqrt(np.minimum(held, 2))),
        np.zeros((len(notes), HINTS)),
    ]
    clock = np.cumsum(np.minimum(2 ** (before - moving_mean(after, 32, 32)), 16))[chord]
    return Features.of_columns(pitch, lengths, context, clock)


def with_hints(features: Features, metre: np.ndarray | int, quarter_seconds: float | None) -> Features:
    """Tell the encoder the metre (its index in METRES, or -1) and how long a quarter note lasts, where known."""
    context = features.context.copy()
    context[:, -HINTS:-8] = 2 * (np.reshape(metre, (-1, 1)) == np.arange(len(METRES)))
    if quarter_seconds:
        gap = features.lengths[:, 2] - np.log2(quarter_seconds)  # since the last chord, in log2 sixteenths
        waves = gap[:, None] * np.pi * np.array([0.5, 1, 2])
        context[:, -8:] = np.column_stack([np.ones(len(gap)), gap / 2, np.sin(waves), np.cos(waves)])
    return features._replace(context=context)


def _line_gap(onset: np.ndarray, pitch: np.ndarray, direction: int) -> np.ndarray:
    """log2 of the seconds to the next (or last) note nearby in pitch: one hand's rhythm, whatever the other does."""
    others = np.clip(np.arange(len(onset))[:, None] + direction * np.arange(1, LINE_NOTES + 1), 0, len(onset) - 1)
    apart = np.abs(onset[others] - onset[:, None])
    in_line = (np.abs(pitch[others] - pitch[:, None]) <= LINE_SEMITONES) & (apart > CHORD_SECONDS)
    return np.log2(np.clip(np.where(in_line, apart, apart[:, -1:]).min(1), 0.02, 8))
