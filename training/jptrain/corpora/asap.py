"""ASAP: performances with their scores and note alignments."""

import csv
from collections import defaultdict
from functools import lru_cache
from pathlib import Path

import numpy as np

from jointpianist.music.files import read_performance, read_score
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import unfold
from jointpianist.music.score import Score
from jptrain.corpora.piece import Piece

Case = dict[str, str]  # a row of index.csv


def cases(root: Path) -> list[Case]:
    with (root / "index.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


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
    pairs = {}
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
