"""What the commands that run the model share."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from jointpianist.errors import JpdError
from jointpianist.sound.kinds import SOUND_SUFFIXES
from jpd.cli.arguments import MIDI_SUFFIXES, check_output
from jpd.cli.logs import warn
from jpd.core.config import Config
from jpd.core.errors import explain

if TYPE_CHECKING:
    from tqdm import tqdm

    from jointpianist.model.checkpoint import Model
    from jointpianist.music.performance import Performance
    from jointpianist.rendering.style import Style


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


def read_playing(path: Path, *, recording: bool = False) -> "Performance":
    """A MIDI file or a recording, or one of the paths from `find_performances`. A `recording` cannot be MIDI."""
    from jointpianist.sound import hearing

    bar: tqdm | None = None

    def progress(done: float, seconds: float) -> None:
        nonlocal bar
        bar = stack.enter_context(progress_bar(round(seconds), f"hearing {path.name}", "s")) if bar is None else bar
        bar.update(round(done) - bar.n)

    with naming(path), ExitStack() as stack:
        if path.is_dir():
            raise JpdError(f"{path}: " + ("is a folder" if recording else "there are no MIDI files in this folder"))
        read = hearing.hear if recording else hearing.read_playing
        return read(path, progress=progress, warn=lambda warning: warn(path, [warning]))


def check_playing_output(path: Path, inputs: Iterable[Path], config: Config) -> None:
    check_output(path, MIDI_SUFFIXES + SOUND_SUFFIXES, inputs)
    if path.suffix.lower() in SOUND_SUFFIXES:
        from jointpianist.sound.writing import check_writable

        check_writable(path, config.soundfont)


def write_playing(performance: "Performance", path: Path, config: Config) -> None:
    """As MIDI or as sound, by its name."""
    from jointpianist.formats.files import write_performance
    from jointpianist.sound.writing import write_sound

    with naming(path):
        if path.suffix.lower() in MIDI_SUFFIXES:
            return write_performance(performance, path)
        with progress_bar(round(performance.seconds), "sounding", "s") as bar:
            bar.bar_format = "{l_bar}{bar}| {remaining}"
            write_sound(performance, path, config.soundfont, lambda more: bar.update(min(more, bar.total - bar.n)))


def find_style(text: str, config: Config, model: "Model") -> "Style":
    """A name, a blend, or a file that holds a style, a performance or a recording."""
    from jpd.styles.names import resolve_style

    return resolve_style(text, config.data / "styles", model, read_file=read_playing)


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
