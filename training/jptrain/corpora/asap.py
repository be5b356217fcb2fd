"""ASAP: performances with their scores and note alignments."""

import csv
import re
from collections import defaultdict
from functools import lru_cache
from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance, read_score
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import unfold
from jointpianist.music.score import Score
from jptrain.corpora.piece import Piece

Case = dict[str, str]  # name, split, composer, piece, robust, and the paths of score, performance and alignment

# The split of Beyer and Dai (2024), which the paper follows. Test pieces are never read.
TEST = """
    Bach/Fugue/bwv_846 Beethoven/Piano_Sonatas/10-1 Brahms/Six_Pieces_op_118/2 Chopin/Ballades/1
    Debussy/Images_Book_1/1_Reflets_dans_lEau Haydn/Keyboard_Sonatas/31-1 Liszt/Annees_de_pelerinage_2/1_Gondoliera
    Mozart/Piano_Sonatas/12-1 Prokofiev/Toccata Rachmaninoff/Preludes_op_23/4 Ravel/Gaspard_de_la_Nuit/1_Ondine
    Schubert/Impromptu_op.90_D.899/1 Schumann/Arabeske Scriabin/Etudes_op_8/11
"""
VALIDATION = """
    Bach/Fugue/bwv_858 Bach/Fugue/bwv_873 Bach/Fugue/bwv_889 Bach/Prelude/bwv_856 Bach/Prelude/bwv_868
    Bach/Prelude/bwv_887 Beethoven/Piano_Sonatas/9-2 Beethoven/Piano_Sonatas/11-2 Beethoven/Piano_Sonatas/16-1
    Beethoven/Piano_Sonatas/21-1 Beethoven/Piano_Sonatas/26-1 Beethoven/Piano_Sonatas/29-4 Chopin/Etudes_op_10/12
    Chopin/Etudes_op_25/12 Chopin/Sonata_2/2nd Liszt/Transcendental_Etudes/1 Schubert/Impromptu_op.90_D.899/3
    Schumann/Kreisleriana/5
"""
_OTHER_REPEATS = re.compile(
    r"(_no_\w*(repeat|trio)|_extra_repeat|_repeat)$"
)  # a folder for another way through a piece


def cases(root: Path) -> list[Case]:
    """From the publisher's metadata.csv, or from an index.csv that has the fields of a Case."""
    path = root / ("index.csv" if (root / "index.csv").exists() else "metadata.csv")
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file, restval=""))
        found = rows if path.name == "index.csv" else map(_published, rows)
        return [case for case in found if case["piece"] not in TEST.split()]
    except (OSError, UnicodeError, csv.Error) as error:
        raise JpdError(f"{path}: {getattr(error, 'strerror', error)}") from None
    except KeyError as error:
        raise JpdError(f"{path}: no column {error}; the note alignments are in CPJKU/asap-dataset") from None


def _published(row: dict[str, str]) -> Case:
    piece = _OTHER_REPEATS.sub("", row["folder"])
    return {
        "name": row["midi_performance"].removesuffix(".mid").replace("/", "-"),
        "split": "validation" if piece in VALIDATION.split() else "train",
        "composer": row["composer"],
        "piece": piece,
        "score": row["xml_score"],
        "performance": row["midi_performance"],
        "alignment": row["note_alignments"],
        "robust": "1" if row["robust_note_alignment"] in ("1", "1.0") else "0",
    }


def pianist_of(piece: Piece) -> str:
    """A performance's file name begins with its pianist's. Other corpora name nobody."""
    file = piece.name.removeprefix(piece.work.replace("/", "-")).partition("-")[2]
    return re.split(r"_?\d", file)[0] if piece.corpus == "asap" else ""


def read_case(root: Path, case: Case) -> Piece:
    """A performance whose alignment is not to be trusted comes without its score."""
    performance = read_performance(root / case["performance"])
    about = (case["name"], "asap", case["split"], case["composer"], case["piece"])
    if case["robust"] != "1":
        return Piece(*about, performance=performance)
    score, written, played = _as_played(_score(root / case["score"]), performance, root / case["alignment"])
    return Piece(*about, score, performance, written, played)


@lru_cache(maxsize=1)
def _score(path: Path) -> Score:
    return read_score(path)


def _as_played(score: Score, performance: Performance, alignment: Path) -> tuple[Score, np.ndarray, np.ndarray]:
    bar_of = dict(zip(score.notes["id"], score.notes["bar"].tolist(), strict=True))
    onsets = performance.notes["onset_seconds"]
    passes: dict[tuple[int, str], list[tuple[str, int]]] = defaultdict(list)
    with alignment.open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            name, _, visit = row["xml_id"].rpartition("-")
            if name in bar_of and row["midi_id"] != "deletion":
                seconds = float(row["onset"])
                near = range(*np.searchsorted(onsets, [seconds - 0.005, seconds + 0.005]))
                for index in [index for index in near if performance.notes["pitch"][index] == int(row["pitch"])][:1]:
                    passes[bar_of[name], visit].append((name, index))
    struck = np.bincount(score.notes["bar"], minlength=len(score.bars)) > 0
    order: list[int] = []
    pairs: dict[tuple[str, int], int] = {}
    for key in sorted(passes, key=lambda key: np.median([index for _, index in passes[key]])):
        if order and not struck[order[-1] + 1 : key[0]].any():
            order += range(order[-1] + 1, key[0])  # bars of rests and of tied notes
        pairs |= {(name, len(order)): index for name, index in passes[key]}
        order.append(key[0])
    unfolded = unfold(score, order)
    names = (name.rpartition("-")[0] for name in unfolded.notes["id"])
    partner = np.array([pairs.get(key, -1) for key in zip(names, unfolded.notes["bar"].tolist(), strict=True)])
    played, first = np.unique(partner, return_index=True)
    return unfolded, first[played >= 0], played[played >= 0]
