"""A style for each composer in the training data."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.model.windows import spread
from jointpianist.music.pitch import nearest_spelling
from jointpianist.music.score import BAR, WRITTEN_NOTE, Direction, Score, reading_order
from jointpianist.rendering.style import blend_styles, capture_style, style_vector
from jointpianist.rendering.style_file import write_style
from jointpianist.rendering.suggestion import style_of_vector
from jptrain.corpora.piece import load_pieces

_MOST_PERFORMANCES = 24
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_ROOTS = (0, 5, 3, 4, 0, 3, 1, 4, 5, 2, 3, 0, 1, 4, 4, 0)  # degrees of the scale, a bar each


def write_presets(model: Model, prepared: Path, folder: Path) -> list[str]:
    """The corpus's own notes may not be passed on, so each preset's source is the model playing a study in it."""
    performances = defaultdict(list)
    for piece in load_pieces(prepared, "train"):
        if piece.performance and piece.composer:
            performances[piece.composer.casefold()].append(piece.performance)
    folder.mkdir(parents=True, exist_ok=True)
    for composer, takes in performances.items():
        mean = blend_styles((capture_style([take], model), 1.0) for take in spread(takes, _MOST_PERFORMANCES))
        style = style_of_vector(style_vector(mean, model), study(), model)
        write_style(replace(style, descriptors=mean.descriptors), folder / f"{composer}.json")
    return sorted(performances)


def study() -> Score:
    """Sixteen bars in C major: a tune in quarters and eighths over broken chords."""
    rows: list[tuple[object, ...]] = []
    for bar, root in enumerate(_ROOTS):
        tune = (
            ((0, 1, 4), (1, 0.5, 3), (1.5, 0.5, 2), (2, 2, 7)) if bar % 2 else ((0, 1.5, 2), (1.5, 0.5, 3), (2, 2, 4))
        )
        notes = [(onset, value, 35 + root + step, 1) for onset, value, step in tune]
        notes += [(index / 2, 0.5, 21 + root + step, 2) for index, step in enumerate((0, 4, 7, 9, 11, 9, 7, 4))]
        for onset, value, degree, staff in notes:
            pitch = int(12 * (degree // 7) + _SCALE[degree % 7] + 12 * (root < 3))
            rows.append(
                (4 * bar + onset, value, pitch, nearest_spelling(pitch, 0), staff, 1, bar, 0, 0, f"n{len(rows)}")
            )
    written = np.array(rows, WRITTEN_NOTE)
    bars = np.array([(4 * bar, 4, 4, 4, 0, bar + 1) for bar in range(len(_ROOTS))], BAR)
    return Score(written[reading_order(written)], bars, (Direction("tempo", 0.0, 96.0),), title="Study")
