"""What the page asks for can be heard in the rendering."""

from dataclasses import replace

import numpy as np
import pytest

from jointpianist.music.performance import SOFT, SOSTENUTO
from jointpianist.music.score import Direction
from jointpianist.rendering.perform import join, render, render_passages
from jointpianist.rendering.steering import Steering
from support.drafts import typed
from support.pieces import shipped
from support.written import notations, note, score_of, words

BAR = "C5:1/2 D5 E5 F5 G5 F5 E5 D5 "


def study(*directions, bars=8):
    return typed(BAR * bars, lower=["C3 G3 E3 G3 " * bars], directions=(Direction("tempo", 0, 100), *directions))


def played_bars(score, **options):
    return np.concatenate([passage.bars for passage in render_passages(score, shipped(), **options)])


@pytest.mark.parametrize("rubato", [-1, 0, 1])
def test_a_ritardando_arrives_once_whatever_the_model_adds(rubato):
    score = study(Direction("tempo_change", 8, -1, 24, "molto rit."), Direction("tempo_change", 24, 0, text="a tempo"))
    bars = played_bars(score, steering=Steering(rubato=rubato))
    assert bars["marked"][5] < 70
    assert bars["tempo"][:7] == pytest.approx(bars["marked"][:7], rel=0.12)


def test_a_tempo_that_is_asked_for_scales_the_whole_map():
    bars = played_bars(study(Direction("tempo", 20, 200)), tempo=50)
    assert bars["marked"] == pytest.approx([50] * 5 + [100] * 3)


def test_a_caesura_is_a_silence_with_the_pedal_up():
    performance = render(study(Direction("caesura", 8, 0.5), bars=4), shipped(), steering=Steering(pedal=1))
    before, after = performance.notes[:24], performance.notes[24:]
    start, end = before["release_seconds"].max(), after["onset_seconds"].min()
    assert end - start > 0.4
    assert performance.sustain_at(np.array([start - 0.3, (start + end) / 2, end + 0.4])).astype(bool).tolist() == [
        1,
        0,
        1,
    ]


def test_swung_eighths_keep_their_ratio():
    notes = render(study(Direction("swing", 0, 2), bars=4), shipped()).notes
    gaps = np.diff(notes["onset_seconds"][notes["pitch"] >= 72])
    assert np.median(gaps[0:-1:2] / gaps[1::2]) == pytest.approx(2, abs=0.12)


def test_the_soft_and_the_middle_pedal_move_once_even_across_passages():
    marks = score_of([note("C4"), words("una corda") + note("C4"), *[note("C4")] * 58, words("tre corde") + note("C4")])
    score = study(bars=62)
    score = replace(score, directions=(*score.directions, *marks.directions, Direction("sostenuto", 4, 0, 8)))
    passages = list(render_passages(score, shipped()))
    pedals, seconds = join(passages).pedals, np.concatenate([passage.bars for passage in passages])["seconds"]
    soft, middle = (pedals[pedals["controller"] == controller] for controller in (SOFT, SOSTENUTO))
    assert len(passages) > 1
    assert soft["value"].tolist() == middle["value"].tolist() == [127, 0]
    assert soft["seconds"] == pytest.approx(seconds[[1, 60]], abs=0.15)
    assert seconds[1] < middle["seconds"][0] < seconds[1] + 0.1


@pytest.mark.parametrize(
    ("first", "last", "keys"),
    [("C4", "C5", [60, 62, 64, 65, 67, 69, 71, 72]), ("F#5", "F#4", [78, 75, 73, 70, 68, 66])],
)
def test_a_glissando_runs_over_the_white_keys_or_the_black(first, last, keys):
    score = score_of([note(first, 2, notations('<glissando type="start"/>')) + note(last, 2)])
    assert render(score, shipped()).notes["pitch"].tolist() == keys


def test_a_measured_tremolo_in_a_triplet_has_three_strokes():
    triplet = (
        "<type>quarter</type><dot/><time-modification><actual-notes>3</actual-notes><normal-notes>2</normal-notes>"
    )
    stroke = notations('<ornaments><tremolo type="single">1</tremolo></ornaments>')
    score = score_of([note("G4", 1, f"{triplet}</time-modification>{stroke}") + note("C4", 3)])
    assert render(score, shipped(), tempo=100).notes["pitch"].tolist() == [67, 67, 67, 60]
