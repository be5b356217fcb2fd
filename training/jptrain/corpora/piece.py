"""What every corpus is read into, and the prepared folder that holds the results."""

import pickle
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.atomic import write_atomically
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score


@dataclass(frozen=True, eq=False)
class Piece:
    """A score, a performance, or both with the notes that belong together."""

    name: str
    corpus: str
    split: str = "train"  # or "validation"
    composer: str = ""
    work: str = ""  # shared by all performances of one piece
    score: Score | None = None  # with repeats unfolded, as played if there is a performance
    performance: Performance | None = None
    written: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # indices into the score's notes
    played: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # and into the performance's, pair by pair
    engraved: bool = True  # false where the score was inferred from beats, so that only its onsets can be trusted


def held_out(name: str, one_in: int = 25) -> str:
    """The split of a piece, by its name alone."""
    return "train" if zlib.crc32(name.encode()) % one_in else "validation"


def piece_path(folder: Path, corpus: str, name: str) -> Path:
    return folder / corpus / f"{name}.piece"


def save_piece(piece: Piece, folder: Path) -> None:
    path = piece_path(folder, piece.corpus, piece.name)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, pickle.dumps(piece))


def load_pieces(folder: Path, split: str | None = None, corpora: Collection[str] | None = None) -> Iterator[Piece]:
    """The prepared folder is a private cache of pickles: make it again with `jptrain prepare`, never share it."""
    paths = sorted(folder.glob("*/*.piece"))
    if not paths:
        raise JpdError(f"{folder}: no prepared pieces; run jptrain prepare first")
    for path in paths:
        if corpora is None or path.parent.name in corpora:
            piece = pickle.loads(path.read_bytes())
            if split in (None, piece.split):
                yield piece
