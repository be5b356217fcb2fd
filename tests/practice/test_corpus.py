"""Real pianists, against the alignments published with the ASAP corpus."""

import re

import pytest

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance, read_score
from jointpianist.music.performance import Performance
from jointpianist.practice.alignment import align
from jptrain.bench import alignment as bench
from support.shared import unpacked


@pytest.mark.parametrize("name", ["Haydn-Keyboard_Sonatas-32-1-SUDBIN01", "Bach-Italian_concerto-KyykhynenT03"])
def test_a_sonata_with_repeats_and_a_slow_movement_with_unmarked_trills(name, capsys):
    bench.run([str(unpacked("asap") / "index.csv"), "--match", name, "--no-peer", "--minutes", "1"])
    out = capsys.readouterr().out
    pairs, missed, _, extra, _ = map(float, re.search(r"total seconds +jpd(.*)", out)[1].split())
    assert pairs >= 99
    assert min(missed, extra) >= 95
    assert float(re.search(r"right bar for ([\d.]+)%", out)[1]) >= 99


def test_a_fugue_is_not_taken_for_its_prelude():
    bach = unpacked("asap") / "Bach"
    fugue = read_performance(bach / "Fugue/bwv_848/Denisova06M.mid")
    with pytest.raises(JpdError, match="another piece"):
        align(read_score(bach / "Prelude/bwv_848/xml_score.musicxml"), Performance(fugue.notes[:300]))
