"""A process's own memory. Only Linux tells, and elsewhere these do nothing."""

import contextlib
import ctypes
from pathlib import Path


def give_back_memory() -> None:
    """glibc keeps what a long score needed until it is asked for it."""
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def own_megabytes() -> float:
    """The pages that it shares with no other process, and that belong to no file."""
    try:
        lines = Path("/proc/self/smaps_rollup").read_text().splitlines()
    except OSError:
        return 0.0
    return sum(int(line.split()[1]) for line in lines if line.startswith("Private_Dirty")) / 1024
