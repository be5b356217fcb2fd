"""What the `live` decoders say about each note."""

from enum import IntEnum
from fractions import Fraction

import numpy as np

TICKS = 48  # to a quarter note: sixty-fourths and triplet sixty-fourths both fit
# In ticks: intervals between onsets, and note values.
LENGTHS = np.array([
    0, 2, 3, 4, 6, 8, 9, 12, 16, 18, 20, 21, 24, 30, 32, 36, 40, 42, 48,
    54, 60, 64, 72, 80, 84, 96, 108, 120, 132, 144, 156, 168, 192, 216, 240, 288, 384,
])  # fmt: skip
_LONGER = [Fraction(text) for text in ["4/3", "3/2", "2", "8/3", "3", "4", "9/2", "5", "6", "7", "8", "9", "12", "16"]]
RATIOS = [Fraction(1), *_LONGER, *(1 / ratio for ratio in _LONGER)]  # one more class stands for any other
METRES = [(4, 4), (3, 4), (2, 4), (2, 2), (3, 8), (6, 8), (9, 8), (12, 8), (5, 4)]
PHASES = 48  # parts of a bar
MOST_ONSETS = 16  # that a note is counted as lasting through
DEGREES = range(-10, 17)  # a note's place on the line of fifths, less its key signature's
FIFTHS = range(-7, 8)


class Role(IntEnum):
    """What a key press is on the page."""

    NOTE = 0
    LATE = 1  # it belongs to the chord before the one that has just begun
    GRACE = 2
    ORNAMENT = 3  # part of a trill or a turn, after its first note
    SLIP = 4


SCORE_HEADS = {
    "interval": len(LENGTHS),  # since the note before
    "ratio": len(RATIOS) + 1,  # of that interval to the last one that was not 0
    "metre": len(METRES),
    "downbeat": 2,
    "eighth": 12,  # in the bar
    "tick": TICKS,  # in the quarter note
    "phase": PHASES,
    "value": len(LENGTHS),
    "ends": MOST_ONSETS + 1,  # at which later onset; 0 for none of them
    "staff": 2,
    "voice": 2,
    "role": len(Role),
    "degree": len(DEGREES),
    "fifths": len(FIFTHS),
    "staccato": 2,
    "trill": 2,
}
FED_BACK = ("interval", "staff", "value")  # what the score decoder is told of the note before


class Expression(IntEnum):
    """The columns of what the performance decoder says. `rendering.expression` gives their units."""

    VELOCITY = 0
    TEMPO = 1
    LENGTH = 2
    TIMING = 3
    LEAD = 4
    PEDAL_AT_ONSET = 5
    PEDAL_AFTER = 6
    PEDAL_CHANGE = 7


SAMPLED = 3  # the first columns, which differ from one reading to the next


def usual_metre(beats: int, unit: int) -> tuple[tuple[int, int], float]:
    """The metre of METRES that sounds like this one, if there is one, and what note values are multiplied by in it.

    No ear tells 3/2 from 3/4 or 6/16 from 6/8, so the model learns one spelling of each.
    """
    if (beats, unit) in METRES:
        return (beats, unit), 1.0
    if beats == 24:
        return (12, 8), unit / 16
    usual = 8 if beats in (6, 9, 12) or (beats % 2 and unit >= 8) else 4
    return (beats, usual), unit / usual


def bar_ticks(metre: tuple[int, int]) -> int:
    return 4 * TICKS * metre[0] // metre[1]


def length_class(ticks: np.ndarray) -> np.ndarray:
    """The index of the nearest of LENGTHS."""
    return np.searchsorted(np.sqrt(LENGTHS[1:] * np.maximum(LENGTHS[:-1], 0.1)), ticks)


def ratio_table() -> np.ndarray:
    """The ratio class for each pair of LENGTHS, as [this one, the one before]."""
    classes = {ratio: index for index, ratio in enumerate(RATIOS)}
    lengths = LENGTHS.tolist()
    return np.array(
        [[classes.get(Fraction(a, b), len(RATIOS)) if b else len(RATIOS) for b in lengths] for a in lengths]
    )
