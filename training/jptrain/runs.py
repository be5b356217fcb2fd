"""A run folder. For each stage it holds `last.ckpt` to resume from, `model/` that jpd can load, and the log."""

from collections.abc import Collection, Iterable
from pathlib import Path

import safetensors.torch
import torch
from torch import Tensor, nn

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import DENOISER, WEIGHTS, build_network, denoiser_weights, migrated
from jointpianist.model.live.denoiser import Denoiser
from jptrain.recipe import Recipe

CHECKPOINT = "last.ckpt"


def steps_taken(run: Path, name: str) -> int:
    path = run / name / CHECKPOINT
    if not path.exists():
        return 0
    try:
        return int(torch.load(path, "cpu", mmap=True, weights_only=True)["global_step"])
    except Exception:  # torch raises many kinds for a damaged file
        raise JpdError(f"{path}: not a training checkpoint; delete it to start this stage again") from None


def merged_network(recipe: Recipe, run: Path, names: Iterable[str]) -> nn.Module:
    """The recipe's starting weights, with each module as the last of these stages that trained it left it."""
    network = build_network(recipe.model)
    if recipe.start is not None:
        if (recipe.start / DENOISER).exists():
            network.denoiser = Denoiser()
        network.load_state_dict(fitting_weights(network, recipe.start, dict(network.named_children())))
    for index, name in enumerate(names):
        if not (run / name / "model" / WEIGHTS).exists():
            raise JpdError(f"{run}: stage {name} has not been trained")
        modules = _trained_by_then(recipe, name) if index == 0 else recipe.stages[name].modules
        make_room(network, modules)
        weights, stage = fitting_weights(network, run / name / "model", modules), recipe.stages[name]
        if stage.retain:
            before = merged_network(recipe, run, stage.after).state_dict()
            trained = (key for key in weights if key.split(".")[0] in stage.modules and key in before)
            weights |= {key: weights[key].lerp(before[key], stage.retain) for key in trained}
        network.load_state_dict(weights, strict=False)
    return network


def make_room(network: nn.Module, modules: Collection[str]) -> None:
    """A network has a denoiser only once one is trained, so that no checkpoint holds a random one."""
    if "denoiser" in modules and network.denoiser is None:
        network.denoiser = Denoiser()


def fitting_weights(network: nn.Module, folder: Path, modules: Collection[str]) -> dict[str, Tensor]:
    """The weights of these modules in a checkpoint folder."""
    try:
        stored = migrated(safetensors.torch.load_file(folder / WEIGHTS)) | denoiser_weights(folder)
    except (OSError, safetensors.SafetensorError):
        raise JpdError(f"{folder / WEIGHTS}: missing, cut short or not a safetensors file") from None
    weights = {key: value for key, value in stored.items() if key.split(".")[0] in modules}
    wanted = {key: value.shape for key, value in network.state_dict().items() if key.split(".")[0] in modules}
    if wanted != {key: value.shape for key, value in weights.items()}:
        raise JpdError(f"{folder}: it holds a model of another shape than the recipe's")
    return weights


def _trained_by_then(recipe: Recipe, name: str) -> set[str]:
    stage = recipe.stages[name]
    return stage.modules.union(*(_trained_by_then(recipe, earlier) for earlier in stage.after))
