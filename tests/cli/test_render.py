"""`jpd style` and `jpd render`."""

from pathlib import Path

import numpy as np
import pytest

from jointpianist.formats.files import read_performance, read_score
from jpd import demo
from support.tunes import ODE_TO_JOY, melody, midi_file, pitches_in
from support.written import harmony, musicxml, note, words


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JPD_DATA", str(tmp_path / "data"))
    Path("data/styles").mkdir(parents=True)
    Path("ode.musicxml").write_text(melody())
    Path("Zoë plays.MID").write_bytes(demo.TAKE.read_bytes())


@pytest.fixture
def render(jpd):
    def render(*options, score=demo.SCORE):
        result = jpd("render", score, "-o", "out.mid", *options)
        assert (result.status, result.err) == (0, "")
        return Path("out.mid").read_bytes()

    return render


def test_every_written_note_sounds(render):
    played = read_performance(render()).notes["pitch"]
    assert sorted(played) == sorted(read_score(demo.SCORE).notes["pitch"])


def test_the_same_seed_gives_the_same_file_and_another_seed_another(render):
    assert render("--seed", 3) == render("--seed", 3) != render("--seed", 4)


def test_the_tempo_asked_for_is_the_median_tempo(render):
    onsets = read_performance(render("--tempo", 90, score="ode.musicxml")).notes["onset_seconds"]
    assert 60 / np.median(np.diff(onsets)) == pytest.approx(90, rel=0.1)


def test_repeats_are_taken_unless_refused(render):
    sign = '<barline location="right"><repeat direction="backward"/></barline></measure></part>'
    Path("twice.musicxml").write_text(melody().replace("</measure></part>", sign))
    render(score="twice.musicxml")
    assert pitches_in("out.mid") == ODE_TO_JOY * 2
    render("--repeats", "none", score="twice.musicxml")
    assert pitches_in("out.mid") == ODE_TO_JOY


def test_steering_reaches_the_performance(render):
    soft, loud = (read_performance(render("--loudness", amount, "--pedal", amount)) for amount in (-1, 1))
    assert soft.notes["velocity"].mean() < loud.notes["velocity"].mean()
    assert not soft.sustain["value"].any()
    assert loud.sustain["value"].any()


def test_the_content_decides_what_a_score_is(jpd, render):
    Path("Ode à la joie.MXL").write_text(melody(), encoding="utf-16")
    assert render(score="Ode à la joie.MXL") == render(score="ode.musicxml")
    Path("ode.xml").write_bytes(midi_file())
    assert "played in free time" in jpd("render", "ode.xml", "-o", "out.mid").err
    assert pitches_in("out.mid") == ODE_TO_JOY


def test_a_style_is_the_same_as_a_file_a_name_or_the_performance_that_it_came_from(jpd, render):
    result = jpd("style", "Zoë plays.MID", "-o", "data/styles/Zoë.json")
    assert (result.status, result.err) == (0, "")
    assert all(word in result.out for word in ("tempo", "loudness", "range", "rubato", "legato", "pedal"))
    Path("From Notepad.JSON").write_text(Path("data/styles/Zoë.json").read_text("utf-8"), encoding="utf-8-sig")
    names = ["data/styles/Zoë.json", "From Notepad.JSON", "zoë", "Zoë plays.MID"]
    assert len({render("--style", name) for name in names}) == 1
    assert len({render("--style", name) for name in ("Zoë", "chopin", "Zoë:0.5, chopin:0.5")}) == 3


def test_a_style_is_told_drawn_compared_and_added_to(jpd):
    jpd("style", "Zoë plays.MID", "-o", "style.json")
    assert "of 2 takes" in jpd("style", "Zoë plays.MID", "-o", "style.json", "--add").out
    told = jpd("style", "style.json", "--against", "ParkJH", "--plot", "both.png")
    assert "rolled upwards" in told.out
    assert "A is style.json, B is ParkJH" in told.out
    assert Path("both.png").read_bytes().startswith(b"\x89PNG")


def test_a_style_is_captured_from_all_the_takes_given(jpd, render):
    for name, velocity in (("soft.mid", 35), ("loud.mid", 100)):
        Path(name).write_bytes(midi_file(velocity=velocity))
    loudness = []
    for takes in (["soft.mid"], ["soft.mid", "loud.mid"], ["loud.mid"]):
        assert jpd("style", *takes, "-o", "style.json").status == 0
        loudness.append(read_performance(render("--style", "style.json")).notes["velocity"].mean())
    assert loudness[0] < loudness[1] < loudness[2]


@pytest.mark.parametrize(
    ("style", "complaint"),
    [
        ("chopn", "no style or file 'chopn'"),
        ("chopin:-1,bach", "a weight is a number"),
        ("ode.musicxml", "ode.musicxml"),
    ],
)
def test_a_style_that_is_none_is_named(jpd, style, complaint):
    result = jpd("render", demo.SCORE, "-o", "out.mid", "--style", style)
    assert (result.status, result.err.count("\n"), Path("out.mid").exists()) == (1, 1, False)
    assert complaint in result.err


def test_the_curves_are_drawn_and_leave_the_performance_as_it_is(render):
    assert render("--plot", "curves.PNG") == render()
    assert Path("curves.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_lead_sheet_is_accompanied_unless_refused_and_warnings_go_to_stderr(jpd):
    Path("tune.xml").write_text(musicxml([harmony("C") + note("E5"), words("Tempo di Bolero") + note("G5")]))
    result = jpd("render", "tune.xml", "-o", "out.mid")
    assert (result.status, result.err) == (0, "jpd: warning: tune.xml: bar 2: did not understand 'Tempo di Bolero'\n")
    assert len(pitches_in("out.mid")) > 2
    jpd("render", "tune.xml", "-o", "out.mid", "--chords", "off")
    assert pitches_in("out.mid") == [76, 79]
