"""Key signatures, and the letter of each note."""

import numpy as np

from jointpianist.model.live.vocabulary import DEGREES, FIFTHS
from jointpianist.notation.steady import steadiest_path
from jointpianist.transcription.hearing import Odds

KEY_PRICE = 700.0  # what a change of signature must gain, in log odds summed over notes
_KEYS, _DEGREES = np.array(FIFTHS), np.array(DEGREES)
_SOUNDS = np.arange(12)  # keys, as sharps modulo 12
_VISITS = np.array([1, 0.2, 0.1, 0.08, 0.05, 0.01, 0.005])  # how readily music strays so many fifths from its signature
OPENING_WEIGHT, OPENING_NOTES = 4.0, 60  # a piece begins at home
SCALE_WEIGHT = 1.5  # of how well the notes suit each scale, beside the model's odds
_IN_SCALE = np.log([15, 15, 14, 13, 14, 9, 1.8, 1.3, 2.5, 0.7, 1.1, 11])  # by fifths above the major key's tonic
_SPELLINGS = (-15, 19)  # F double flat to B double sharp


def key_signatures(odds: Odds, pitch: np.ndarray, bar: np.ndarray, bars: int, before: int | None) -> np.ndarray:
    """The sharps of each bar. `before` is the signature that is already in force, if there is one.

    Keys that sound alike, as F sharp and G flat do, count as one until each stretch has been found.
    """
    named = np.exp(odds["fifths"])
    by_degree = np.exp(odds["degree"]) @ (_DEGREES[:, None] % 12 == _SOUNDS)
    by_degree = np.take_along_axis(by_degree, (7 * pitch[:, None] - _SOUNDS) % 12, 1)
    fit = (by_degree + named @ (_KEYS[:, None] % 12 == _SOUNDS)) / 2
    fit = np.log(fit @ _VISITS[np.abs((_SOUNDS[:, None] - _SOUNDS + 6) % 12 - 6)])
    fit += SCALE_WEIGHT * _IN_SCALE[(7 * pitch[:, None] - _SOUNDS) % 12]
    if before is None:
        fit *= 1 + OPENING_WEIGHT * np.exp(-np.arange(len(pitch)) / OPENING_NOTES)[:, None]
    costs = np.zeros((bars + 1, 12))
    np.subtract.at(costs, bar + 1, fit)
    if before is not None:
        costs[0] = KEY_PRICE * (before % 12 != _SOUNDS)
    sounds = np.array(steadiest_path(costs, np.full(bars + 1, KEY_PRICE))[1:])
    liking = named.sum(0) + 1e9 * (before == _KEYS)
    return np.array([_KEYS[np.argmax(liking + np.where(sound == _KEYS % 12, 0, -np.inf))] for sound in _SOUNDS])[sounds]


def spellings(odds: Odds, pitch: np.ndarray, fifths: np.ndarray) -> np.ndarray:
    """Each degree that the model offers implies a key, which is read as the one nearest the signature."""
    keys = (7 * pitch[:, None] - _DEGREES - fifths[:, None] + 6) % 12 - 6 + fifths[:, None]
    key_odds = np.exp(odds["fifths"]) @ (_KEYS[:, None] % 12 == np.arange(12))
    weights = np.exp(odds["degree"]) * np.sqrt(np.take_along_axis(key_odds, keys % 12, 1) + 1e-3)
    nearest = (7 * pitch - fifths + 3) % 12 + fifths - 3
    choices = nearest[:, None] + np.array([0, -12, 12])
    votes = ((keys + _DEGREES)[:, None] == choices[..., None]) * weights[:, None]
    allowed = (choices >= _SPELLINGS[0]) & (choices <= _SPELLINGS[1])
    return choices[np.arange(len(pitch)), (votes.sum(2) * allowed).argmax(1)]
