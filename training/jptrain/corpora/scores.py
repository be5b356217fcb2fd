"""The published collections of scores that nobody has played for us."""

import zlib
from collections.abc import Iterator
from pathlib import Path

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.music.repeats import bar_order, unfold
from jptrain.corpora.piece import Piece, held_out

SUFFIXES = (".musicxml", ".xml", ".mxl", ".krn", ".mei")
MIDI_SUFFIXES = (".mid", ".midi")
FEWEST_NOTES = 48
# The other DCML collections, and this one piece, hold music that ASAP keeps for validation and testing.
DCML = (
    "chopin_mazurkas",
    "debussy_corpus",
    "dvorak_silhouettes",
    "grieg_lyric_pieces",
    "medtner_tales",
    "schumann_kinderszenen",
    "tchaikovsky_seasons",
)
_IN_ASAP = "l110-01_images_reflets"


def files_under(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """Hidden files and folders, such as the `._` copies that macOS leaves, are passed by."""
    if not folder.is_dir():
        raise JpdError(f"{folder}: no such folder")
    found = (path for path in folder.rglob("*") if path.suffix.lower() in suffixes and path.is_file())
    return sorted(path for path in found if not any(part[0] == "." for part in path.relative_to(folder).parts))


def collected(corpus: str, folder: Path) -> Iterator[tuple[str, Path]]:
    """Each score with its name, which decides the split and does not depend on how deep the file lies."""
    suffix = {"dcml": ".musicxml", "lieder": ".mxl"}.get(corpus, ".krn")
    for path in files_under(folder / "kern" if (folder / "kern").is_dir() else folder, (suffix,)):
        if corpus != "dcml":
            yield path.stem, path
        elif path.parent.name in DCML and path.stem != _IN_ASAP:
            yield f"{path.parent.name}-{path.stem}", path


def read_collected(corpus: str, name: str, path: Path) -> Piece:
    """Of a song only the piano part is kept, or for one in three the voice as well."""
    score = read_score(path, keyboard_only=corpus == "lieder" and zlib.crc32(name.encode()) % 3 > 0)
    if len(score.notes) < FEWEST_NOTES:
        raise JpdError(f"{path}: fewer than {FEWEST_NOTES} notes")
    return Piece(name, corpus, held_out(name), score.composer, name, unfold(score, bar_order(score, "none")))
