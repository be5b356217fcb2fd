import re
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

from jointpianist.music.score import last_bars
from jpd.scores import lines as module
from jpd.scores.lines import Lines
from support.pieces import sonatina, waltz


def named(score):
    notes = score.notes.copy()
    notes["id"] = [f"n{index}" for index in range(len(notes))]
    return replace(score, notes=notes, directions=())


def so_far(score, count):
    return replace(score, notes=score.notes[:count], bars=score.bars[: score.notes["bar"][count - 1] + 1])


def places(lines):
    """Of each note's head: its line, and where it is seen in that."""
    found = {}
    for line in lines:
        top = int(re.findall(r'viewBox="0 (-?\d+)', line.svg)[1])
        for note in etree.fromstring(line.svg.encode()).iterfind(".//{*}g[@class='note']"):
            x, y = re.search(r"\((\d+), (-?\d+)\)", note.find(".//{*}use").get("transform")).groups()
            found[note.get("id")] = (line.first, int(x), int(y) - top)
    return found


@pytest.mark.parametrize("score", [named(waltz(3)), named(sonatina(3))], ids=["waltz", "sonatina"])
def test_bars_stay_where_they_are_while_more_are_added(score):
    lines, seen = Lines(1500), {}
    for count in [*range(3, len(score.notes), 5), len(score.notes)]:
        part = so_far(score, count)
        now = places(drawn := lines.update(part, 0))
        assert set(now) == set(part.notes["id"])
        for name in part.notes["id"][part.notes["bar"] < len(part.bars) - 1]:
            assert seen.setdefault(name, now[name]) == now[name]
    assert len(drawn) > 1
    assert ["meterSig" in line.svg for line in drawn] == [True] + [False] * (len(drawn) - 1)


def test_only_the_lines_from_a_change_on_are_engraved(monkeypatch):
    score, lines = named(waltz(4)), Lines(1200)
    before = lines.update(score, 0)
    engraved, engrave = [], module.svg_lines
    monkeypatch.setattr(module, "svg_lines", lambda text, *a, **k: engraved.append(text) or engrave(text, *a, **k))
    assert lines.update(score, 0) == before
    assert not engraved

    score.notes["pitch"][-1] += 12
    after = lines.update(score, 0)
    assert after[:-1] == before[:-1]
    assert after[-1].svg != before[-1].svg
    assert engraved[0].count("<measure ") == after[-1].bars + 1


def test_lines_outlast_the_bars_that_the_transcript_keeps():
    score, lines = named(waltz(4)), Lines(1200)
    for count in range(10, len(score.notes) + 10, 10):
        part = so_far(score, min(count, len(score.notes)))
        drawn = lines.update(last_bars(part, 12), part.bars["number"][-1] - 4)
    assert set(places(drawn)) == set(score.notes["id"])
    assert np.cumsum([drawn[0].first] + [line.bars for line in drawn[:-1]]).tolist() == [line.first for line in drawn]
