"""Train one stage of a recipe on Lightning. A run folder holds, for each stage, `last.ckpt`, `model/` and its log."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, Protocol

import lightning
import numpy as np
import safetensors.torch
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.utils.data import DataLoader, IterableDataset

from jointpianist.model.blocks import DecoderLayer, EncoderLayer
from jointpianist.model.checkpoint import WEIGHTS, build_network, save_model
from jptrain.live.objective import TRAINED_BY, LiveObjective
from jptrain.muon import MuonWithAdamW
from jptrain.recipe import Recipe, Stage


class Objective(Protocol):
    def batch(self, rng: np.random.Generator) -> Any: ...

    def losses(self, model: Any, batch: Any) -> dict[str, Tensor]: ...


class _Batches(IterableDataset):
    """Each batch has a seed of its own, so a resumed run goes on with the data that it would have had."""

    def __init__(self, objective: Objective, seed: list[int], first: int) -> None:
        self.objective, self.seed, self.first = objective, seed, first

    def __iter__(self) -> Iterator[Any]:
        for index in count(self.first):
            yield self.objective.batch(np.random.default_rng([*self.seed, index]))


class StageModule(lightning.LightningModule):
    def __init__(self, network: nn.Module, recipe: Recipe, name: str, prepared: Path, folder: Path) -> None:
        super().__init__()
        self.network, self.recipe, self.stage, self.folder = network, recipe, recipe.stages[name], folder
        self.seed = [recipe.seed, *name.encode()]
        self.averaged = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(self.stage.average))
        self.averaged.requires_grad_(False)
        self.objectives = {
            split: LiveObjective(network, self.stage, prepared, split) for split in ("train", "validation")
        }

    def train_dataloader(self) -> DataLoader:
        first = self.global_step * self.trainer.accumulate_grad_batches
        return DataLoader(_Batches(self.objectives["train"], [*self.seed, self.global_rank], first), batch_size=None)

    def val_dataloader(self) -> DataLoader:
        objective = self.objectives["validation"]
        batches = [objective.batch(np.random.default_rng(index)) for index in range(self.stage.check_batches)]
        return DataLoader(batches, batch_size=None)  # type: ignore[arg-type]

    def training_step(self, batch: Any) -> Tensor:
        losses = self.objectives["train"].losses(self.network, batch)
        self.log_dict({f"train/{name}": value.detach() for name, value in losses.items()})
        return losses["loss"]

    def on_before_zero_grad(self, optimizer: torch.optim.Optimizer) -> None:
        self.averaged.update_parameters(self.network)

    def validation_step(self, batch: Any) -> None:
        if batch:
            with torch.compiler.set_stance("force_eager"):
                losses = self.objectives["validation"].losses(self.averaged.module, batch)
            self.log_dict({f"validation/{name}": value for name, value in losses.items()}, batch_size=1, sync_dist=True)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if self.trainer.is_global_zero:
            save_model(self.averaged.module, self.recipe.model, self.folder / "model", torch.float32)

    def configure_optimizers(self) -> Any:
        stage = self.stage
        weights = {name: weight for name, weight in self.network.named_parameters() if weight.requires_grad}
        hidden = {name for name in weights if name.endswith(("project.weight", ".out.weight"))}
        groups = [
            {
                "params": [weight for name, weight in weights.items() if name in hidden],
                "muon": stage.optimiser == "muon",
                "lr": stage.muon_rate if stage.optimiser == "muon" else stage.rate,
            },
            {"params": [weight for name, weight in weights.items() if name not in hidden], "weight_decay": 0.01},
        ]
        optimiser = MuonWithAdamW(groups, stage.rate, (0.9, 0.98), weight_decay=stage.weight_decay, foreach=True)
        schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: rate_factor(stage, step))
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


def rate_factor(stage: Stage, step: int) -> float:
    """Warm up, hold, decay: until the decay begins, a stage can be lengthened and resumed."""
    return min((step + 1) / (stage.warmup_steps + 1), 1, (stage.steps - step) / max(stage.decay_share * stage.steps, 1))


def trained_modules(stage: Stage) -> set[str]:
    return {module for task in stage.tasks for module in TRAINED_BY[task]}


def starting_network(recipe: Recipe, name: str, run: Path) -> nn.Module:
    network = build_network(recipe.model)
    for index, earlier in enumerate(recipe.stages[name].after):
        weights = safetensors.torch.load_file(run / earlier / "model" / WEIGHTS)
        own = trained_modules(recipe.stages[earlier])
        taken = {key: value for key, value in weights.items() if index == 0 or key.split(".")[0] in own}
        network.load_state_dict(taken, strict=False)
    return network


def train_stage(
    recipe: Recipe, name: str, prepared: Path, run: Path, *, compiled: bool = False, **options: Any
) -> None:
    """Starts the stage, or resumes it from its checkpoint. `options` go to Lightning's Trainer."""
    stage, folder = recipe.stages[name], run / name
    torch.manual_seed(recipe.seed)
    network = starting_network(recipe, name, run)
    for module_name, module in network.named_children():
        module.requires_grad_(module_name in trained_modules(stage))
    learner = StageModule(network, recipe, name, prepared, folder)
    if compiled:
        for module in network.modules():
            if isinstance(module, EncoderLayer | DecoderLayer):
                module.compile(dynamic=False)
    saver = ModelCheckpoint(
        folder, "last", every_n_train_steps=min(stage.check_every, 100), enable_version_counter=False
    )
    trainer = lightning.Trainer(
        max_steps=stage.steps,
        val_check_interval=stage.check_every,
        check_val_every_n_epoch=None,
        num_sanity_val_steps=0,
        gradient_clip_val=2.0,
        log_every_n_steps=10,
        logger=CSVLogger(folder, "log", flush_logs_every_n_steps=50),
        callbacks=[saver],
        enable_model_summary=False,
        **options,
    )
    last = folder / "last.ckpt"
    trainer.fit(learner, ckpt_path=last if last.exists() else None)
    trainer.save_checkpoint(last)
