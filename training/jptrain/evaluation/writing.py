"""A transcription against the score that was played. All figures are percentages of the played notes."""

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.music.score import Score
from jointpianist.transcription.offline import transcribe
from jptrain.corpora.piece import Piece
from jptrain.evaluation.pairs import pairs


def transcription_figures(piece: Piece, model: Model) -> dict[str, float]:
    assert piece.performance
    score = transcribe(piece.performance, model)
    return compare_scores(piece, score, *pairs(score, piece.performance))


def compare_scores(piece: Piece, score: Score, written: np.ndarray, played: np.ndarray) -> dict[str, float]:
    """`written` and `played` pair the notes of `score` with the piece's key presses."""
    assert piece.score
    _, true, guessed = np.intersect1d(piece.played, played, return_indices=True)
    if len(true) < 2:
        return {"lost": 100.0}
    order = np.argsort(piece.written[true])
    want, got = piece.score.notes[piece.written[true][order]], score.notes[written[guessed][order]]
    want_bars, got_bars = piece.score.bars[want["bar"]], score.bars[got["bar"]]
    scale, rhythm = _rhythm(np.diff(want["onset_quarters"]), np.diff(got["onset_quarters"]))
    first, found = (
        np.isclose(n["onset_quarters"], b["start_quarters"]) for n, b in ((want, want_bars), (got, got_bars))
    )
    shares = {
        "lost": 1 - len(true) / len(piece.played),
        "rhythm_wrong": rhythm,
        "barline_f1": 2 * np.sum(first & found) / max(first.sum() + found.sum(), 1),
        "metre_right": np.mean(_feel(want_bars) == _feel(got_bars)),
        "key_right": np.mean(want_bars["fifths"] == got_bars["fifths"]),
    }
    if piece.engraved:
        shares["value_wrong"] = np.mean(~np.isclose(scale * want["value_quarters"], got["value_quarters"], atol=1e-3))
        shares["staff_wrong"] = np.mean(want["staff"] != got["staff"])
        shares["spelling_wrong"] = np.mean(want["spelling"] != got["spelling"])
    return {name: 100 * float(share) for name, share in shares.items()}


def _rhythm(want: np.ndarray, got: np.ndarray) -> tuple[float, float]:
    """The one scale of note values that fits the whole piece best, and the share of intervals that are wrong at it."""
    wrong = {
        scale: float(np.mean(np.abs(scale * want - got) > 1e-3))
        for scale in (1, 2, 1 / 2, 3 / 2, 2 / 3, 4, 1 / 4, 3, 1 / 3)
    }
    return min(wrong.items(), key=lambda item: item[1])


def _feel(bars: np.ndarray) -> np.ndarray:
    """Metres that sound alike get one number: all simple duple ones 2, and all compound duple ones 6."""
    return np.array([6 if beats % 6 == 0 else 2 if beats in (1, 4, 8) else beats for beats in bars["beats"].tolist()])
