import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from jointpianist.errors import JpdError
from jointpianist.music.performance import PEDAL_MOVE, SUSTAIN, Performance
from jointpianist.music.score import Direction
from jointpianist.rendering.descriptors import describe
from jointpianist.rendering.perform import render
from jointpianist.rendering.style import blend_styles, capture_style, for_model, style_distance
from jointpianist.rendering.style_file import preset, preset_names, read_style, write_style
from jointpianist.rendering.suggestion import suggest_style
from support.pieces import played, shipped, sonatina, waltz

FIXTURES = Path(__file__).parent / "fixtures"


def pianist(louder=0, gain=1.0, pedal=False, score=None, seed=0):
    notes = played(score or waltz(4), 140, seed=seed).performance.notes.copy()
    notes["velocity"] = np.clip(60 + louder + gain * (notes["velocity"] - 60), 1, 127)
    changes = np.arange(1.45, notes["onset_seconds"][-1], 180 / 140) if pedal else []
    moves = [(at + late, SUSTAIN, depth) for at in changes for late, depth in ((0, 0), (0.15, 127))]
    return Performance(notes, np.array(moves, PEDAL_MOVE))


def style_of(**manner):
    return capture_style([pianist(**manner)], shipped())


def sounds(style):
    return describe([render(sonatina(4), shipped(), style=style, tempo=100)])


def test_descriptors_measure_the_playing():
    found = style_of(pedal=True).descriptors
    assert found["loudness"] == pytest.approx(pianist().notes["velocity"].mean(), abs=0.1)
    assert found["pedal"] > 0.9
    assert found["rubato"] < 0.03
    assert min(abs(found["tempo"] / tempo - 1) for tempo in (70, 140)) < 0.05


def test_loudness_and_pedal_carry_to_another_piece_and_blend():
    dry, wet = style_of(louder=-12), style_of(louder=14, pedal=True)
    soft, between, loud = (sounds(style) for style in (dry, blend_styles([(dry, 2), (wet, 2)]), wet))
    assert soft["loudness"] + 6 < between["loudness"] < loud["loudness"] - 6
    assert soft["pedal"] < 0.05
    assert loud["pedal"] > 0.4


@pytest.mark.parametrize("keyboard", [{"louder": -42, "gain": 0.4}, {"louder": 48}, {"louder": 40, "gain": 0}])
def test_a_heavy_light_or_touchless_keyboard_gets_its_own_level_back_with_piano_and_forte(keyboard):
    score = sonatina(8, directions=tuple(Direction("dynamic", 32 * n, 2 if n % 2 else -2) for n in range(4)))
    notes = render(score, shipped(), style=style_of(**keyboard), tempo=100).notes
    velocity, forte = notes["velocity"], np.arange(len(notes)) * 4 // len(notes) % 2 == 1
    assert velocity.mean() == pytest.approx(pianist(**keyboard).notes["velocity"].mean(), abs=7)
    assert velocity[forte].mean() > velocity[~forte].mean() + 3
    assert np.mean((velocity < 3) | (velocity > 124)) < 0.01
    assert np.bincount(velocity).max() < 0.2 * len(velocity)


def test_a_pianist_is_nearest_to_their_own_style_in_another_piece():
    manners = [{"louder": -12}, {"louder": 12}, {"pedal": True}]
    for index, manner in enumerate(manners):
        take = style_of(score=sonatina(5), seed=1, **manner)
        assert np.argmin([style_distance(take, style_of(**known), shipped()) for known in manners]) == index


def test_several_takes_count_alike_and_the_file_stays_small(tmp_path):
    style = capture_style([pianist(louder=louder) for louder in (-10, 10) for _ in range(40)], shipped())
    assert style.descriptors["loudness"] == pytest.approx(style_of().descriptors["loudness"], abs=1)
    write_style(style, tmp_path / "mine.json")
    assert (tmp_path / "mine.json").stat().st_size < 200_000


def test_another_model_encodes_a_stored_blend_again(tmp_path):
    blend = blend_styles([(style_of(louder=-12), 3), (style_of(pedal=True), 1)])
    write_style(blend, tmp_path / "blend.json")
    stored = read_style(tmp_path / "blend.json")
    assert stored.descriptors == blend.descriptors
    assert (stored.habits, stored.manner) == (blend.habits, blend.manner)
    again = for_model(replace(stored, vector=np.zeros(16), habits={}, fingerprint="another"), shipped())
    assert again.vector == pytest.approx(blend.vector, abs=1e-4)
    assert again.habits == pytest.approx(blend.habits, abs=1e-3)


def test_a_style_of_format_1_opens_and_gains_a_manner():
    style = read_style(FIXTURES / "style-format-1.json")
    assert for_model(style, shipped()).manner.notes == 61
    assert style.descriptors["loudness"] == pytest.approx(sounds(style)["loudness"], abs=10)
    assert sum(len(excerpt.notes) for excerpt in style.sources[0].excerpts) == 61


def test_a_style_saved_by_an_editor_opens(tmp_path):
    text = (FIXTURES / "style-format-1.json").read_text()
    for encoding in ("utf-8-sig", "utf-16"):
        (tmp_path / "s.json").write_text(text, encoding, newline="\r\n")
        assert read_style(tmp_path / "s.json").descriptors == json.loads(text)["descriptors"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 3}, "newer jpd"),
        ({"habits": {"lead.left": "early"}}, "lead.left"),
        ({"habits": {"lead.foot": 0}}, "no habit"),
        ({"sources": []}, "sources"),
        ({"vector": [1e99]}, "vector"),
        ({"format": "x"}, "not a style"),
    ],
)
def test_a_damaged_style_names_its_file_and_its_fault(tmp_path, change, cause):
    (tmp_path / "s.json").write_text(json.dumps(json.loads((FIXTURES / "style-format-1.json").read_text()) | change))
    with pytest.raises(JpdError, match=rf"s\.json.*{cause}"):
        read_style(tmp_path / "s.json")


def test_a_suggestion_is_the_style_that_an_unguided_rendering_has():
    styles = [suggest_style(waltz(), shipped(), seed=seed) for seed in (0, 1)]
    assert style_distance(*styles, shipped()) > 0.05
    assert styles[0].habits["lead.left"] != styles[1].habits["lead.left"]
    assert (
        render(waltz(), shipped(), style=styles[1], seed=1).notes.tolist()
        == render(waltz(), shipped(), seed=1).notes.tolist()
    )


def test_the_presets_belong_to_the_shipped_model_and_differ_as_pianists_do():
    assert {preset(name).fingerprint for name in preset_names()} == {shipped().fingerprint}
    assert sounds(preset("Chopin"))["pedal"] > sounds(preset("bach"))["pedal"] + 0.2
    assert "ParkJH" in preset("parkjh").about
    assert style_distance(preset("ParkJH"), preset("Lisiecki"), shipped()) > 0.6
    with pytest.raises(JpdError, match="the presets are bach"):
        preset("../config")


@pytest.mark.parametrize("weights", [(), (0, 0), (1, -1), (1, float("inf"))])
def test_a_blend_needs_sound_weights(weights):
    with pytest.raises(JpdError, match="weights"):
        blend_styles([(preset("bach"), weight) for weight in weights])
