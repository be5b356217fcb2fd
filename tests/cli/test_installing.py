"""jpd installed outside the checkout. Its dependencies are borrowed from this environment, so nothing is downloaded."""

import ast
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from jointpianist.formats.files import read_performance, read_score
from jpd import demo
from jpd.cli.demo.tour import RESULTS
from support.shared import CHECKOUT
from support.tunes import ODE_TO_JOY, melody, midi_file, pitches_in

PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")
PACKAGES = (CHECKOUT / "jointpianist", CHECKOUT / "daemon" / "jpd")


def call(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def install(source, folder):
    """The `jpd` of a new environment."""
    venv.create(folder / "venv", symlinks=True)
    python = folder / "venv" / "bin" / "python"
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder / "venv"}))
    # Python does not read the .pth files of a folder added this way, so the checkout stays out of reach.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    call(python, *PIP, "install", *OFFLINE, "--ignore-installed", source, cwd=folder)
    found = call(python, "-c", "import jpd, jointpianist as j; print(*jpd.__path__, *j.__path__)", cwd=folder)
    assert found.stdout == f"{site / 'jpd'} {site / 'jointpianist'}\n"
    assert (site / "jpd" / "web" / "static" / "index.html").is_file()
    return python.with_name("jpd")


def test_from_a_wheel_the_demo_runs_with_its_own_pieces(tmp_path):
    call(sys.executable, *PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, CHECKOUT, cwd=tmp_path)
    result = call(install(next(tmp_path.glob("*.whl")), tmp_path), "demo", cwd=tmp_path)
    results = tmp_path / "jpd-demo"
    assert result.stderr == ""
    assert "Nobody played this take" in result.stdout
    assert f"The files are in {results}" in result.stdout
    assert {path.name for path in results.iterdir()} == {*RESULTS, "plain.wav", "styled.wav"}
    assert sorted(pitches_in(results / "take.mid")) == sorted(pitches_in(demo.TAKE))
    assert sorted(read_score(results / "take.musicxml").notes["pitch"]) == sorted(pitches_in(demo.TAKE))
    performed = read_performance(results / "performance.mid")
    assert sorted(performed.notes["pitch"]) == sorted(read_score(demo.SCORE).notes["pitch"])


def test_from_a_git_url_the_demo_runs_with_the_users_files_and_presets_are_there(tmp_path):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this copy of the project is not a Git clone")
    jpd = install(f"git+{CHECKOUT.as_uri()}", tmp_path)
    (tmp_path / "my take.MID").write_bytes(midi_file(seconds=0.12))
    (tmp_path / "Ré.musicxml").write_text(melody([62, 65]))
    call(jpd, "demo", "my take.MID", "Ré.musicxml", "-o", "my results", cwd=tmp_path)
    assert pitches_in(tmp_path / "my results" / "take.mid") == ODE_TO_JOY
    assert pitches_in(tmp_path / "my results" / "performance.mid") == [62, 65]
    call(jpd, "render", "Ré.musicxml", "-o", "preset.mid", "--style", "chopin", cwd=tmp_path)


def test_all_that_jpd_imports_comes_with_a_plain_install():
    """The borrowed environment has the training and test extras too, and would hide an import of them."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    required = project["dependencies"] + project["optional-dependencies"]["audio"]  # tests/sound/ does without these
    declared = {re.match(r"[\w-]+", line)[0].lower() for line in required}
    imported = set()
    for path in (path for package in PACKAGES for path in package.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    providers = packages_distributions()
    foreign = imported - sys.stdlib_module_names - {package.name for package in PACKAGES}
    assert "torch" in foreign
    assert not {name for name in foreign if declared.isdisjoint(map(str.lower, providers.get(name, ())))}
