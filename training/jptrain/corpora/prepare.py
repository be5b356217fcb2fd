"""Read whichever corpora a folder holds into a prepared folder."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from tqdm import tqdm

from jointpianist.errors import JpdError
from jptrain.corpora import asap, pop909, scores
from jptrain.corpora.piece import Piece, piece_path, save_piece

Job = tuple[str, str, Callable[[], Piece]]  # corpus, name, reader
COLLECTIONS = ("dcml", "lieder", "joplin", "chorales")


def corpus_jobs(root: Path) -> Iterator[Job]:
    if (root / "asap").is_dir():
        for case in asap.cases(root / "asap"):
            yield "asap", case["name"], partial(asap.read_case, root / "asap", case)
    for corpus in COLLECTIONS:
        folder = root / "scores" / corpus
        for path in scores.score_files(folder):
            yield corpus, scores.piece_name(folder, path), partial(scores.read_collected, corpus, folder, path)
    for beats in sorted(root.glob("pop909/*/beat_midi.txt")):
        yield "pop909", beats.parent.name, partial(pop909.read_song, beats.parent)


def prepare(jobs: list[Job], prepared: Path) -> list[str]:
    """Returns why each dropped piece was dropped. Pieces that are already prepared are not read again."""
    dropped = []
    for corpus, name, read in tqdm(jobs, desc="Preparing", unit="piece", disable=None):
        if not piece_path(prepared, corpus, name).exists():
            try:
                save_piece(read(), prepared)
            except JpdError as error:
                dropped.append(str(error))
    return dropped
