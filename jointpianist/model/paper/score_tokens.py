"""A score as one row of classes a note: table 5 of the paper."""

from enum import IntEnum

import numpy as np

from jointpianist.music.score import Mark, Score

STEPS = 24  # to a quarter note
LONGEST = 6 * STEPS
SAME_BAR = LONGEST + 1  # the bar length of a note that does not open its bar
NO_ACCIDENTAL = 5  # the others are the alteration plus 2; a natural is one only where it cancels the key signature
_UP, _DOWN = 0, 1
_MIDDLE_LINES = np.array([71, 50])


class Column(IntEnum):
    """The encoder reads the columns up to STAFF. The decoder writes those from ONSET on."""

    INTERVAL = 0
    ONSET = 1
    PITCH = 2
    VALUE = 3
    BAR_LENGTH = 4
    GRACE = 5
    STAFF = 6
    TRILL = 7
    STACCATO = 8
    VOICE = 9
    STEM = 10
    ACCIDENTAL = 11


SIZES: tuple[int, ...] = (145, 145, 128, 145, 146, 2, 2, 2, 2, 8, 3, 6)
READ: slice = slice(Column.STAFF + 1)
WRITTEN: slice = slice(Column.ONSET, None)


def score_rows(score: Score) -> np.ndarray:
    """[notes, columns] for a score with its repeats unfolded. A bar of over six quarter notes counts as several."""
    notes = score.notes
    bars = score.bars[notes["bar"]]
    whole = np.maximum(_steps(bars["length_quarters"]), 1)
    length = np.ceil(whole / np.ceil(whole / LONGEST)).astype(int)
    part, onset = np.divmod(np.clip(_steps(notes["onset_quarters"] - bars["start_quarters"]), 0, whole - 1), length)
    opens = (np.diff(notes["bar"], prepend=-1) != 0) | (np.diff(part, prepend=-1) != 0)
    lower, voice = (notes["staff"] > 1).astype(int), np.clip(notes["voice"], 1, 4) - 1
    shared = np.bincount(2 * notes["bar"] + lower, voice)[2 * notes["bar"] + lower] > 0
    alteration = np.clip((notes["spelling"] + 1) // 7, -2, 2)
    plain = (alteration == 0) & in_signature(notes["spelling"], bars["fifths"])
    columns = [
        np.clip(np.diff(_steps(notes["onset_quarters"]), prepend=_steps(notes["onset_quarters"][:1])), 0, LONGEST),
        onset,
        np.clip(notes["pitch"], 0, 127),
        np.minimum(_steps(notes["value_quarters"]), LONGEST),
        np.where(opens, length, SAME_BAR),
        notes["grace"] > 0,
        lower,
        notes["marks"] & Mark.TRILL > 0,
        notes["marks"] & (Mark.STACCATO | Mark.STACCATISSIMO) > 0,
        4 * lower + voice,
        np.where(np.where(shared, voice % 2 == 0, notes["pitch"] < _MIDDLE_LINES[lower]), _UP, _DOWN),
        np.where(plain, NO_ACCIDENTAL, alteration + 2),
    ]
    rows = np.column_stack(columns).astype(np.int16)
    rows[notes["value_quarters"] >= 4, Column.STEM] = 2
    return rows


def score_window(rows: np.ndarray, notes: slice) -> np.ndarray:
    """Some of the rows. The first says how long its bar is, wherever in the bar it lies."""
    window = rows[notes].copy()
    lengths = rows[: notes.start + 1, Column.BAR_LENGTH]
    window[0, Column.BAR_LENGTH] = lengths[lengths != SAME_BAR][-1]
    return window


def in_signature(spelling: np.ndarray, fifths: np.ndarray) -> np.ndarray:
    return (spelling >= fifths - 1) & (spelling <= fifths + 5)


def _steps(quarters: np.ndarray) -> np.ndarray:
    return np.round(quarters * STEPS).astype(int)
