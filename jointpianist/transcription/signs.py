"""Add to a transcription what the playing shows beyond its notes: tempo, dynamics, pedal, rolls and staccato."""

from dataclasses import replace

import numpy as np

from jointpianist.music.performance import Performance
from jointpianist.music.score import Direction, Score


def add_signs(score: Score, played: np.ndarray, performance: Performance, tempo: float | None = None) -> Score:
    """`played` has the key press of each of the score's notes."""
    main = score.notes["grace"] == 0
    quarters, first = np.unique(score.notes["onset_quarters"][main], return_index=True)
    seconds = np.diff(played["onset_seconds"][main][first])
    if tempo is None and (seconds > 0).any():
        tempo = float(np.median(60 * np.diff(quarters)[seconds > 0] / seconds[seconds > 0]))
    marks = () if tempo is None else (Direction("tempo", 0.0, tempo),)
    return replace(score, directions=score.directions + marks)
