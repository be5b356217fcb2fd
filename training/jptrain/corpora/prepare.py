"""Read whichever corpora a folder holds, and any folders of unpaired files, into a prepared folder."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from tqdm import tqdm

from jointpianist.errors import JpdError
from jointpianist.sound.kinds import RECORDING_SUFFIXES, unheard
from jptrain.corpora import asap, filters, indexed, own, pop909, scores, songs
from jptrain.corpora.piece import Piece, piece_path, save_piece

Job = tuple[str, str, Callable[[], Piece]]  # corpus, name, reader
REPOSITORIES = {
    "asap": "asap-dataset",
    "dcml": "piano_corpora_dcml",
    "lieder": "Lieder",
    "joplin": "joplin",
    "chorales": "bach-370-chorales",
    "pop909": "POP909-Dataset",
    indexed.FOLDER: indexed.FOLDER,
}


def corpus_folders(root: Path) -> dict[str, Path]:
    """Each is known by its short name or its repository's, also as a downloaded archive unpacks: `joplin-master`."""
    if not root.is_dir():
        raise JpdError(f"{root}: no such folder")
    found = {}
    for folder in sorted([*root.iterdir(), *root.glob("scores/*"), root]):
        name = folder.resolve().name if folder == root else folder.name
        for corpus, repository in REPOSITORIES.items():
            if folder.is_dir() and name.lower().removesuffix("-main").removesuffix("-master") in (
                corpus,
                repository.lower(),
            ):
                found[corpus] = folder
    if not found:
        raise JpdError(f"{root}: it holds none of {', '.join(REPOSITORIES.values())}")
    return found


def corpus_jobs(root: Path) -> Iterator[Job]:
    for corpus, folder in corpus_folders(root).items():
        jobs: list[Job]
        if corpus == "asap":
            jobs = [(corpus, case["name"], partial(asap.read_case, folder, case)) for case in asap.cases(folder)]
        elif corpus == "pop909":
            folders = sorted(beats.parent for beats in folder.rglob("[0-9][0-9][0-9]/beat_midi.txt"))
            jobs = [(corpus, song.name, partial(pop909.read_song, song)) for song in folders]
        elif corpus == indexed.FOLDER:
            jobs = [(*row[:2], partial(indexed.read_listed, *row)) for row in indexed.listed(folder)]
        else:
            named = list(scores.collected(corpus, folder))
            jobs = [(corpus, name, partial(scores.read_collected, corpus, name, path)) for name, path in named]
            if corpus == "lieder":
                jobs += [(songs.CORPUS, name, partial(songs.read_song, name, path)) for name, path in named]
        if not jobs:
            raise JpdError(f"{folder}: none of the files of {REPOSITORIES[corpus]} are in it")
        yield from jobs


def unpaired_jobs(corpus: str, folder: Path) -> Iterator[Job]:
    """`corpus` is "scores" or "performances"."""
    read = filters.read_unpaired_score if corpus == "scores" else filters.read_unpaired_performance
    paths = scores.files_under(folder, scores.SUFFIXES if corpus == "scores" else scores.MIDI_SUFFIXES)
    if corpus != "scores":
        paths += unheard(scores.files_under(folder, RECORDING_SUFFIXES), paths)
    if not paths:
        raise JpdError(f"{folder}: no {corpus} in it")
    for path in paths:
        name = filters.content_name(path)
        yield corpus, name, partial(read, path, name)


def prepare(jobs: list[Job], prepared: Path, processes: int = 1) -> list[str]:
    """Returns why each dropped piece was dropped. Pieces that are already prepared are not read again."""
    waiting = [job for job in jobs if not piece_path(prepared, *job[:2]).exists()]
    with ExitStack() as stack:
        spread: Callable[..., Iterator[str | None]] = map
        if processes > 1:
            pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
            stack.callback(pool.shutdown, cancel_futures=True)
            spread = pool.map
        faults = spread(partial(_prepare_one, prepared), waiting)
        return [fault for fault in tqdm(faults, "Preparing", len(waiting), unit="piece", disable=None) if fault]


def prepare_own(folder: Path, prepared: Path) -> list[str]:
    """Takes the place of what an earlier call prepared, so that a take which was deleted is forgotten."""
    dropped: list[str] = []
    pieces = list(own.own_pieces(folder, dropped))
    for stale in (prepared / own.CORPUS).glob("*.piece"):
        stale.unlink()
    for piece in pieces:
        save_piece(piece, prepared)
    return dropped


def _prepare_one(prepared: Path, job: Job) -> str | None:
    corpus, name, read = job
    try:
        piece = read()
    except JpdError as error:
        return str(error)
    except (OSError, ValueError, IndexError, KeyError) as error:  # from a corpus's own tables of beats or alignments
        return f"{corpus} {name}: its labels cannot be read ({str(error).replace(': ', ', ')})"
    save_piece(piece, prepared)
    return None
