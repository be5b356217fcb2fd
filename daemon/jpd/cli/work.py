"""What the commands that run the model share."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from jointpianist.errors import JpdError
from jpd.core.config import Config
from jpd.core.errors import explain

if TYPE_CHECKING:
    from tqdm import tqdm

    from jointpianist.model.checkpoint import Model
    from jointpianist.music.performance import Performance


def load_model(config: Config) -> "Model":
    """On one thread: the model is too small to gain from more, and the daemon gets the same sums that way."""
    gc.disable()  # importing torch makes many objects and no garbage
    try:
        import torch

        from jointpianist.model import checkpoint
    finally:
        gc.freeze()
        gc.enable()
    torch.set_num_threads(1)
    return checkpoint.load_model(config.model, config.device)


def read_playing(path: Path) -> "Performance":
    """One of the paths from `find_performances`."""
    from jointpianist.formats.files import read_performance

    with naming(path):
        if path.is_dir():
            raise JpdError(f"{path}: there are no MIDI files in this folder")
        return read_performance(path)


def progress_bar(total: float, label: str, unit: str) -> "tqdm":
    """Shown on a terminal only, and wiped at the end."""
    from tqdm import tqdm

    return tqdm(total=total, desc=label, unit=unit, disable=None, leave=False)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put this file's name on an error raised by code that sees only notes."""
    try:
        yield
    except JpdError as error:
        if f"{path.name}:" in str(error):
            raise
        raise JpdError(f"{path}: {error}") from error
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise
        raise JpdError(f"{path}: {explain(error)}") from error
