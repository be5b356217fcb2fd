import subprocess
import sys
from pathlib import Path

import mido
import pytest

from jointpianist import read_performance, read_score, transcribe
from jointpianist.formats.output import musicxml_text
from support.tunes import ODE_TO_JOY, midi_file, pitches_in

ON_TWO_CORES = "import os, jpd.cli; os.sched_getaffinity = lambda _: {0, 1}; jpd.cli.main()"  # so that it forks


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ode.mid").write_bytes(midi_file())


@pytest.mark.parametrize("name", ["ode.musicxml", "ode.mxl", "Ode à la joie.XML", "quantised.MID"])
def test_the_score_holds_what_was_played_in_the_format_that_its_name_asks_for(jpd, name):
    result = jpd("transcribe", "ode.mid", "-o", name)
    assert (result.status, result.err) == (0, "")
    assert result.out.startswith(f"{name}: 16 notes in ")
    assert read_score(name).notes["pitch"].tolist() == ODE_TO_JOY
    assert Path(name).read_bytes()[:2] == {".mxl": b"PK", ".MID": b"MT"}.get(Path(name).suffix, b"<?")


def test_a_picture_has_a_head_for_every_note(jpd):
    assert jpd("transcribe", "ode.mid", "-o", "ode.svg").status == 0
    assert Path("ode.svg").read_text().count('class="notehead"') >= len(ODE_TO_JOY)


@pytest.mark.parametrize(
    ("time", "key", "signatures"),
    [("3/4", "Eb", (3, 4, -3)), ("6/8", "e♭", (6, 8, -3)), ("C", "c# minor", (4, 4, 4)), (" 2 / 2", "F#m", (2, 2, 3))],
)
def test_hints_are_obeyed_as_people_type_them(jpd, time, key, signatures):
    assert jpd("transcribe", "ode.mid", "-o", "ode.musicxml", "--time", time, "--key", key).status == 0
    assert set(read_score("ode.musicxml").bars[["beats", "unit", "fifths"]].tolist()) == {signatures}


def test_the_tempo_hint_reaches_the_transcription(jpd):
    for tempo in (40, 150):
        assert jpd("transcribe", "ode.mid", "-o", f"{tempo}.musicxml", "--tempo", tempo).status == 0
    assert Path("150.musicxml").read_text() == musicxml_text(transcribe(read_performance("ode.mid"), tempo=150))
    assert Path("150.musicxml").read_text() != Path("40.musicxml").read_text()


def written(jpd, *flags):
    assert jpd("transcribe", "ode.mid", "-o", "ode.musicxml", *flags).status == 0
    return Path("ode.musicxml").read_text()


def test_another_reading_has_other_bars(jpd):
    assert written(jpd) != written(jpd, "--reading", 2)
    assert Path("ode.musicxml").read_text() == musicxml_text(transcribe(read_performance("ode.mid"), reading=2))


@pytest.mark.parametrize(("upbeat", "first_bar"), [("0", 4), ("1", 1), ("4/2", 2)])
def test_the_upbeat_is_the_first_bar(jpd, upbeat, first_bar):
    written(jpd, "--time", "4/4", "--tempo", 150, "--upbeat", upbeat)
    assert read_score("ode.musicxml").bars["length_quarters"][0] == first_bar


def test_values_are_halved_and_doubled(jpd):
    scores = [read_score(written(jpd, *flags).encode()) for flags in (["--values=half"], [], ["--values=double"])]
    half, plain, double = (score.notes["value_quarters"][0] for score in scores)
    assert 2 * half == plain == double / 2


def test_swing_is_marked_when_it_is_asked_for(jpd):
    assert "<swing>" in written(jpd, "--swing", "on")
    assert "<swing>" not in written(jpd, "--swing", "off")


def test_a_files_own_tempo_and_time_signature_are_not_the_grid(jpd):
    file = mido.MidiFile("ode.mid")
    for message in file.tracks[0]:
        message.time *= 2
    file.tracks[0][:0] = [mido.MetaMessage("set_tempo", tempo=250_000), mido.MetaMessage("time_signature", numerator=7)]
    Path("other").mkdir()
    file.save("other/ode.mid")
    assert read_performance("other/ode.mid").seconds == pytest.approx(read_performance("ode.mid").seconds)
    assert jpd("transcribe", "ode.mid", "-o", "plain").status == jpd("transcribe", "other", "-o", "marked").status == 0
    assert Path("plain/ode.musicxml").read_bytes() == Path("marked/ode.musicxml").read_bytes()


def test_one_bad_input_does_not_stop_the_others_and_each_score_is_as_it_would_be_alone(jpd):
    Path("Étude nº 1.MID").write_bytes(midi_file([60, 64, 67, 72] * 3))
    Path("letter.mid").write_text("Dear Clara,")
    Path("empty").mkdir()
    inputs = ["letter.mid", "ode.mid", "gone.mid", "empty", "Étude nº 1.MID"]
    command = [sys.executable, "-c", ON_TWO_CORES, "transcribe", *inputs, "-o", "my scores/new"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert sorted(line.split(": ")[1] for line in result.stderr.splitlines()) == ["empty", "gone.mid", "letter.mid"]
    assert sorted(path.name for path in Path("my scores/new").iterdir()) == ["ode.musicxml", "Étude nº 1.musicxml"]
    jpd("transcribe", "ode.mid", "-o", "alone.musicxml")
    assert Path("my scores/new/ode.musicxml").read_bytes() == Path("alone.musicxml").read_bytes()


def test_on_one_core_a_bad_input_does_not_stop_the_others_either(jpd, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    result = jpd("transcribe", "gone.mid", "ode.mid", "-o", "scores")
    assert (result.status, result.err.count("\n"), Path("scores/ode.musicxml").is_file()) == (1, 1, True)


def test_one_note_is_a_score(jpd):
    Path("one.mid").write_bytes(midi_file([60]))
    assert jpd("transcribe", "one.mid", "-o", "out.mid").out.startswith("out.mid: 1 note in 1 bar of ")
    assert pitches_in("out.mid") == [60]


def test_a_folder_that_is_no_model_is_named(jpd):
    Path("my model").mkdir()
    result = jpd("transcribe", "ode.mid", "-o", "ode.svg", "--model", "my model")
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert "my model" in result.err
    assert "internal error" not in result.err


def test_cuda_without_a_gpu_is_a_clear_error(jpd):
    import torch

    if torch.cuda.is_available():
        pytest.skip("this computer has a GPU")
    result = jpd("transcribe", "ode.mid", "-o", "ode.svg", "--device", "cuda")
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert "cuda" in result.err.lower()
    assert "internal error" not in result.err
