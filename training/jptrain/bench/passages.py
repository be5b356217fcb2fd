"""Playing to feed the daemon with, and how its lag is told."""

from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from jointpianist.music.performance import Performance
from jptrain.bench.rig import Timed

Note = tuple[float, float, int, int]  # onset and length in seconds, pitch, velocity


def looped(performance: Performance, seconds: float) -> Iterator[Note]:
    first = float(performance.notes["onset_seconds"][0])
    for turn in count():
        for onset, release, pitch, velocity in performance.notes.tolist():
            if (due := turn * (performance.seconds - first + 0.5) + onset - first) > seconds:
                return
            yield due, release - onset, pitch, velocity


def messages_of(notes: Iterable[Note]) -> list[Timed]:
    messages = []
    for onset, length, pitch, velocity in notes:
        messages += [(onset, bytes((0x90, pitch, velocity))), (onset + length, bytes((0x80, pitch, 0)))]
    return sorted(messages)


def percentiles(lag_seconds: np.ndarray) -> str:
    return "p50 {:.0f} ms, p95 {:.0f} ms".format(*1000 * np.percentile(lag_seconds, [50, 95]))
