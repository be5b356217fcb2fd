"""The amateur validation set: held-out hymns, songs and easy arrangements, played by the simulated pianist."""

import zlib
from dataclasses import replace

import numpy as np

from jointpianist.model.windows import spread
from jointpianist.model.written import marked_pace
from jptrain.corpora.piece import Piece
from jptrain.live.arranging import arranged
from jptrain.live.pianist import likely_tempo, plain_plan, play

_KINDS = ("whole", "easy", "tune", "easy", "right")
_MOST_NOTES = 400


def amateur_takes(pieces: list[Piece], most: int) -> list[Piece]:
    """Each depends on its piece's name alone, so the set is the same every time."""
    takes = []
    for piece in spread([piece for piece in pieces if piece.score and not piece.performance], most):
        assert piece.score
        seed = zlib.crc32(piece.name.encode())
        rng = np.random.default_rng(seed)
        score, _ = arranged(piece.score, _KINDS[seed // 25 % len(_KINDS)], rng)
        score = score if len(score.notes) >= 32 else piece.score
        score = replace(score, notes=score.notes[:_MOST_NOTES])
        pace = marked_pace(score, likely_tempo(piece.score))
        takes.append(play(replace(piece, score=score), pace, plain_plan(score, rng), rng, rng.uniform(0.5, 1)))
    return takes
