"""A checkpoint: a folder with `config.json` and `model.safetensors`. Nothing in it is a pickle.

A denoiser has a file of its own, so that adding one leaves the fingerprint, and with it every style, as it was.
"""

import hashlib
import json
import os
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from pydantic import ValidationError
from torch import Tensor, nn

from jointpianist.errors import JpdError, json_fault
from jointpianist.formats.atomic import write_atomically
from jointpianist.model.backend import Backend, backend_of
from jointpianist.model.config import ModelConfig
from jointpianist.model.live.denoiser import Denoiser

FORMAT = 2
SHIPPED = Path(__file__).parent.parent / "weights"
CONFIG, WEIGHTS, DENOISER = "config.json", "model.safetensors", "denoiser.safetensors"


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model, ready to transcribe and render. Get one from `load_model`; its fields are not public."""

    network: Any  # of the backend's `Network`
    config: ModelConfig
    device: torch.device
    fingerprint: str  # of the weights: a style vector means something only to the model that made it

    @cached_property
    def backend(self) -> Backend:
        return backend_of(self.config)

    def require_denoiser(self) -> None:
        if getattr(self.network, "denoiser", None) is None:
            raise JpdError("this checkpoint has no denoiser: use the shipped model, or train a denoising stage on it")


def build_network(config: ModelConfig) -> nn.Module:
    return backend_of(config).Network(config)


def load_model(folder: str | os.PathLike[str] | None = None, device: str = "auto") -> Model:
    """The checkpoint in a folder, or the shipped one, on `cpu`, `cuda`, `mps` or whichever suits it."""
    folder = SHIPPED if folder is None else Path(folder)
    config = read_config(folder)
    chosen = choose_device(device)
    data, weights = _read(folder / WEIGHTS)
    misfit = JpdError(f"{folder / WEIGHTS}: these weights do not fit the model that {CONFIG} describes")
    layers = sum(count for name, count in config if name.endswith("_layers"))
    if layers * config.width * (config.width + config.feed_forward) > len(data):  # before a typo fills the memory
        raise misfit
    network = build_network(config)
    try:
        network.load_state_dict(migrated(weights))
    except RuntimeError:
        raise misfit from None
    if config.recipe == "live" and (denoising := denoiser_weights(folder)):
        network.denoiser = Denoiser()
        try:
            network.load_state_dict(network.state_dict() | denoising)
        except RuntimeError:
            raise JpdError(f"{folder / DENOISER}: these are not the weights of a denoiser") from None
    network.to(chosen, torch.float16 if chosen.type == "cuda" else torch.float32).eval().requires_grad_(False)
    return Model(network, config, chosen, hashlib.sha256(data).hexdigest()[:16])


def denoiser_weights(folder: Path) -> dict[str, Tensor]:
    return _read(folder / DENOISER)[1] if (folder / DENOISER).exists() else {}


def _read(path: Path) -> tuple[bytes, dict[str, Tensor]]:
    try:
        data = path.read_bytes()
        return data, safetensors.torch.load(data)
    except OSError as error:
        raise JpdError(f"{path}: {error.strerror}") from None
    except safetensors.SafetensorError:
        raise JpdError(f"{path}: not a safetensors file, or cut short") from None


def migrated(weights: dict[str, Tensor]) -> dict[str, Tensor]:
    """A `live` model of format 1 has a periodicity head where format 2 has the counter. It gets the shipped one."""
    kept = {name: value for name, value in weights.items() if not name.startswith("periodicity.")}
    if len(kept) == len(weights):
        return weights
    shipped = safetensors.torch.load_file(SHIPPED / WEIGHTS)
    return kept | {name: value for name, value in shipped.items() if name.startswith("counter.")}


def save_model(network: nn.Module, config: ModelConfig, folder: Path, dtype: torch.dtype = torch.float16) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    weights = {name: value.detach().to("cpu", dtype).contiguous() for name, value in network.state_dict().items()}
    if denoising := {name: weights.pop(name) for name in list(weights) if name.startswith("denoiser.")}:
        write_atomically(folder / DENOISER, safetensors.torch.save(denoising))
    else:
        (folder / DENOISER).unlink(missing_ok=True)
    write_atomically(folder / WEIGHTS, safetensors.torch.save(weights))
    described = {"format": FORMAT, "model": config.model_dump()}
    write_atomically(folder / CONFIG, (json.dumps(described, indent=2) + "\n").encode())


def read_config(folder: Path) -> ModelConfig:
    path = folder / CONFIG
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise JpdError(f"{path}: checkpoint format {stored['format']} needs a newer jpd")
        return ModelConfig.model_validate(stored["model"])
    except OSError as error:
        raise JpdError(f"{folder}: not a checkpoint folder ({CONFIG}: {error.strerror})") from None
    except ValidationError as error:
        fault = error.errors()[0]
        raise JpdError(f"{path}: {'.'.join(map(str, fault['loc'])) or 'model'}: {fault['msg']}") from None
    except json.JSONDecodeError as error:
        raise JpdError(f"{path}: not the config of a jpd checkpoint: {json_fault(error)}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise JpdError(f"{path}: not the config of a jpd checkpoint") from None


def choose_device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() and not _cuda_fault() else "cpu")
    available = {"cpu": True, "cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    if name not in available:
        raise JpdError(f"{name!r} is not a device: choose auto, cpu, cuda or mps")
    if not available[name]:
        raise JpdError(f"device {name}: torch finds no such GPU on this computer; use --device cpu")
    if name == "cuda" and (fault := _cuda_fault()):
        raise JpdError(f"device cuda: this PyTorch cannot use the GPU ({fault}); use --device cpu")
    return torch.device(name)


def _cuda_fault() -> str | None:
    """torch calls a card available even if it has no kernels for one so old. Only running one tells."""
    try:
        with warnings.catch_warnings(action="ignore"):
            ones = torch.ones(8, 8, device="cuda", dtype=torch.float16)
            (ones @ ones).sum().item()
    except RuntimeError as error:
        return str(error).strip().partition("\n")[0]
    return None
