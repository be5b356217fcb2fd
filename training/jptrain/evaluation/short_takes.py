"""Takes as short as people play them: cut from real performances, or played from held-out scores."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jointpianist.model.windows import spread
from jointpianist.model.written import marked_pace
from jointpianist.music.performance import Performance
from jptrain.corpora.piece import Piece
from jptrain.live.pianist import likely_tempo, plain_plan, play

_SIZES = (80, 200, 400)  # notes


def excerpts(pieces: list[Piece]) -> Iterator[Piece]:
    """Of each performance its first 80 and 400 notes, and 200 from a barline in its middle."""
    for piece in pieces:
        yield from (cut(piece, 0, size) for size in _SIZES[::2])
        if len(piece.played) > 2 * _SIZES[2]:
            yield cut(piece, barline_after(piece, len(piece.played) // 2), _SIZES[1])


def played_takes(pieces: list[Piece], most: int) -> Iterator[Piece]:
    """The opening of each score, by a simulated pianist from fluent to unsure. Each depends on its name alone."""
    for piece in spread([piece for piece in pieces if piece.score and not piece.performance], most):
        assert piece.score
        rng = np.random.default_rng(zlib.crc32(piece.name.encode()))
        size = int(rng.choice(_SIZES))
        score = replace(piece.score, notes=piece.score.notes[: size + 40])
        pace, amateur = marked_pace(score, likely_tempo(piece.score)), max(rng.uniform(-0.7, 0.7), 0)
        yield cut(play(replace(piece, score=score), pace, plain_plan(score, rng), rng, amateur), 0, size)


def barline_after(piece: Piece, press: int) -> int:
    """The first key press of a bar."""
    assert piece.score
    notes = piece.score.notes[piece.written]
    on_it = notes["onset_quarters"] - piece.score.bars["start_quarters"][notes["bar"]] < 1e-4
    later = notes["bar"][on_it & (piece.played >= press)]
    return int(piece.played[notes["bar"] == later.min()].min()) if len(later) else press


def cut(piece: Piece, first: int, size: int) -> Piece:
    """So many key presses, and the rest of the last one's chord."""
    assert piece.performance
    presses = piece.performance.notes
    breaks = np.append(np.flatnonzero(np.diff(presses["onset_seconds"]) > 0.06) + 1, len(presses))
    stop = breaks[np.searchsorted(breaks, min(first + size, len(presses)))]
    kept = (piece.played >= first) & (piece.played < stop)
    performance = Performance(presses[first:stop], piece.performance.pedals)
    return replace(piece, performance=performance, written=piece.written[kept], played=piece.played[kept] - first)
