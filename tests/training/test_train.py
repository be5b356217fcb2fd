import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import safetensors.torch
import torch

from jointpianist import restyle
from jointpianist.model.checkpoint import SHIPPED, WEIGHTS, load_model
from jptrain.corpora.piece import Piece, load_pieces, save_piece
from jptrain.live.objective import LiveObjective
from jptrain.progress import read_log
from jptrain.recipe import read_recipe
from jptrain.runs import steps_taken
from support.shared import CHECKOUT

LAYERS = ("score_encoder", "performance_encoder", "style_encoder", "score_decoder", "performance_decoder")
TINY = {"width": 16, "heads": 2, "feed_forward": 16, "window": 16, "style_width": 4, "dropout": 0.1}
JOINT = {"tasks": {"transcription": 2, "rendering": 2, "masked_score": 2, "masked_performance": 2}, "steps": 3}
PATIENCE_SECONDS = 600


def write_recipe(path, recipe="paper", **stages):
    model = TINY | {"recipe": recipe} | {f"{name}_layers": 1 for name in LAYERS}
    tables = {"model": model}
    for name, stage in stages.items():
        tables[f"stages.{name}"] = {"warmup_steps": 1, "check_every": 2, "check_batches": 1, "average": 0.5} | stage
    lines = [
        line
        for title, table in tables.items()
        for line in (f"[{title}]", *(f"{key} = {json.dumps(value).replace(':', ' =')}" for key, value in table.items()))
    ]
    path.write_text("\n".join(lines))
    return path


def weights(folder):
    return safetensors.torch.load_file(folder / WEIGHTS)


def changed_modules(before, after):
    return {name.split(".")[0] for name in before if not torch.equal(before[name], after[name])}


def start(*words):
    command = [sys.executable, "-m", "jptrain", *map(str, words)]
    local = {"OMP_NUM_THREADS": "1", "MASTER_ADDR": "127.0.0.1"}
    local["GLOO_SOCKET_IFNAME"] = "lo" if sys.platform == "linux" else "lo0"
    return subprocess.Popen(command, env=os.environ | local, stdout=subprocess.PIPE, text=True, start_new_session=True)


@pytest.fixture
def data(prepared, tmp_path):
    """The options that name the recital, with a copy of one piece as its validation split, and the CPU."""
    for piece in load_pieces(prepared):
        save_piece(piece, tmp_path / "data")
    save_piece(Piece(**vars(piece) | {"name": "copy", "split": "validation"}), tmp_path / "data")
    return "--data", tmp_path / "data", "--device", "cpu"


def test_two_processes_learn_what_one_does_in_two_batches(jptrain, data, tmp_path):
    second = {"after": ["joint"], "tasks": {"suggestion": 2}, "steps": 2}
    recipe = write_recipe(tmp_path / "r.toml", joint=JOINT | {"optimiser": "adamw"}, second=second)
    with start("train", recipe, *data, "--run", tmp_path / "two", "--devices", 2) as process:
        try:
            out, _ = process.communicate(timeout=PATIENCE_SECONDS)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0
    assert out.count("joint: step 3 of 3") == out.count("second: trained") == 1
    assert jptrain("train", recipe, *data, "--run", tmp_path / "one", "--accumulate", 2)[0] == 0
    for stage in ("joint", "second"):
        one, two = (weights(tmp_path / run / stage / "model") for run in ("one", "two"))
        torch.testing.assert_close(one, two, atol=2e-4, rtol=0)
    assert changed_modules(weights(tmp_path / "two/joint/model"), two) == {"suggester"}


def test_a_killed_run_goes_on_as_if_nothing_had_happened(jptrain, data, tmp_path):
    stage, killed = JOINT | {"decay_share": 0}, tmp_path / "killed"
    recipe, options = write_recipe(tmp_path / "r.toml", joint=stage | {"steps": 10**6}), (*data, "--accumulate", 2)
    with start("train", recipe, *options, "--run", killed) as process:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (killed / "joint/last.ckpt").exists() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
        process.kill()
    taken = steps_taken(killed, "joint")
    assert taken >= 2
    write_recipe(recipe, joint=stage | {"steps": taken + 4})
    status, out, _ = jptrain("train", recipe, *options, "--run", killed)
    assert (status, "step 2 of" in out and taken > 2) == (0, False)
    assert jptrain("train", recipe, *options, "--run", tmp_path / "whole")[0] == 0
    torch.testing.assert_close(
        weights(killed / "joint/model"), weights(tmp_path / "whole/joint/model"), atol=1e-6, rtol=0
    )
    log = read_log(killed / "joint")
    assert max(log["train/loss"]) == max(log["validation/loss"]) == taken + 3
    assert (killed / "joint/curves.png").read_bytes().startswith(b"\x89PNG")


def test_stages_of_the_live_recipe_are_exported_as_one_model(jptrain, data, tmp_path):
    stages = {task: {"tasks": {task: 1}, "steps": 2} for task in ("rendering", "transcription")}
    recipe, run = write_recipe(tmp_path / "r.toml", "live", **stages), tmp_path / "run"
    assert jptrain("train", recipe, *data, "--run", run, "--stage", "rendering")[0] == 0
    status, _, err = jptrain("export", recipe, "--run", run, "-o", tmp_path / "model")
    assert (status, err) == (1, f"jptrain: {run}: stage transcription has not been trained\n")
    assert not (tmp_path / "model").exists()
    status, out, _ = jptrain("train", recipe, *data, "--run", run)
    assert (status, "rendering: step" in out, "transcription: step" in out) == (0, False, True)
    assert jptrain("export", recipe, "--run", run, "-o", tmp_path / "model")[0] == 0
    exported = weights(tmp_path / "model")
    for stage, module in (("rendering", "performance_decoder"), ("transcription", "score_decoder")):
        trained = {name: value.half() for name, value in weights(run / stage / "model").items()}
        assert module not in changed_modules(trained, exported)
        assert changed_modules(trained, exported)
    assert load_model(tmp_path / "model", "cpu").config.width == TINY["width"]

    recipe.write_text(recipe.read_text().replace("width = 16", "width = 24").replace("steps = 2", "steps = 4"))
    status, _, err = jptrain("train", recipe, *data, "--run", run)
    assert (status, "a model of another shape" in err) == (1, True)


def test_a_stage_hands_on_a_mixture_with_the_weights_that_it_started_from(jptrain, data, tmp_path):
    first = {"tasks": {"transcription": 1}, "steps": 2}
    second = first | {"after": ["first"], "retain": 0.25, "average": 0, "warmup_steps": 0}
    recipe, run = write_recipe(tmp_path / "r.toml", "live", first=first, second=second), tmp_path / "run"
    assert jptrain("train", recipe, *data, "--run", run)[0] == 0
    assert jptrain("export", recipe, "--run", run, "-o", tmp_path / "model")[0] == 0
    folders = (run / "first" / "model", run / "second" / "model", tmp_path / "model")
    before, after, exported = (weights(folder)["score_decoder.heads.weight"].float() for folder in folders)
    assert torch.allclose(exported, 0.25 * before + 0.75 * after, atol=2e-4)
    assert not torch.allclose(exported, after, atol=2e-4)


def test_fine_tuning_brings_the_shipped_model_nearer_to_a_pianists_own_playing(jptrain, prepared, tmp_path):
    text = (CHECKOUT / "configs" / "fine-tune.toml").read_text()
    recipe, run = tmp_path / "short.toml", tmp_path / "run"
    short = text.replace("steps = 200", "steps = 4").replace("warmup_steps = 20", "warmup_steps = 0")
    recipe.write_text(short.replace("= 4,", "= 1,").replace("= 4 }", "= 1 }"))
    assert jptrain("train", recipe, "--data", prepared, "--run", run, "--device", "cpu")[0] == 0
    assert jptrain("export", recipe, "--run", run, "-o", tmp_path / "mine")[0] == 0
    assert changed_modules(weights(SHIPPED), weights(tmp_path / "mine")) == set(LAYERS)
    shipped, mine = (load_model(folder, "cpu").network for folder in (None, tmp_path / "mine"))
    objective = LiveObjective(
        shipped, read_recipe(CHECKOUT / "configs/fine-tune.toml").stages["own"], prepared, "train"
    )
    batch = objective.batch(np.random.default_rng(0))
    assert objective.losses(mine, batch)["loss"] < objective.losses(shipped, batch)["loss"]


def test_a_run_that_diverges_saves_nothing(jptrain, data, tmp_path):
    recipe = write_recipe(tmp_path / "r.toml", joint=JOINT | {"rate": 1e30})
    status, _, err = jptrain("train", recipe, *data, "--run", tmp_path / "run")
    assert (status, "diverged" in err) == (1, True)
    assert not list(tmp_path.glob("run/*/model"))


@pytest.mark.parametrize("native", [True, False])
def test_a_cpu_trains_in_bfloat16_only_if_it_has_the_instructions(jptrain, data, tmp_path, monkeypatch, native):
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: {"avx512_bf16": native}, raising=False)
    for precision in ("32-true", "bf16-mixed"):
        recipe = write_recipe(tmp_path / "r.toml", "live", joint=JOINT | {"precision": precision})
        assert jptrain("train", recipe, *data, "--run", tmp_path / precision)[0] == 0
    full, mixed = (weights(tmp_path / run / "joint/model") for run in ("32-true", "bf16-mixed"))
    assert bool(changed_modules(full, mixed)) == native
    torch.testing.assert_close(full, mixed, atol=0.05, rtol=0)


def test_a_denoising_stage_gives_a_model_that_restyles(jptrain, data, tmp_path):
    stages = {"first": JOINT, "denoising": {"after": ["first"], "tasks": {"denoising": 2}, "steps": 2}}
    recipe, run = write_recipe(tmp_path / "r.toml", "live", **stages), ("--run", tmp_path / "run")
    assert jptrain("train", recipe, *data, *run)[0] == 0
    assert jptrain("export", recipe, *run, "-o", tmp_path / "model")[0] == 0
    piece = next(load_pieces(data[1]))
    result = restyle(piece.performance, load_model(tmp_path / "model"), score=piece.score, strength=1)
    assert sorted(result.notes["pitch"]) == sorted(piece.performance.notes["pitch"])
    assert not np.array_equal(result.notes, piece.performance.notes)
