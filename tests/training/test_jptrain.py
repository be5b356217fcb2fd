import sys

import pytest

from jptrain.cli import COMMANDS
from jptrain.cli.bench import BENCHMARKS
from jptrain.recipe import read_recipe
from support.shared import CHECKOUT

CONFIGS = CHECKOUT / "configs"
STAGE = "[stages.a]\ntasks = { rendering = 1 }\nsteps = 1\n"


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS), *(["bench", name] for name in BENCHMARKS)])
def test_every_command_has_help(jptrain, words):
    status, out, _ = jptrain(*words, "--help")
    assert (status, out.startswith(" ".join(["usage: jptrain", *words]))) == (0, True)


@pytest.mark.parametrize("words", [[], ["trian"], ["prepare"], ["bench", "rig"], ["train", "a.toml", "--devices", "0"]])
def test_wrong_usage_is_one_line(jptrain, words):
    status, _, err = jptrain(*words)
    assert (status, err.count("\n")) == (2, 1)


@pytest.mark.parametrize("name", ["live", "paper", "paper-narrow", "fine-tune"])
def test_every_recipe_can_be_described(jptrain, name):
    status, out, _ = jptrain("describe", CONFIGS / f"{name}.toml")
    assert (status, out.splitlines()[-1].split()[0]) == (0, "total")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "a.toml").write_text((CONFIGS / "paper.toml").read_text(), encoding, newline="\r\n")
    assert read_recipe(tmp_path / "a.toml") == read_recipe(CONFIGS / "paper.toml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("steps = = 1", "not TOML"),
        ("seed = 1", "stages: Field required"),
        (STAGE + "step = 2", "stages.a.step"),
        (STAGE + "rate = inf", "stages.a.rate"),
        (STAGE.replace("rendering", "render"), "no task 'render'"),
        (STAGE.replace("= 1 }", "= 1, suggestion = 1 }"), "a stage of its own"),
        (STAGE + 'after = ["b"]', "no earlier stage"),
        (STAGE.replace(".a]", '."../a"]'), "should match pattern"),
        ("[model]\nwidth = 50\n" + STAGE, "multiple of 4 times heads"),
        ('start = "shipped"\n[model]\n' + STAGE, "leave out [model]"),
        ('start = "nowhere"\n' + STAGE, "not a checkpoint folder"),
    ],
)
def test_a_faulty_recipe_is_one_line_with_the_cause(jptrain, tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    status, _, err = jptrain("describe", tmp_path / "a.toml")
    assert (status, err.count("\n")) == (1, 1)
    assert str(tmp_path) in err
    assert cause in err


def test_training_with_nothing_prepared_says_so(jptrain, tmp_path):
    status, _, err = jptrain("train", CONFIGS / "live.toml", "--data", tmp_path, "--run", tmp_path / "run")
    assert (status, "run jptrain prepare first" in err) == (1, True)


def test_without_lightning_only_train_fails_and_names_the_extra(jptrain, monkeypatch):
    for name in [
        name for name in sys.modules if name.startswith(("lightning.", "jptrain.trainer", "jptrain.progress"))
    ]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "lightning", None)
    status, _, err = jptrain("train", CONFIGS / "live.toml")
    assert (status, err) == (1, "jptrain: train needs lightning; in the jpd checkout run: pip install '.[train]'\n")
    assert jptrain("describe", CONFIGS / "live.toml")[0] == 0


@pytest.mark.parametrize("size", ["live", "paper"])
def test_the_decoding_benchmark_runs(jptrain, monkeypatch, size):
    pytest.importorskip("transformers", reason="the bench extra is not installed")
    monkeypatch.setattr("jptrain.bench.decoding.PAPER", read_recipe(CONFIGS / "paper-narrow.toml").model)
    status, out, _ = jptrain("bench", "decoding", "--size", size, "--steps", 4, "--rounds", 1)
    assert status == 0
    assert [line.split()[:2] for line in out.splitlines()[2:]] == [[size, "1"], [size, "16"]]
