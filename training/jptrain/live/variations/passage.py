"""What every variation starts from: a run of like bars, with its playing if it has any."""

from dataclasses import replace

import numpy as np

from jointpianist.music.performance import Performance
from jointpianist.music.score import BAR, WRITTEN_NOTE, Score, reading_order
from jptrain.corpora.piece import Piece

FEWEST_BARS, FEWEST_NOTES = 3, 24
Row = tuple[float, float, int, int]  # onset and value in quarters, pitch, spelling


def like_bars(piece: Piece, first: int, last: int) -> Piece | None:
    """The longest run of full bars in one metre among these. A pickup is filled up with silence."""
    assert piece.score
    bars, notes = piece.score.bars[first : last + 1].copy(), piece.score.notes
    full = 4 * bars["beats"] / bars["unit"]
    if first == 0 and bars["length_quarters"][0] < full[0]:
        bars["start_quarters"][0] -= full[0] - bars["length_quarters"][0]
        bars["length_quarters"][0] = full[0]
    kind = np.where(
        np.isclose(bars["length_quarters"], full), 100 * bars["beats"] + bars["unit"], -1 - np.arange(len(bars))
    )
    run = max(np.split(np.arange(len(bars)), np.flatnonzero(np.diff(kind)) + 1), key=len)
    inside = (notes["bar"] >= first + run[0]) & (notes["bar"] <= first + run[-1])
    if len(run) < FEWEST_BARS or inside.sum() < FEWEST_NOTES:
        return None
    notes = notes[inside]
    notes["onset_quarters"] -= bars["start_quarters"][run[0]]
    time = bars[["beats", "unit"]][run[0]].item()
    piece = with_written(piece, inside)
    return rewritten(piece, notes, time, bars["fifths"][run])


def with_written(piece: Piece, kept: np.ndarray) -> Piece:
    """Only these written notes, their key presses, and the unwritten presses that follow those."""
    assert piece.score
    score = replace(piece.score, notes=piece.score.notes[kept])
    if not piece.performance:
        return replace(piece, score=score)
    pairs, presses = kept[piece.written], piece.performance.notes
    by_time = np.argsort(piece.played)
    stays = pairs[by_time][np.maximum(np.searchsorted(piece.played[by_time], np.arange(len(presses)), "right") - 1, 0)]
    return replace(
        piece,
        score=score,
        performance=Performance(presses[stays], piece.performance.pedals),
        written=(np.cumsum(kept) - 1)[piece.written[pairs]],
        played=(np.cumsum(stays) - 1)[piece.played[pairs]],
    )


def rewritten(piece: Piece, notes: np.ndarray, time: tuple[int, int], fifths: np.ndarray) -> Piece:
    """The piece with these notes, in any order, in as many bars as there are `fifths`. Its pairs index `notes`."""
    length, bars = 4 * time[0] / time[1], np.zeros(len(fifths), BAR)
    bars["beats"], bars["unit"] = time
    bars["start_quarters"], bars["length_quarters"] = np.arange(len(bars)) * length, length
    bars["fifths"], bars["number"] = fifths, np.arange(len(bars)) + 1
    order = reading_order(notes)
    notes = notes[order]
    notes["bar"] = np.minimum((notes["onset_quarters"] + 1e-4) // length, len(bars) - 1)
    return replace(piece, score=Score(notes, bars), written=np.argsort(order)[piece.written])


def notes_of(rows: list[Row], staff: int) -> np.ndarray:
    notes = np.zeros(len(rows), WRITTEN_NOTE)
    notes["onset_quarters"], notes["value_quarters"], notes["pitch"], notes["spelling"] = np.array(rows).T
    notes["staff"], notes["voice"], notes["id"] = staff, 1, ""
    return notes


def time_of(score: Score) -> tuple[int, int]:
    return int(score.bars["beats"][0]), int(score.bars["unit"][0])
