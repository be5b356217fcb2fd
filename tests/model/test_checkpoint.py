import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import CONFIG, SHIPPED, WEIGHTS, choose_device, load_model
from jointpianist.rendering.perform import render
from jointpianist.rendering.style_file import preset
from jointpianist.transcription.offline import transcribe
from support.pieces import played, waltz

FORMAT_1 = Path(__file__).parent / "fixtures" / "checkpoint-format-1"


def test_a_checkpoint_of_format_1_transcribes_and_renders():
    model, score = load_model(FORMAT_1), waltz(1)
    assert set(transcribe(played(score).performance, model).notes["pitch"]) == set(score.notes["pitch"])
    assert len(render(score, model, style=preset("bach")).notes) == len(score.notes)


def test_the_shipped_weights_are_within_their_limit():
    assert sum(path.stat().st_size for path in SHIPPED.rglob("*")) < 25e6


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (CONFIG, None, "not a checkpoint folder"),
        (CONFIG, "{", "not the config"),
        (CONFIG, json.dumps({"format": 3, "model": {}}), "newer jpd"),
        (CONFIG, json.dumps({"format": 1, "model": {"widht": 8}}), "widht"),
        (CONFIG, json.dumps({"format": 1, "model": {}}), "do not fit"),
        (CONFIG, json.dumps({"format": 1, "model": {"width": 4096, "performance_encoder_layers": 48}}), "do not fit"),
        (WEIGHTS, None, "No such file"),
        (WEIGHTS, "cut short", "not a safetensors file"),
    ],
)
def test_a_damaged_checkpoint_names_its_fault(tmp_path, name, content, cause):
    path = shutil.copytree(FORMAT_1, tmp_path / "model") / name
    path.unlink() if content is None else path.write_text(content)
    with pytest.raises(JpdError, match=cause):
        load_model(path.parent)


def test_a_pickle_is_refused(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "model")
    torch.save(load_model(folder).network.state_dict(), folder / WEIGHTS)
    with pytest.raises(JpdError, match="not a safetensors file"):
        load_model(folder)


@pytest.mark.skipif(torch.cuda.is_available(), reason="this computer has a GPU")
def test_cuda_without_a_gpu_is_a_clear_error():
    with pytest.raises(JpdError, match="no such GPU"):
        load_model(device="cuda")


def test_a_live_model_does_not_load_the_papers_tokeniser():
    code = "import sys, jointpianist; jointpianist.load_model(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert "jointpianist.backends.live" in loaded
    assert not {"miditok", "symusic", "tokenizers"} & set(loaded)


def test_a_card_that_torch_has_no_kernels_for_gives_way_to_the_cpu(monkeypatch):
    def no_kernel(*_, **__):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nSearch for")

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch, "ones", no_kernel)
    assert choose_device("auto").type == "cpu"
    with pytest.raises(JpdError, match=r"no kernel image.*device\); use --device cpu"):
        choose_device("cuda")
