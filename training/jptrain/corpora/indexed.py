"""A folder of scores from many publishers, whose `index.csv` gives each file's `path`, `corpus` and `kind`."""

import csv
from collections.abc import Iterator
from pathlib import Path

from jointpianist.errors import JpdError
from jptrain.corpora.piece import Piece, held_out
from jptrain.corpora.scores import read_collected

FOLDER = "more-scores"
_CORPORA = {"hymn": "hymns", "easy": "teaching", "piano": "classics"}  # by kind
_APART = "polish"  # as large as all the other piano music together, so it has a share of its own
_HELD_OUT = 10  # one in so many: the decoder's prices are chosen on these


def listed(folder: Path) -> Iterator[tuple[str, str, Path]]:
    """The corpus, name and path of each score, a corpus at a time."""
    index = folder / "index.csv"
    try:
        lines = [line for line in index.read_text("utf-8-sig").splitlines() if line.strip(",;\t ")] or [""]
        table = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count), skipinitialspace=True)
        names = [name.strip().lower() for name in next(table)]
        rows = [
            (_APART if row["corpus"] == _APART else _CORPORA[row["kind"]], Path(row["path"]))
            for row in (dict(zip(names, map(str.strip, cells), strict=False)) for cells in table)
        ]
    except (OSError, UnicodeError, csv.Error) as error:
        raise JpdError(f"{index}: {getattr(error, 'strerror', error)}") from None
    except KeyError as error:
        raise JpdError(f"{index}: no column or kind {error}; the kinds are {', '.join(_CORPORA)}") from None
    for corpus, path in sorted(rows):
        yield corpus, "-".join(path.with_suffix("").parts), folder / path


def read_listed(corpus: str, name: str, path: Path) -> Piece:
    score = read_collected(corpus, name, path).score
    assert score
    return Piece(name, corpus, held_out(name, _HELD_OUT), score.composer, name, score)
