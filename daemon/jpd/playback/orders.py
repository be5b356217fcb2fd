"""What the studio is told of a queued score."""

from pathlib import Path
from typing import Any, NamedTuple


class Order(NamedTuple):
    item: str
    title: str
    music: Path
    style: Path | None
    options: dict[str, Any]  # tempo, repeats, seed and steering
