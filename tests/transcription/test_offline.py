"""The shipped model, on pieces written for these tests."""

import numpy as np
import pytest

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.music.performance import PLAYED_NOTE, Performance, make_performance
from jointpianist.transcription.offline import transcribe
from jptrain.evaluation.pairs import pairs
from jptrain.evaluation.writing import compare_scores
from support.drafts import typed
from support.pieces import ODE, bars_add_up, played, shipped, sonatina, waltz


@pytest.mark.parametrize(("score", "tempo"), [(waltz(3), 150), (sonatina(8), 116)], ids=["waltz", "sonatina"])
def test_plain_pieces_are_written_as_they_stand(score, tempo):
    piece = played(score, tempo)
    result = transcribe(piece.performance, shipped())
    figures = compare_scores(piece, result, *pairs(result, piece.performance))
    assert (figures["lost"], figures["metre_right"], figures["key_right"]) == (0, 100, 100)
    assert max(figures["rhythm_wrong"], figures["staff_wrong"], figures["spelling_wrong"]) < 3


_HALF_A_BAR_OUT = pytest.mark.xfail(reason="far from its opening, the shipped model hears this phrase half a bar out")


@pytest.mark.parametrize(
    ("score", "tempo"),
    [(waltz(3), 150), (sonatina(2), 116), pytest.param(sonatina(8), 116, marks=_HALF_A_BAR_OUT)],
    ids=["waltz", "sonatina", "its phrase eight times"],
)
def test_plain_pieces_get_their_barlines(score, tempo):
    piece = played(score, tempo)
    result = transcribe(piece.performance, shipped())
    assert compare_scores(piece, result, *pairs(result, piece.performance))["barline_f1"] > 95


def test_the_upbeat_of_a_waltz_is_a_pickup_bar():
    bars = transcribe(played(waltz(3), 150).performance, shipped()).bars
    assert bars["number"][:2].tolist() == [0, 1]
    assert bars["length_quarters"][0] * 3 == bars["length_quarters"][1]


@pytest.mark.parametrize("tempo", [66, 84, 120])
def test_a_beginners_tune_is_in_quarter_notes(tempo):
    result = transcribe(played(ODE, tempo, unevenness=0.02).performance, shipped())
    assert result.notes["onset_quarters"].tolist() == ODE.notes["onset_quarters"].tolist()
    assert set(result.bars[["beats", "unit"]].tolist()) == {(4, 4)}


@pytest.mark.parametrize("tempo", [75, 120])
def test_a_lilting_tune_stays_in_six_eight(tempo):
    tune = "C5:1 D5:1/2 E5:1 G5:1/2 F5 E5 D5 E5:1 C5:1/2 A4:1 C5:1/2 F5:1 E5:1/2 D5:3 "
    tune += "C5:1 D5:1/2 E5:1 G5:1/2 A5 G5 F5 G5:1 E5:1/2 F5:1 D5:1/2 B4:1 D5:1/2 C5:3 "
    score = typed(
        tune * 2, lower=["C3+E3+G3:3 C3+G3 F3+A3 G2+D3 C3+E3+G3 F3+A3:3/2 E3+G3 G2+F3:3 C3+E3 " * 2], time=(6, 8)
    )
    result = transcribe(played(score, tempo, unevenness=0.015).performance, shipped())
    assert result.notes["onset_quarters"].tolist() == score.notes["onset_quarters"].tolist()
    assert set(result.bars[["beats", "unit"]].tolist()) == {(6, 8)}


def test_hints_are_obeyed():
    result = transcribe(played(waltz(3), 150).performance, shipped(), time="3/8", key="d minor", tempo=75)
    assert set(result.bars[["beats", "unit", "fifths"]].tolist()) == {(3, 8, -1)}
    assert len(result.bars) == 25


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 1, 60, 64)],
        [(0, 0, 21, 1), (0, 0, 108, 127)],
        [(5, 6, pitch, 64) for pitch in range(21, 109)],
        [(n / 1000, n / 1000 + 0.0005, 60, 64) for n in range(300)],
        [(600 * n, 600 * n + 590, 60 + n, 64) for n in range(5)],
    ],
    ids=["one note", "no length", "every key", "a stuck contact", "minutes apart"],
)
def test_odd_playing_gives_a_valid_score(rows):
    result = transcribe(make_performance(np.array(rows, PLAYED_NOTE)), shipped())
    assert bars_add_up(result)
    assert set(read_score(musicxml_text(result).encode()).notes["pitch"]) == {row[2] for row in rows}


def test_no_notes_and_bad_hints_are_clear_errors():
    with pytest.raises(JpdError, match="no notes"):
        transcribe(Performance(np.zeros(0, PLAYED_NOTE)), shipped())
    for hint, cause in (({"time": "3/5"}, "time signature"), ({"key": "X"}, "key"), ({"tempo": 0}, "tempo")):
        with pytest.raises(JpdError, match=cause):
            transcribe(played(waltz()).performance, shipped(), **hint)


@pytest.mark.parametrize(
    ("time", "tune", "bass"),
    [
        ((5, 8), "C5:1/2 D5 E5 G5:1 F5:1/2 E5 D5 B4:1 ", "C3:3/2 E3+G3:1 G2:3/2 D3+G3:1 "),
        ((7, 8), "E5:1 D5 C5:1/2 D5 E5 F5:1 E5 D5:1/2 C5 B4 ", "A2:1 E3+A3 E3+A3:3/2 D3:1 F3+A3 F3+A3:3/2 "),
    ],
)
def test_an_odd_metre_that_is_told_is_not_evened_out(time, tune, bass):
    score = typed(tune * 4, lower=[bass * 4], time=time)
    written = transcribe(played(score, tempo=140).performance, shipped(), time="{}/{}".format(*time))
    assert sorted(written.notes["onset_quarters"]) == sorted(score.notes["onset_quarters"])
