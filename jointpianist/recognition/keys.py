"""The key that music is in, to find it by."""

import re
from typing import NamedTuple

import numpy as np

from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.music.signatures import parse_key

_MAJORS, _MINORS = "C D♭ D E♭ E F F♯ G A♭ A B♭ B", "C C♯ D E♭ E F F♯ G G♯ A B♭ B"


class Key(NamedTuple):
    tonic: int  # a pitch class
    minor: bool

    @classmethod
    def parse(cls, text: str) -> "Key":
        """As `parse_key` reads it."""
        minor = bool(re.search(r"(m|(?i:min|minor|moll))$", text.strip()))
        return cls((7 * parse_key(text) + 9 * minor) % 12, minor)

    @property
    def name(self) -> str:
        return f"{_MINORS.split()[self.tonic]} minor" if self.minor else f"{_MAJORS.split()[self.tonic]} major"


# How well each pitch class above the tonic suits a major and a minor key: Temperley's profiles of 1999.
_PROFILES = np.array(
    [[5, 2, 3.5, 2, 4.5, 4, 2, 4.5, 2, 3.5, 1.5, 4], [5, 2, 3.5, 4.5, 2, 4, 2, 4.5, 3.5, 2, 1.5, 4]],
)
_KEYS = [Key(tonic, minor) for minor in (False, True) for tonic in range(12)]
_TEMPLATES = np.array([np.roll(_PROFILES[int(key.minor)], key.tonic) for key in _KEYS])
_OPENING_NOTES, _CLOSING_NOTES = 60, 6
_LAST_BASS, _SIGNATURE = 0.15, 0.5  # what each adds to a key's correlation


def take_key(performance: Performance) -> Key:
    return _KEYS[int(_fits(performance.notes["pitch"]).argmax())]


def score_key(score: Score) -> Key:
    fifths = int(score.bars["fifths"][score.notes["bar"][0]])
    signed = np.array([key.tonic == (7 * fifths + 9 * key.minor) % 12 for key in _KEYS])
    # A file with no signature may just not have been given one.
    return _KEYS[int((_fits(score.notes["pitch"]) + _SIGNATURE * signed / (1 if fifths else 4)).argmax())]


def _fits(pitches: np.ndarray) -> np.ndarray:
    """A piece wanders, but it begins and ends at home."""
    fits = np.zeros(len(_KEYS))
    for stretch in (pitches, pitches[:_OPENING_NOTES]):
        counts = np.bincount(stretch % 12, minlength=12)
        if counts.std():
            fits += np.corrcoef(counts, _TEMPLATES)[0, 1:] / 2
    return fits + _LAST_BASS * np.array([key.tonic == pitches[-_CLOSING_NOTES:].min() % 12 for key in _KEYS])
