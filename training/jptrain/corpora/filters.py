"""Scores and performances from any folder, through the filters of the paper's appendix A.1."""

import hashlib
from itertools import pairwise
from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.assembly import assemble
from jointpianist.formats.files import to_raw
from jointpianist.formats.source import opened
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import bar_order, unfold
from jointpianist.music.score import Score
from jointpianist.sound.hearing import read_playing
from jptrain.corpora.piece import Piece, held_out

FEWEST_NOTES, FEWEST_BARS, MOST_NOTES_A_BAR = 100, 10, 64
MOST_BEATS, UNITS = 16, (2, 4, 8, 16, 32)
MOST_KEY_DISTANCE = 1  # fifths
FEWEST_VELOCITIES = 9  # notation programs write one for each dynamic, from ppp to fff
_PARTITURA_NOTE = np.dtype([("onset_quarter", "f8"), ("duration_quarter", "f8"), ("pitch", "i4")])


def content_name(path: Path) -> str:
    """Named by content, so that copies of a file are one piece and cannot fall on both sides of the split."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:20]
    except OSError:
        return "unreadable"  # reading the piece reports why


def read_unpaired_score(path: Path, name: str) -> Piece:
    with opened(path, "") as data:
        raw = to_raw(data)
        if len({(head.part, head.staff) for head in raw.heads}) != 2:
            raise JpdError("not on exactly two staves")
        if any(abs(bar.fifths or 0) > 7 for bar in raw.bars):
            raise JpdError("a key signature beyond seven sharps or flats")
        check_score(score := assemble(raw))
        score = unfold(score, bar_order(score, "none"))
    return Piece(name, "scores", held_out(name), score.composer, name, score)


def read_unpaired_performance(path: Path, name: str) -> Piece:
    performance = read_playing(path)
    if fault := _performance_fault(performance):
        raise JpdError(f"{path}: {fault}")
    return Piece(name, "performances", held_out(name), work=name, performance=performance)


def check_score(score: Score) -> None:
    bars = score.bars
    if len(score.notes) < FEWEST_NOTES:
        raise JpdError(f"fewer than {FEWEST_NOTES} notes")
    if len(bars) < FEWEST_BARS:
        raise JpdError(f"fewer than {FEWEST_BARS} bars")
    if np.bincount(score.notes["bar"]).max() > MOST_NOTES_A_BAR:
        raise JpdError(f"a bar of more than {MOST_NOTES_A_BAR} notes")
    if not ((bars["beats"] >= 1) & (bars["beats"] <= MOST_BEATS) & np.isin(bars["unit"], UNITS)).all():
        raise JpdError("an implausible time signature")
    if key_distance(score) > MOST_KEY_DISTANCE:
        raise JpdError("its key signatures do not fit its notes")


def key_distance(score: Score) -> float:
    """The mean number of fifths between each key signature and the key that Temperley's profiles hear under it."""
    from partitura.musicanalysis import estimate_key
    from partitura.utils import key_name_to_fifths_mode

    distances = []
    changes = np.flatnonzero(np.diff(score.bars["fifths"])) + 1
    for first, end in pairwise([0, *changes, len(score.bars)]):
        notes = score.notes[(score.notes["bar"] >= first) & (score.notes["bar"] < end)]
        if np.ptp(np.bincount(notes["pitch"] % 12, notes["value_quarters"], 12)):
            heard = np.array(notes[["onset_quarters", "value_quarters", "pitch"]].tolist(), _PARTITURA_NOTE)
            fifths, _ = key_name_to_fifths_mode(estimate_key(heard, key_profiles="temperley"))
            distances.append(abs((fifths - int(score.bars["fifths"][first]) + 6) % 12 - 6))
    return float(np.mean(distances)) if distances else 0.0


def _performance_fault(performance: Performance) -> str | None:
    if len(performance.notes) < FEWEST_NOTES:
        return f"fewer than {FEWEST_NOTES} notes"
    if len(np.unique(performance.notes["velocity"])) < FEWEST_VELOCITIES:
        return "too few velocities to have been played"
    return None
