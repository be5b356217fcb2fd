"""Turns what a user calls a style into the style."""

import math
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance
from jointpianist.sound.kinds import is_recording

if TYPE_CHECKING:
    from jointpianist.model.checkpoint import Model
    from jointpianist.rendering.style import Style

LIVE = "live"
Reader = Callable[[Path], Performance]


def stored_styles(folder: Path) -> dict[str, Path]:
    paths = (path for path in folder.glob("*.json") if not path.name.startswith(".") and path.name.isprintable())
    return {unicodedata.normalize("NFC", path.stem): path for path in sorted(paths, key=lambda p: p.name.casefold())}


def resolve_style(
    text: str, styles_folder: Path, model: "Model", read_file: Reader | None = None, live: Performance | None = None
) -> "Style":
    """A stored or preset name, `live`, or a blend such as `mine:0.7,chopin:0.3`.

    With `read_file`, a style file, a performance or a recording may stand wherever a name can.
    """
    from jointpianist.rendering.style import blend_styles  # the service imports this module, and must not load torch

    whole = read_file and _is_file(text)
    parts = [(text, 1.0)] if whole else [_weighted(part) for part in text.split(",")]
    styles = [(find_style(name, styles_folder, model, read_file, live), weight) for name, weight in parts]
    if not any(weight for _, weight in styles):
        raise JpdError(f"style {text!r}: at least one weight must be above 0")
    return styles[0][0] if len(styles) == 1 else blend_styles(styles)


def find_style(
    name: str, folder: Path, model: "Model", read_file: Reader | None = None, live: Performance | None = None
) -> "Style":
    """A stored style hides a preset of the same name. Letter case matters only where two names differ in no more."""
    from jointpianist.rendering.style import capture_style
    from jointpianist.rendering.style_file import PRESETS, preset_names

    if read_file and _is_file(name):
        path = Path(name).expanduser()
        with path.open("rb") as file:
            is_midi = file.read(4) in (b"MThd", b"RIFF") or path.suffix.lower() in (".mid", ".midi")
        return capture_style([read_file(path)], model) if is_midi or is_recording(path) else open_style(path, model)
    if name.casefold() == LIVE:
        if live is None:
            raise JpdError("the style live is the latest playing, and the daemon has heard none yet")
        return live_style(live, model)
    stored, wanted = stored_styles(folder), unicodedata.normalize("NFC", " ".join(name.split()))
    names = list(dict.fromkeys([*stored, *preset_names()]))
    for known in sorted(names, key=lambda known: known != wanted):
        if " ".join(known.split()).casefold() == wanted.casefold():
            return open_style(stored.get(known, PRESETS / f"{known}.json"), model)
    kind = "style or file" if read_file else "style"
    raise JpdError(f"no {kind} {name!r}; the styles are {', '.join(names)}")


def open_style(path: Path, model: "Model") -> "Style":
    """A style that another model or an earlier jpd made takes seconds to measure again, so that is remembered."""
    try:
        status = path.stat()
    except OSError as error:
        raise JpdError(f"{path}: {error.strerror}") from None
    return _opened(path, (status.st_ino, status.st_mtime_ns, status.st_size), model)


@lru_cache(maxsize=256)
def _opened(path: Path, _version: tuple[int, int, int], model: "Model") -> "Style":
    from jointpianist.rendering.style import for_model
    from jointpianist.rendering.style_file import read_style

    return for_model(read_style(path), model)


@dataclass(frozen=True)
class _Window:
    presses: bytes  # keys that have risen since make no other style
    playing: Performance = field(compare=False)


def live_style(window: Performance, model: "Model") -> "Style":
    """The latest is remembered, so that a score in it starts at once."""
    return _captured(_Window(window.notes["onset_seconds"].tobytes() + window.notes["pitch"].tobytes(), window), model)


@lru_cache(maxsize=1)
def _captured(window: _Window, model: "Model") -> "Style":
    from jointpianist.rendering.style import capture_style

    return capture_style([window.playing], model)


def _weighted(part: str) -> tuple[str, float]:
    name, colon, figure = part.strip().rpartition(":")
    try:
        weight = float(figure)
    except ValueError:  # no weight: the colon may be a drive's
        return part.strip(), 1.0
    if not colon:
        return figure, 1.0
    if not math.isfinite(weight) or weight < 0:
        raise JpdError(f"style {part.strip()!r}: a weight is a number, 0 or more")
    return name.strip(), weight


def _is_file(text: str) -> bool:
    try:
        return Path(text).expanduser().is_file()
    except (OSError, RuntimeError):
        return False
