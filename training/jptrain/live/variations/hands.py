"""The same music with one hand left out, or moved by an octave."""

from dataclasses import replace

import numpy as np

from jointpianist.music.performance import Performance
from jptrain.corpora.piece import Piece
from jptrain.live.variations.passage import FEWEST_NOTES, with_written


def one_hand(piece: Piece, rng: np.random.Generator) -> Piece | None:
    assert piece.score
    kept = piece.score.notes["staff"] == rng.choice([1, 1, 2])
    return with_written(piece, kept) if kept[piece.written].sum() >= FEWEST_NOTES else None


def hand_moved(piece: Piece, rng: np.random.Generator) -> Piece | None:
    """Of a piece with a performance: away from the other hand, or towards it if there is room."""
    assert piece.score
    assert piece.performance
    notes, presses = piece.score.notes.copy(), piece.performance.notes.copy()
    upper = notes["staff"] == 1
    if upper.all() or not upper.any():
        return None
    room = np.percentile(notes["pitch"][upper], 10) - np.percentile(notes["pitch"][~upper], 90)
    moved, semitones = (upper, 12) if rng.random() < 0.5 else (~upper, -12)
    semitones *= -1 if room > 8 else 1
    notes["pitch"][moved] += semitones
    presses["pitch"][piece.played[moved[piece.written]]] += semitones
    return replace(
        piece, score=replace(piece.score, notes=notes), performance=Performance(presses, piece.performance.pedals)
    )
