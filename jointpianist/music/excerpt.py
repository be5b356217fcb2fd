"""Which key presses of a take lie in a range of bars."""

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance


def presses_in_bars(take: Performance, numbers: np.ndarray, played: np.ndarray, first: int, last: int) -> np.ndarray:
    """A mask. Key press `played[i]` is written in the bar `numbers[i]`; any other goes with the last such one."""
    if first > last:
        raise JpdError(f"bars {first} to {last}: the first comes after the last")
    if not ((numbers >= first) & (numbers <= last)).any():
        raise JpdError(f"there are no notes in bars {first} to {last}: they lie in {numbers.min()} to {numbers.max()}")
    order = np.argsort(played, kind="stable")
    bars = numbers[order][(np.searchsorted(played[order], np.arange(len(take.notes)), "right") - 1).clip(0)]
    return (bars >= first) & (bars <= last)
