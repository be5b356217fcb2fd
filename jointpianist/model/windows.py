"""Cover a piece of any length with overlapping windows, and fade from one into the next."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


OVERLAP_SHARE = 0.375  # of a window of the `live` model
ENCODED_TOGETHER = 4  # windows; more would not fit a CPU's cache


def windows(count: int, size: int, overlap: int) -> list[slice]:
    """Evenly spread, all of one size, each sharing at least `overlap` notes with the next."""
    if count <= size:
        return [slice(0, count)]
    starts = np.linspace(0, count - size, -(-(count - size) // (size - overlap)) + 1).round().astype(int)
    return [slice(start, start + size) for start in starts.tolist()]


def overlapping(count: int, size: int) -> list[slice]:
    """The windows in which the `live` model reads a piece."""
    return windows(count, size, int(OVERLAP_SHARE * size))


class Blend:
    """The mean of what windows say of each note. Their edges count least, since half the context is missing there."""

    def __init__(self, count: int, columns: int) -> None:
        self._sums, self._weights = np.zeros((count, columns), np.float32), np.zeros((count, 1), np.float32)

    @classmethod
    def of(cls, spans: Sequence[slice], rows: Sequence[np.ndarray]) -> np.ndarray:
        """The means for windows that cover a whole piece."""
        blend = cls(spans[-1].stop, rows[0].shape[-1])
        for span, row in zip(spans, rows, strict=True):
            blend.add(span, row)
        return blend.means()

    def add(self, span: slice, values: np.ndarray) -> None:
        """`values` has a row for each note of the window, or is one row for them all."""
        size = span.stop - span.start
        weight = (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2 + 1e-3).astype(np.float32)[:, None]
        self._sums[span] += weight * values
        self._weights[span] += weight

    @property
    def covered(self) -> np.ndarray:
        return self._weights[:, 0] > 0

    def means(self, notes: slice | np.ndarray = slice(None)) -> np.ndarray:
        """0 for a note that no window has covered."""
        return self._sums[notes] / np.maximum(self._weights[notes], 1e-9)


def batches(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[first : first + size] for first in range(0, len(items), size))


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """All of them if they are few, else `most` evenly spread from the first to the last."""
    return [items[index] for index in np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)]
