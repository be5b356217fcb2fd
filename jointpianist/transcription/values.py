"""Mend the note values of a draft where they would clutter the page."""

import numpy as np

GRID = 48  # steps in a quarter note


def tidy_ends(notes: np.ndarray, bars: np.ndarray) -> np.ndarray:
    """Where each note should end, in steps of the grid."""
    onsets = np.round(notes["onset_quarters"] * GRID).astype(np.int64)
    ends = onsets + np.maximum(np.round(notes["value_quarters"] * GRID).astype(np.int64), 1)
    last = round((bars["start_quarters"][-1] + bars["length_quarters"][-1]) * GRID)
    return np.maximum(np.minimum(ends, last), onsets + 1)
