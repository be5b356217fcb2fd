"""A recipe: the shape of a model, and the stages that train it."""

import tomllib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from jointpianist.errors import JpdError
from jointpianist.model.config import ModelConfig


class Stage(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    tasks: dict[str, int]  # sequences of each task in a batch
    steps: int = Field(ge=1)
    after: tuple[str, ...] = ()  # stages whose weights it starts from; later ones win where both trained a module
    corpora: tuple[str, ...] | None = None  # all, if not given
    own_renderer: bool = False  # scores with no performance are played as the model's renderer plans them
    optimiser: Literal["muon", "adamw"] = "muon"  # Muon takes the matrices, and leaves the rest to AdamW
    rate: float = Field(0.003, gt=0)  # AdamW's
    muon_rate: float = Field(0.01, gt=0)
    weight_decay: float = Field(0.02, ge=0)
    warmup_steps: int = Field(40, ge=0)
    decay_share: float = Field(0.3, ge=0, le=1)  # the last part of the steps, over which the rate falls to 0
    average: float = Field(0.99, ge=0, lt=1)  # the decay of the moving average of the weights, which is what is saved
    check_every: int = Field(250, ge=1)  # steps between validations, each with a checkpoint
    check_batches: int = Field(6, ge=0)


class Recipe(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    seed: int = 0
    model: ModelConfig = ModelConfig()
    stages: dict[str, Stage]


def read_recipe(path: Path) -> Recipe:
    try:
        return Recipe.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except ValidationError as error:
        fault = error.errors()[0]
        raise JpdError(f"{path}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise JpdError(f"{path}: {error}") from None
