"""Collections of scores that nobody has played for us."""

import zlib
from pathlib import Path

from jointpianist.errors import JpdError
from jointpianist.music.files import read_score
from jointpianist.music.repeats import bar_order, unfold
from jptrain.corpora.piece import Piece

SUFFIXES = (".musicxml", ".xml", ".mxl", ".krn", ".mei")
FEWEST_NOTES = 48


def score_files(root: Path) -> list[Path]:
    return sorted(path for path in root.rglob("*") if path.suffix.lower() in SUFFIXES)


def piece_name(root: Path, path: Path) -> str:
    return "-".join(path.relative_to(root).with_suffix("").parts)


def read_collected(corpus: str, root: Path, path: Path) -> Piece:
    """One score in 25 is held out. Of a song only the piano part is kept, or for one in three the voice as well."""
    name = piece_name(root, path)
    draw = zlib.crc32(name.encode())
    score = read_score(path, keyboard_only=corpus == "lieder" and draw % 3 > 0)
    if len(score.notes) < FEWEST_NOTES:
        raise JpdError(f"{path}: fewer than {FEWEST_NOTES} notes")
    score = unfold(score, bar_order(score, "none"))
    return Piece(name, corpus, "validation" if draw % 25 == 0 else "train", score.composer, name, score)
