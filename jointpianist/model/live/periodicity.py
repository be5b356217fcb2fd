"""Judge from how a rhythm repeats itself whether it goes in twos or in threes.

A window shows the transformer only a few bars. This small head sees hundreds of notes once their rhythm is roughly
known, as correlations at multiples of the commonest interval, and is often right where the window is in doubt.
"""

import numpy as np
from torch import nn

from jointpianist.model.features import moving_mean

FEELS = ("duple", "triple", "compound duple", "compound triple")
SEGMENT_NOTES = 500
_LAGS = np.array([1, 1.5, 2, 3, 4, 6, 8, 9, 12, 16, 18, 24, 32, 36, 48, 64, 72, 96])
_SHORT_LAGS, _SIGNALS = 4, 11


def feel(beats: int) -> int:
    """The index in FEELS of a time signature with this upper figure, or -1."""
    return {1: 0, 2: 0, 4: 0, 8: 0, 3: 1, 6: 2, 12: 2, 24: 2, 9: 3}.get(beats, -1)


def periodicity_head() -> nn.Module:
    width = len(_LAGS) * _SIGNALS + _SHORT_LAGS
    return nn.Sequential(nn.Dropout(0.1), nn.Linear(width, 64), nn.GELU(), nn.Dropout(0.2), nn.Linear(64, len(FEELS)))


def periodicity(ticks: np.ndarray, pitch: np.ndarray, value: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """For notes with rising onsets and values in ticks, and whether each is on the lower staff."""
    places, first, chord = np.unique(ticks, return_index=True, return_inverse=True)
    if len(places) < 2:
        return np.zeros(len(_LAGS) * _SIGNALS + _SHORT_LAGS, np.float32)
    gaps, counts = np.unique(np.diff(places), return_counts=True)
    unit = gaps[np.argmax(counts * gaps**0.3)]
    low, high = np.minimum.reduceat(pitch, first), np.maximum.reduceat(pitch, first)
    classes = np.zeros((len(places), 12))
    np.add.at(classes, (chord, pitch % 12), 1)
    past, coming = moving_mean(classes, 3, -1), moving_mean(classes, 0, 2)
    accents = np.column_stack(
        [
            np.sqrt(np.bincount(chord)),
            np.log2(np.maximum(np.maximum.reduceat(value, first), unit) / unit),
            low,
            high,
            np.sign(np.diff(high, prepend=high[0])),
            np.log2(np.diff(places, append=places[-1] + unit)),
            (past * coming).sum(1) / (np.linalg.norm(past, axis=1) * np.linalg.norm(coming, axis=1) + 1e-6),
            np.bincount(chord, lower) > 0,
        ]
    )
    accents -= moving_mean(accents, 16, 16)
    accents /= np.sqrt(moving_mean(accents**2, 32, 32).clip(0)) + 0.2 * accents.std(0) + 1e-3
    wanted = places + unit * _LAGS[:, None]
    later = np.minimum(np.searchsorted(places, wanted - 0.01), len(places) - 1)
    met = np.abs(places[later] - wanted) < 0.02
    alike = np.dstack([met, high[later] == high, low[later] == low, accents * accents[later]])
    found = (alike * met[..., None]).sum(1) / np.maximum((wanted <= places[-1]).sum(1, keepdims=True), 8)
    return np.concatenate([3 * (found - found[3:].mean(0)).ravel(), found[:_SHORT_LAGS, 0]]).astype(np.float32)
