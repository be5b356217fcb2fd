"""Train one stage of a recipe on Lightning."""

import math
import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.plugins.io import TorchCheckpointIO
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.utils.data import DataLoader, IterableDataset

from jointpianist.errors import JpdError
from jointpianist.model.blocks import DecoderLayer, EncoderLayer
from jointpianist.model.checkpoint import WEIGHTS, save_model
from jptrain.backends import BACKENDS, Objective
from jptrain.live.counting import CountingObjective
from jptrain.live.denoising import DenoisingObjective
from jptrain.muon import MuonWithAdamW
from jptrain.progress import Progress
from jptrain.recipe import Precision, Recipe, Stage
from jptrain.runs import CHECKPOINT, fitting_weights, make_room, merged_network
from jptrain.suggestion import SuggestionObjective

SAVE_EVERY, LOG_EVERY = 100, 10  # steps, at most
WORTH_COMPILING = 300  # steps: a shorter stage ends before it has made up for the wait


class _Batches(IterableDataset):
    """Each batch has a seed of its own, for dropout too, whichever process takes it and however often a run resumes."""

    def __init__(self, objective: Objective, seed: list[int], first: int, stride: int) -> None:
        self.objective, self.seed, self.first, self.stride = objective, seed, first, stride

    def __iter__(self) -> Iterator[tuple[Any, int]]:
        for index in count(self.first, self.stride):
            rng = np.random.default_rng([*self.seed, index])
            yield self.objective.batch(rng), int(rng.integers(2**62))


class _WholeFiles(TorchCheckpointIO):
    """A kill leaves the earlier checkpoint. Lightning's own saving holds a copy in memory and can cross disks."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        draft = Path(path).with_suffix(".partial")
        with draft.open("wb") as file:
            torch.save(checkpoint, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


class StageModule(lightning.LightningModule):
    """`shares` is the number of batches, over all processes, that make up one step."""

    def __init__(
        self, network: nn.Module, recipe: Recipe, name: str, prepared: Path, folder: Path, shares: int
    ) -> None:
        super().__init__()
        self.network, self.recipe, self.stage, self.folder = network, recipe, recipe.stages[name], folder
        self.seed, self.strict_loading = [recipe.seed, *name.encode()], False  # `fitting_weights` has checked
        self.averaged = None
        if self.stage.average:
            self.averaged = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(self.stage.average))
            self.averaged.requires_grad_(False)
        share = self.stage.model_copy(update={"tasks": {task: -(-n // shares) for task, n in self.stage.tasks.items()}})
        self.objectives = {
            split: _objective(network, recipe, share, prepared, split) for split in ("train", "validation")
        }

    @property
    def result(self) -> nn.Module:
        return self.network if self.averaged is None else self.averaged.module

    def train_dataloader(self) -> DataLoader:
        processes = self.trainer.world_size
        first = self.global_step * self.trainer.accumulate_grad_batches * processes + self.global_rank
        return DataLoader(_Batches(self.objectives["train"], self.seed, first, processes), batch_size=None)

    def val_dataloader(self) -> DataLoader:
        objective, indices = self.objectives["validation"], range(self.stage.check_batches)
        batches = [objective.batch(np.random.default_rng([index, self.global_rank])) for index in indices]
        return DataLoader(batches, batch_size=None)  # type: ignore[arg-type]

    def training_step(self, seeded: tuple[Any, int]) -> Tensor:
        batch, seed = seeded
        torch.manual_seed(seed)
        losses = self.objectives["train"].losses(self.network, batch)
        self.log_dict({f"train/{name}": value.detach() for name, value in losses.items()}, batch_size=1)
        return losses["loss"]

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        super().optimizer_step(*args, **kwargs)
        if self.averaged is not None:
            self.averaged.update_parameters(self.network)

    def validation_step(self, batch: Any) -> None:
        if batch:
            with torch.compiler.set_stance("force_eager"):
                losses = self.objectives["validation"].losses(self.result, batch)
            self.log_dict({f"validation/{name}": value for name, value in losses.items()}, batch_size=1, sync_dist=True)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if not all(weight.isfinite().all() for weight in self.network.parameters()):
            raise JpdError(f"{self.folder}: training diverged by step {self.global_step}; lower the stage's rate")
        if self.trainer.is_global_zero:
            save_model(self.result, self.recipe.model, self.folder / "model", torch.float32)

    def configure_optimizers(self) -> Any:
        stage = self.stage
        weights = {name: weight for name, weight in self.network.named_parameters() if weight.requires_grad}
        hidden = {name for name in weights if name.endswith(("project.weight", ".query.weight", ".out.weight"))}
        groups = [
            {
                "params": [weight for name, weight in weights.items() if name in hidden],
                "muon": stage.optimiser == "muon",
                "lr": stage.muon_rate if stage.optimiser == "muon" else stage.rate,
            },
            {"params": [weight for name, weight in weights.items() if name not in hidden], "weight_decay": 0.01},
        ]
        optimiser = MuonWithAdamW(groups, stage.rate, stage.betas, weight_decay=stage.weight_decay, foreach=True)
        schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: rate_factor(stage, step))
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


def rate_factor(stage: Stage, step: int) -> float:
    """With the schedule "hold", a stage can be lengthened and resumed until its decay begins."""
    if stage.schedule == "cosine":
        done = max(step - stage.warmup_steps, 0) / max(stage.steps - stage.warmup_steps, 1)
        decay = (1 + math.cos(math.pi * done)) / 2
    else:
        decay = (stage.steps - step) / max(stage.decay_share * stage.steps, 1)
    return min((step + 1) / (stage.warmup_steps + 1), 1, decay)


def _precision(stage: Stage, device: str) -> Precision:
    """A CPU with no instructions for bfloat16 would be many times slower in it."""
    has: dict[str, Any] = getattr(torch.cpu, "get_capabilities", dict)()  # older versions of torch do not say
    native = device == "cpu" and stage.precision == "bf16-mixed" and (has.get("avx512_bf16") or has.get("amx_bf16"))
    return stage.precision if native or device == "cuda" else "32-true"


def _objective(network: Any, recipe: Recipe, stage: Stage, prepared: Path, split: str) -> Objective:
    if "suggestion" in stage.tasks:
        return SuggestionObjective(network, recipe.model, stage, prepared, split)
    if "counting" in stage.tasks:
        return CountingObjective(stage, prepared, split)
    if "denoising" in stage.tasks:
        return DenoisingObjective(network, stage, prepared, split)
    return BACKENDS[recipe.model.recipe].objective(network, stage, prepared, split)


def train_stage(
    recipe: Recipe,
    name: str,
    prepared: Path,
    run: Path,
    *,
    device: str = "cpu",
    devices: int = 1,
    nodes: int = 1,
    accumulate: int = 1,
    compiled: bool = False,
    enable_progress_bar: bool = True,
) -> None:
    """Starts the stage, or resumes it from its checkpoint. A step's sequences are shared among devices and batches."""
    stage, folder = recipe.stages[name], run / name
    torch.manual_seed(recipe.seed)
    network = merged_network(recipe, run, stage.after)
    make_room(network, stage.modules)
    if (folder / "model" / WEIGHTS).exists():
        fitting_weights(network, folder / "model", stage.modules)
    for module_name, module in network.named_children():
        module.requires_grad_(module_name in stage.modules).train(module_name in stage.modules)
    learner = StageModule(network, recipe, name, prepared, folder, devices * nodes * accumulate)
    if compiled and stage.steps >= WORTH_COMPILING:
        torch.compiler.reset()  # the shapes of earlier stages count towards torch's limit on compiling anew
        for module in network.modules():
            if isinstance(module, EncoderLayer | DecoderLayer):
                module.compile(dynamic=not BACKENDS[recipe.model.recipe].even_batches)
    every = min(stage.check_every, SAVE_EVERY)
    saver = ModelCheckpoint(folder, Path(CHECKPOINT).stem, every_n_train_steps=every, enable_version_counter=False)
    trainer = lightning.Trainer(
        accelerator=device,
        devices=devices,
        num_nodes=nodes,
        # A stage with only some of the tasks leaves some heads of the modules that it trains unused.
        strategy="ddp_find_unused_parameters_true" if devices * nodes > 1 else "auto",
        use_distributed_sampler=False,
        precision=_precision(stage, device),
        accumulate_grad_batches=accumulate,
        max_steps=stage.steps,
        val_check_interval=stage.check_every * accumulate,
        check_val_every_n_epoch=None,
        limit_val_batches=stage.check_batches,
        num_sanity_val_steps=0,
        gradient_clip_val=2.0,
        log_every_n_steps=min(stage.check_every, stage.steps, LOG_EVERY),
        logger=CSVLogger(folder, "log", flush_logs_every_n_steps=50),
        plugins=[_WholeFiles()],
        callbacks=[saver, Progress(folder)] if enable_progress_bar else [saver],
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    last = folder / CHECKPOINT
    trainer.fit(learner, ckpt_path=last if last.exists() else None)
    if stage.steps % every:
        trainer.save_checkpoint(last)
