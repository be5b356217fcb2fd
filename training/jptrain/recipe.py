"""A recipe: the shape of a model, and the stages that train it."""

import tomllib
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from jointpianist.errors import JpdError, toml_fault
from jointpianist.formats.source import decode_text, opened
from jointpianist.model.checkpoint import SHIPPED, read_config
from jointpianist.model.config import ModelConfig

TRAINED_BY = {
    "transcription": ("performance_encoder", "score_decoder"),
    "rendering": ("score_encoder", "style_encoder", "performance_decoder"),
    "masked_score": ("score_encoder", "score_decoder"),
    "masked_performance": ("performance_encoder", "style_encoder", "performance_decoder"),
    "suggestion": ("suggester",),
    "counting": ("counter",),
    "denoising": ("denoiser",),
}
Precision = Literal["32-true", "16-mixed", "bf16-mixed"]
_Share = Annotated[float, Field(ge=0, lt=1)]


class Stage(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    tasks: dict[str, Annotated[int, Field(ge=1)]] = Field(min_length=1)  # sequences in a step, over all devices
    steps: int = Field(ge=1)
    after: tuple[str, ...] = ()  # stages whose weights it starts from; later ones win where both trained a module
    corpora: tuple[str, ...] | None = None  # all, if not given
    own_renderer: bool = False  # scores with no performance are played as the model's renderer plans them
    variations: bool = (
        False  # about a third of the examples for transcription are in other metres and textures, or made up
    )
    optimiser: Literal["muon", "adamw"] = "muon"  # Muon takes the matrices, and leaves the rest to AdamW
    rate: float = Field(default=0.003, gt=0)  # AdamW's
    muon_rate: float = Field(default=0.01, gt=0)
    betas: tuple[_Share, _Share] = (0.9, 0.98)
    weight_decay: float = Field(default=0.02, ge=0)
    warmup_steps: int = Field(default=40, ge=0)
    schedule: Literal["hold", "cosine"] = "hold"  # what follows the warm-up
    decay_share: float = Field(default=0.3, ge=0, le=1)  # the last part of a hold, over which the rate falls to 0
    precision: Precision = "32-true"  # where the device has it; elsewhere it is 32
    average: _Share = 0.99  # the decay of the moving average of the weights, which is what is saved
    retain: _Share = 0  # the share of the weights that it started from in those that it hands on
    check_every: int = Field(default=250, ge=1)  # steps between validations, each with a checkpoint
    check_batches: int = Field(default=6, ge=0)

    @field_validator("tasks")
    @classmethod
    def _renamed(cls, tasks: dict[str, int]) -> dict[str, int]:
        """A recipe for format 1 may name periodicity, whose examples were a tenth the size of the counter's."""
        old = {"counting": -(-tasks["periodicity"] // 10)} if "periodicity" in tasks else {}
        return {task: rows for task, rows in tasks.items() if task != "periodicity"} | old

    @property
    def modules(self) -> set[str]:
        """Those that it trains."""
        return {module for task in self.tasks for module in TRAINED_BY[task]}

    @model_validator(mode="after")
    def _known_tasks(self) -> Self:
        if unknown := self.tasks.keys() - TRAINED_BY.keys():
            raise ValueError(f"no task {min(unknown)!r}: the tasks are {', '.join(TRAINED_BY)}")
        if "suggestion" in self.tasks and len(self.tasks) > 1:
            raise ValueError("suggestion learns from a finished style encoder, so it needs a stage of its own")
        for task in ("counting", "denoising"):
            if task in self.tasks and len(self.tasks) > 1:
                raise ValueError(f"{task} needs a stage of its own")
        return self


class Recipe(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    seed: int = Field(default=0, ge=0, lt=2**32)
    start: Path | None = None  # a checkpoint to fine-tune; in the file "shipped", or a folder relative to the file
    model: ModelConfig = ModelConfig()
    stages: dict[Annotated[str, Field(pattern=r"^\w[\w-]*$")], Stage] = Field(min_length=1)

    @model_validator(mode="after")
    def _known_stages(self) -> Self:
        for index, (name, stage) in enumerate(self.stages.items()):
            if (own := stage.modules & {"counter", "denoiser"}) and self.model.recipe != "live":
                raise ValueError(f"stage {name}: only the live recipe has a {min(own)}")
            if unknown := set(stage.after) - set(list(self.stages)[:index]):
                raise ValueError(f"stage {name} comes after {min(unknown)!r}, which is no earlier stage")
        return self


def read_recipe(path: Path) -> Recipe:
    try:
        with opened(path) as data:
            recipe = Recipe.model_validate(tomllib.loads(text := decode_text(data)))
    except ValidationError as error:
        fault = error.errors()[0]
        where, what = ".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")
        raise JpdError(f"{path}: {where and where + ': '}{what}") from None
    except tomllib.TOMLDecodeError as error:
        raise JpdError(f"{path}: not TOML: {toml_fault(error, text)}") from None
    if recipe.start is None:
        return recipe
    if "model" in recipe.model_fields_set:
        raise JpdError(f"{path}: with `start` the model is that checkpoint's, so leave out [model]")
    start = SHIPPED if recipe.start == Path("shipped") else path.parent / recipe.start.expanduser()
    return recipe.model_copy(update={"start": start, "model": read_config(start)})
