"""What needs no model: help, wrong usage and files that cannot be read."""

import subprocess
import sys
from pathlib import Path

import pytest

from jpd import demo
from jpd.cli.arguments import find_performances
from jpd.cli.dispatch import COMMANDS
from jpd.cli.transcribe import distinct_names
from support.tunes import midi_file

HEAVY = """
import sys
from jpd.cli.dispatch import COMMANDS, run
for words in [["--help"], *([name, "--help"] for name in COMMANDS), ["send", "play", "--broker", sys.argv[1]]]:
    run(words)
print("imported:", *(name for name in ("numpy", "torch", "partitura", "verovio") if name in sys.modules))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("take.mid").write_bytes(midi_file())
    Path("score.musicxml").write_bytes(demo.SCORE.read_bytes())
    Path("letter.mid").write_text("Dear Clara,")


def test_help_and_send_answer_without_loading_the_model_or_its_libraries(closed_port):
    command = [sys.executable, "-c", HEAVY, f"embedded:{closed_port}"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.endswith("imported:\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_listed_and_has_help(jpd, command):
    assert f"\n  {command} " in jpd("--help").out
    result = jpd(command, "--help")
    assert (result.status, result.out.split()[:3]) == (0, ["usage:", "jpd", command])


def test_the_help_of_a_request_comes_from_the_table_of_commands(jpd):
    assert "take/transcribe" in jpd("send", "--help").out
    assert "repeats   all or none (default: all)" in jpd("send", "queue/add", "--help").out


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("transcibe take.mid", "did you mean transcribe?"),
        ("--silence soon", "--silence: must be a valid number"),
        ("--sil 3", "unrecognized arguments"),
        ("--backend pulse", "--backend: must be 'auto'"),
        ("transcribe take.mid", "required: -o/--output"),
        ("transcribe take.mid -o take.pdf", "take.pdf: the name must end in .musicxml, .xml, .mxl, .svg, .mid or"),
        ("transcribe take.mid -o take.mid", "take.mid: is also an input"),
        ("transcribe take.mid letter.mid -o both.musicxml", "both.musicxml: must be a folder"),
        ("transcribe take.mid -o out.svg --time 3/5", "--time: '3/5' is not a time signature"),
        ("transcribe take.mid -o out.svg --key X", "--key: 'X' is not a key"),
        ("transcribe take.mid -o out.svg --tempo nan", "--tempo: must be a number from 10 to 600"),
        ("transcribe take.mid -o out.svg --reading 5", "--reading: must be a whole number from 1 to 4"),
        ("transcribe take.mid -o out.svg --upbeat 1/0", "--upbeat: must be a number from 0"),
        ("transcribe take.mid -o out.svg --upbeat 3 --time 6/8", "--upbeat: an upbeat of 3 quarter notes is not short"),
        ("transcribe take.mid -o out.svg --values twice", "--values: invalid choice"),
        ("transcribe take.mid -o out.svg --swing yes", "--swing: invalid choice"),
        ("style take.mid -o style.mid", "style.mid: the name must end in .json"),
        ("render score.musicxml -o .", "is a folder"),
        ("render score.musicxml -o take.mid --style take.mid", "take.mid: is also an input"),
        ("render score.musicxml -o take.mid --style chopin:1,take.mid", "take.mid: is also an input"),
        ("render score.musicxml -o take.mid --style take.mid:2,chopin", "take.mid: is also an input"),
        ("render score.musicxml -o out.mid --pedal -2", "--pedal: must be a number from -1 to 1"),
        ("render score.musicxml -o out.mid --seed 0.5", "--seed: must be a whole number"),
        ("render score.musicxml -o out.mid --repeats some", "--repeats: invalid choice"),
        ("render score.musicxml -o out.mid --plot out.gif", "out.gif: the name must end in .png"),
        ("send paly", "did you mean play?"),
        ("send style/use {name:mine}", "not JSON"),
        ("send style/use [1]", "not a JSON object"),
        ("send play --score score.musicxml", "play takes no file"),
    ],
)
def test_wrong_usage_is_one_line_and_status_2(jpd, line, complaint):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = jpd(*line.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert complaint in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("transcribe gone.mid -o out.svg", "gone.mid: cannot read: No such file"),
        ("transcribe letter.mid -o out.svg", "letter.mid: not a MIDI file"),
        ("transcribe take.mid -o nowhere/out.svg", "nowhere/out.svg: there is no folder nowhere"),
        ("transcribe take.mid -o out.svg --config gone.toml", "gone.toml: No such file"),
        ("style take.mid letter.mid -o out.json", "letter.mid: not a MIDI file"),
        ("render letter.mid -o out.mid", "letter.mid: not a score"),
        ("send queue/add --score gone.mxl", "gone.mxl: No such file"),
        ("demo letter.mid", "letter.mid: not a MIDI file"),
        ("demo take.mid gone.mxl", "gone.mxl: cannot read: No such file"),
    ],
)
def test_a_failure_is_one_line_that_names_the_file_and_leaves_nothing(jpd, line, complaint):
    before = set(Path().iterdir())
    result = jpd(*line.split())
    assert (result.status, result.out, result.err.count("\n")) == (1, "", 1)
    assert result.err.startswith(f"jpd: {complaint}")
    assert set(Path().iterdir()) == before


def test_verbose_adds_the_traceback(jpd):
    assert "Traceback" in jpd("transcribe", "gone.mid", "-o", "out.svg", "--verbose").err


def test_a_password_is_never_a_flag_and_is_not_repeated(jpd):
    result = jpd("--password", "crescendo")
    assert result.status == 2
    assert "JPD_PASSWORD" in result.err
    assert "crescendo" not in result.err


def test_a_folder_or_a_pattern_stands_for_its_midi_files_each_once():
    for name in ("in/b.MID", "in/deep/a.midi", "in/._b.MID", "in/notes.txt", "odd [1].mid"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
    found = find_performances(map(Path, ["in", "t*.mid", "take.mid", "odd [1].mid"]))
    assert found == list(map(Path, ["in/b.MID", "in/deep/a.midi", "take.mid", "odd [1].mid"]))


def test_inputs_with_one_stem_do_not_overwrite_each_others_scores():
    sources = map(Path, ["monday/take.mid", "tuesday/Take.mid", "monday/take.midi", "waltz.mid"])
    assert distinct_names(list(sources)) == ["monday-take", "tuesday-Take", "monday-take-2", "waltz"]
