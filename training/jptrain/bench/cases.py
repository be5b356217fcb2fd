"""A table of performances with their scores and note alignments, as ASAP's index.csv is."""

import csv
from pathlib import Path
from typing import NamedTuple

from jointpianist.errors import JpdError
from jptrain.corpora.asap import read_case
from jptrain.corpora.piece import Piece

_COLUMNS = ("name", "score", "performance", "alignment")
_OTHERWISE = {"robust": "1", "split": "validation", "composer": "", "piece": ""}


class Case(NamedTuple):
    score: Path
    take: Piece


def read_cases(table: Path, limit: int | None = None) -> list[Case]:
    """Those whose alignment can be trusted. Paths start from the table's folder."""
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = [_OTHERWISE | row for row in csv.DictReader(file) if row.keys() >= {*_COLUMNS}]
    if not (rows := [row for row in rows if row["robust"] == "1"][:limit]):
        raise JpdError(f"{table}: no cases with a robust alignment and the columns {', '.join(_COLUMNS)}")
    return [Case(table.parent / row["score"], read_case(table.parent, row)) for row in rows]
