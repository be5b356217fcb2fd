import numpy as np
import pytest

import jointpianist as jp
from jointpianist.model.checkpoint import load_model
from support.pieces import played, sonatina

SCORE = sonatina(4)
TAKE = played(SCORE).performance


@pytest.fixture(scope="module")
def soft():
    notes = TAKE.notes.copy()
    notes["velocity"] -= 30
    notes["release_seconds"] = notes["onset_seconds"] + 0.08
    return jp.capture_style([jp.Performance(notes)] * 4)


def by_pitch(performance):
    notes = performance.notes
    return notes[np.lexsort((notes["onset_seconds"], notes["pitch"]))]


def held(performance):
    return np.mean(performance.notes["release_seconds"] - performance.notes["onset_seconds"])


@pytest.mark.parametrize("score", [None, SCORE], ids=["by ear", "with the score"])
def test_every_note_is_kept_while_the_playing_moves_steadily_to_the_style(soft, score):
    results = [jp.restyle(TAKE, style=soft, strength=strength, score=score) for strength in (0, 0.3, 0.6, 1)]
    assert np.array_equal(results[0].notes, TAKE.notes)
    for result in results:
        assert np.array_equal(by_pitch(result)["pitch"], by_pitch(TAKE)["pitch"])
    assert np.all(np.diff([result.notes["velocity"].mean() for result in results]) < -3)
    assert np.all(np.diff([held(result) for result in results]) < 0)


def test_a_seed_gives_one_result(soft):
    first, again, other = (jp.restyle(TAKE, style=soft, seed=seed).notes for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_bars_alone_change_and_the_rest_keeps_its_touch_and_time(soft):
    before, after = by_pitch(TAKE), by_pitch(jp.restyle(TAKE, style=soft, strength=1, score=SCORE, bars=(7, 10)))
    bar = (before["onset_seconds"] - 0.9) // 2 + 1
    change, shift = after["velocity"].astype(int) - before["velocity"], after["onset_seconds"] - before["onset_seconds"]
    assert not change[(bar < 7) | (bar > 10)].any()
    assert change[(bar == 8) | (bar == 9)].mean() < -10
    assert np.abs(shift[bar < 7]).max() < 0.002
    assert np.ptp(shift[bar > 10]) < 0.002


def test_singing_brings_the_tune_out_and_crisp_shortens_the_notes():
    def measures(**steering):
        result = jp.restyle(TAKE, score=SCORE, steering=jp.Steering(**steering))
        tune = result.notes["pitch"] > 70
        return result.notes["velocity"][tune].mean() - result.notes["velocity"][~tune].mean(), held(result)

    plain, singing, crisp = measures(), measures(singing=1), measures(crisp=1)
    assert singing[0] > plain[0] + 3
    assert crisp[1] < 0.9 * plain[1]
    assert (crisp[0], singing[1]) == pytest.approx((plain[0], plain[1]), rel=0.1)


def test_the_denoiser_renders_too():
    one, other = (jp.render(SCORE, sampler=sampler) for sampler in ("denoiser", "decoder"))
    assert sorted(one.notes["pitch"]) == sorted(SCORE.notes["pitch"])
    assert not np.array_equal(one.notes, other.notes)


def test_what_cannot_be_done_is_said_in_a_line():
    with pytest.raises(jp.JpdError, match="between 0 and 1"):
        jp.restyle(TAKE, strength=1.5)
    with pytest.raises(jp.JpdError, match="16"):
        jp.restyle(TAKE, score=SCORE, bars=(30, 31))
    (model := load_model()).network.denoiser = None
    with pytest.raises(jp.JpdError, match="no denoiser"):
        jp.restyle(TAKE, model)


def test_the_command_writes_what_the_function_gives(jpd, tmp_path, soft):
    jp.write_performance(TAKE, take := tmp_path / "take.mid")
    jp.write_style(soft, style := tmp_path / "soft.json")
    assert jpd("restyle", take, "--style", style, "--strength", 0.7, "-o", tmp_path / "out.mid").status == 0
    wanted = jp.restyle(jp.read_performance(take), style=jp.read_style(style), strength=0.7)
    assert (
        by_pitch(jp.read_performance(tmp_path / "out.mid"))["velocity"].tolist()
        == by_pitch(wanted)["velocity"].tolist()
    )
