import csv
import json
from pathlib import Path

import pytest

from jointpianist.formats.files import write_performance
from jointpianist.formats.output import write_score
from jointpianist.practice.colouring import COLOURS
from support.practising import keys, minuet, spoilt, take


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_score(minuet(), "minuet.musicxml")
    write_performance(spoilt(), "take.mid")


def test_the_table_is_in_asaps_form(jpd):
    outcome = jpd("align", "minuet.musicxml", "take.mid", "-o", "out.tsv")
    assert (outcome.status, outcome.err) == (0, "")
    header, *rows = csv.reader(Path("out.tsv").read_text().splitlines(), delimiter="\t")
    assert header == ["xml_id", "midi_id", "pitch", "onset"]
    assert rows[3] == ["n0-1", "n3", "74", "0.000000"]
    assert [row[0] for row in rows if row[1] == "deletion"] == ["n12-1", "n71-1"]
    assert [(row[2], round(float(row[3]), 2)) for row in rows if row[0] == "insertion"] == [("77", 4.25), ("83", 13.51)]
    assert len(rows) == len(minuet().notes) + 2


@pytest.mark.parametrize("score", ["minuet.musicxml", "minuet.mxl", "minuet.mid"])
def test_the_report_comes_as_a_summary_as_json_and_in_colour(jpd, score):
    write_score(minuet(), score)
    outcome = jpd("align", score, "take.mid", "--report", "r.json", "--marked", "r.svg", "--marked", "r.musicxml")
    report = json.loads(Path("r.json").read_text("utf-8"))
    assert outcome.out == report["summary"] + "\n"
    assert [bar["bar"] for bar in report["needs_work"]] == [3, 5, 10]
    for path, root in (("r.svg", "<svg"), ("r.musicxml", "<score-partwise")):
        assert all(part in Path(path).read_text("utf-8") for part in (root, *COLOURS.values()))


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("minuet.musicxml other.mid -o out.tsv", 1, "other.mid: the playing does not match “Minuet”"),
        ("absent.xml take.mid -o out.tsv", 1, "absent.xml: cannot read"),
        ("take.mid minuet.musicxml -o out.tsv", 1, "minuet.musicxml: "),
        ("minuet.musicxml take.mid -o out.tsv --report nowhere/out.json", 1, "there is no folder nowhere"),
        ("minuet.musicxml take.mid -o out.tsv --marked out.pdf", 2, "out.pdf: the name must end in"),
        ("minuet.musicxml take.mid -o out.tsv --marked minuet.musicxml", 2, "is also an input"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(jpd, words, status, message):
    write_performance(take(keys(*((0.3 * step, 30 + step * 5 % 13) for step in range(60)))), "other.mid")
    outcome = jpd("align", *words.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)
    assert message in outcome.err
    assert not list(Path().glob("out.*"))
