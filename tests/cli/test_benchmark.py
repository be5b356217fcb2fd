"""The transcription benchmark runs from end to end. What it measures is not judged here."""

import re
import shutil

from jptrain.bench.transcription import run
from support.tunes import midi_file

# Stands in for jpd, whose speed is not the subject: it makes the files asked for, and notes the size of the last input.
STAND_IN = """#!/bin/sh
shift
for word; do input=$flag; flag=$out; out=$word; done
wc -c < "$input" >> "$0.sizes"
if [ -d "$out" ]; then touch "$out/0.musicxml"; else touch "$out"; fi
"""


def test_it_reports_ratios_to_musescore_and_for_ten_times_the_notes(tmp_path, capsys):
    assert shutil.which("mscore3"), "`make test` installs MuseScore 3"
    (tmp_path / "ode.mid").write_bytes(midi_file())
    (tmp_path / "cases.csv").write_text("name,performance\r\node,ode.mid\r\n", encoding="utf-8-sig")
    (tmp_path / "jpd").write_text(STAND_IN)
    (tmp_path / "jpd").chmod(0o755)
    run([str(tmp_path / "cases.csv"), "--rounds", "1", "--notes", "160", "--jpd", str(tmp_path / "jpd")])
    report = capsys.readouterr().out
    assert report.startswith("1 performances, 16 notes")
    assert re.search(r"^jpd / MuseScore 3( +\d+\.\d\dx){3}$", report, re.MULTILINE)
    *_, short, long = map(int, (tmp_path / "jpd.sizes").read_text().split())
    assert 9 < long / short <= 10
