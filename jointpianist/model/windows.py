"""Cover a piece of any length with overlapping windows, and fade from one into the next."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


def windows(count: int, size: int, overlap: int) -> list[slice]:
    """Evenly spread, all of one size, each sharing at least `overlap` notes with the next."""
    if count <= size:
        return [slice(0, count)]
    starts = np.linspace(0, count - size, -(-(count - size) // (size - overlap)) + 1).round().astype(int)
    return [slice(start, start + size) for start in starts.tolist()]


def taper(size: int) -> np.ndarray:
    """How far to trust each note of a window: least at the edges, where half its context is missing."""
    return (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2 + 1e-3).astype(np.float32)


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """All of them if they are few, else `most` evenly spread from the first to the last."""
    return [items[index] for index in np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)]
