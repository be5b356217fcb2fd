"""What the `live` encoders see of any notes, played or written."""

from typing import NamedTuple

import numpy as np

Columns = list[np.ndarray]


class Features(NamedTuple):
    """One row a note."""

    pitch: np.ndarray
    lengths: np.ndarray  # log2 of durations and of their ratios, which the model reads finely
    context: np.ndarray  # everything else, of about unit size
    clock: np.ndarray  # the onset, in units of a typical gap between chords

    @classmethod
    def of_columns(cls, pitch: np.ndarray, lengths: Columns, context: Columns, clock: np.ndarray) -> "Features":
        return cls(
            pitch, *(rows.astype(np.float32) for rows in (np.column_stack(lengths), np.column_stack(context), clock))
        )

    def cut(self, notes: slice | np.ndarray) -> "Features":
        return Features(*(column[notes] for column in self))


PITCH_CONTEXT = 38


def moving_mean(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """The mean of each row with its neighbours, of which there are fewer at the ends."""
    count = len(values)
    sums = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, 0)])
    low, high = np.maximum(np.arange(count) - before, 0), np.minimum(np.arange(count) + after + 1, count)
    return (sums[high] - sums[low]) / np.maximum(high - low, 1).reshape(-1, *[1] * (values.ndim - 1))


def shifted(values: np.ndarray, by: int) -> np.ndarray:
    """For each row the one `by` rows earlier, or the nearest that exists."""
    return values[np.clip(np.arange(len(values)) - by, 0, len(values) - 1)]


def pitch_context(pitch: np.ndarray, chord: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Each note's place in its chord, its line and its harmony. Transposing the music changes none of it."""
    pitch = pitch.astype(int)
    starts = np.flatnonzero(np.diff(chord, prepend=-1))
    low, high = np.minimum.reduceat(pitch, starts), np.maximum.reduceat(pitch, starts)
    classes = np.zeros((len(starts), 12))
    np.add.at(classes, (chord, pitch % 12), weight)
    above = (pitch[:, None] + np.arange(12)) % 12
    harmonies = []
    for reach in (3, 48):
        near = moving_mean(classes, reach, reach)
        harmonies.append(4 * (near / near.sum(1, keepdims=True))[chord[:, None], above] - 1 / 3)
    changes = []
    for reach in (2, 6):
        past, coming = moving_mean(classes, reach, -1), moving_mean(classes, 0, reach - 1)
        alike = (past * coming).sum(1) / (np.linalg.norm(past, axis=1) * np.linalg.norm(coming, axis=1) + 1e-6)
        changes.append((1 - 2 * alike)[chord])
    columns = [
        np.diff(chord, prepend=-1) > 0,
        np.log2(np.bincount(chord))[chord] / 2,
        pitch == low[chord],
        pitch == high[chord],
        (pitch - low[chord]) / 16,
        (high[chord] - pitch) / 16,
        (pitch - moving_mean(low, 4, 4)[chord]) / 16,
        (moving_mean(high, 4, 4)[chord] - pitch) / 16,
        np.tanh((pitch - shifted(pitch, 1)) / 6),
        np.tanh((shifted(pitch, -1) - pitch) / 6),
        pitch == shifted(pitch, 2),
        np.tanh((high - shifted(high, 1)) / 6)[chord],
        *changes,
    ]
    return np.column_stack([*columns, *harmonies])
