"""What the studio is asked to render, and its answer: MIDI messages in the order that they are sent."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jointpianist.music.performance import Performance
from jpd.midi import messages as midi

_SHORTEST_NOTE_SECONDS = 0.001


class Order(NamedTuple):
    """What the studio is told of a queued score."""

    item: str
    title: str
    music: Path
    style: Path | None
    options: dict[str, Any]  # tempo, repeats, chords, seed and steering
    audition: bool = False


@dataclass(frozen=True)
class Stretch:
    """The next part of a rendering: every message before `until_seconds` that no earlier stretch had."""

    messages: list[midi.Timed]
    until_seconds: float
    performance: Performance | None
    bars: list[dict[str, Any]]
    midi: bytes | None = None  # the whole rendering as a file, in its last stretch


def messages_of(performance: Performance) -> list[midi.Timed]:
    messages = [(seconds, midi.control(pedal, value)) for seconds, pedal, value in performance.pedals.tolist()]
    for onset, release, pitch, velocity in performance.notes.tolist():
        messages.append((onset, midi.press(pitch, min(max(velocity, 1), 127))))
        messages.append((max(release, onset + _SHORTEST_NOTE_SECONDS), midi.release(pitch)))
    return sorted(messages, key=_order)


def _order(timed: midi.Timed) -> tuple[float, bool]:
    return timed[0], midi.is_press(timed[1])  # a key is released before it is struck again


class Stretcher:
    """A note may be released after notes of later passages begin, so its release waits here for its turn."""

    def __init__(self) -> None:
        self._waiting: list[midi.Timed] = []

    def next(self, performance: Performance, until_seconds: float, bars: np.ndarray) -> Stretch:
        rows = [dict(zip(bars.dtype.names or (), map(_plain, row), strict=True)) for row in bars.tolist()]
        return Stretch(self._before(until_seconds, performance), until_seconds, performance, rows)

    def last(self, file: bytes, performance: Performance | None = None) -> Stretch:
        return Stretch(self._before(math.inf, performance), math.inf, performance, [], file)

    def _before(self, seconds: float, performance: Performance | None) -> list[midi.Timed]:
        messages = sorted(self._waiting + (messages_of(performance) if performance else []), key=_order)
        count = bisect_left(messages, seconds, key=lambda timed: timed[0])
        self._waiting = messages[count:]
        return messages[:count]


def _plain(number: float) -> float | None:
    return round(number, 4) if math.isfinite(number) else None
