"""A transcription against the score that was played. All figures are percentages of the played notes."""

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.music.score import Score
from jointpianist.transcription.decoding.draft import press_indices
from jointpianist.transcription.offline import readings
from jptrain.corpora.piece import Piece

_MOST = 0.9  # of the barlines, and of the notes under the right metre


def transcription_figures(piece: Piece, model: Model) -> dict[str, float]:
    assert piece.performance
    return figures_of(piece, next(readings(piece.performance, model)))


def short_take_figures(piece: Piece, model: Model) -> dict[str, float]:
    """With `exact_in_4`: whether any of the readings that a pianist is offered is exact."""
    assert piece.performance
    each = (figures_of(piece, score) for score in readings(piece.performance, model))
    first = next(each)
    return first | {"exact_in_4": 100.0 * bool(first.get("exact") or any(other.get("exact") for other in each))}


def figures_of(piece: Piece, score: Score) -> dict[str, float]:
    return compare_scores(piece, score, np.arange(len(score.notes)), press_indices(score))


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
    barlines = 2 * np.sum(first & found) / max(first.sum() + found.sum(), 1)
    metres = _feel(want_bars), _feel(got_bars)
    shares = {
        "lost": 1 - len(true) / len(piece.played),
        "rhythm_wrong": rhythm,
        "rhythm_edits": _edits(np.diff(want["onset_quarters"]), np.diff(got["onset_quarters"])) / len(want),
        "barline_f1": barlines,
        "metre_right": np.mean(metres[0] == metres[1]),
        "in_step": _in_step((first, metres[0]), (found, metres[1])),
        "exact": min(barlines, np.mean(metres[0] == metres[1])) >= _MOST,
        "key_right": np.mean(want_bars["fifths"] == got_bars["fifths"]),
    }
    if piece.engraved:
        shares["value_wrong"] = np.mean(~np.isclose(scale * want["value_quarters"], got["value_quarters"], atol=1e-3))
        shares["end_wrong"] = _ends_wrong(want, got)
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


def _edits(want: np.ndarray, got: np.ndarray) -> int:
    """The fewest corrections to the intervals, where another scale for all that follow counts as one."""
    moving = (np.abs(want) > 1e-4) | (np.abs(got) > 1e-4)
    spared, most = {1.0: 0}, 0  # intervals that need none, by the scale in force
    for one, other in zip(want[moving].tolist(), got[moving].tolist(), strict=True):
        if min(one, other) > 1e-4:
            scale = round(other / one, 3)
            spared[scale] = max(spared.get(scale, most - 1), most - 1) + 1
            most = max(most, spared[scale])
    return int(moving.sum()) - most


def _ends_wrong(want: np.ndarray, got: np.ndarray) -> float:
    """An end is placed among the onsets around it, so that a wrong rhythm does not count again here."""
    places, first = np.unique(got["onset_quarters"], return_index=True)
    ends = np.interp(got["onset_quarters"] + got["value_quarters"], places, want["onset_quarters"][first])
    wanted = np.minimum(want["onset_quarters"] + want["value_quarters"], want["onset_quarters"][first[-1]])
    return float(np.mean(np.abs(ends - wanted) > 1e-3))


def _in_step(*barrings: tuple[np.ndarray, np.ndarray]) -> bool:
    """Each has the notes that begin a bar and every note's feel. One's bars are the other's, or pairs of them."""
    (few, long), (many, short) = sorted(barrings, key=lambda barring: barring[0].sum())
    per_bar = many.sum() / max(few.sum(), 1)
    paired = np.select([short == 2, (short == 3) | (short == 6)], [2, 6], 0) if per_bar > 1.4 else short
    return bool(per_bar <= 2.6 and np.sum(few & many) >= _MOST * few.sum() and np.mean(long == paired) >= _MOST)


def _feel(bars: np.ndarray) -> np.ndarray:
    """Metres that sound alike get one number: all simple duple ones 2, and all compound duple ones 6."""
    return np.array([6 if beats % 6 == 0 else 2 if beats in (1, 4, 8) else beats for beats in bars["beats"].tolist()])
