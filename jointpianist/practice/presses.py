"""Key presses as the lattice takes them, each described by what came before it."""

import math
from typing import NamedTuple

import numpy as np

from jointpianist.practice.chords import NEIGHBOUR_SEMITONES

SHAKE_SECONDS = 0.4  # the longest that a trill takes to return to a key
TOGETHER_SECONDS = 0.025


class Press(NamedTuple):
    seconds: float
    pitch: int
    gap_seconds: float  # since the press before
    shake: tuple[int, ...]  # if it returns quickly to a key from its neighbour: the numbers of those two presses


class Ear:
    """Hears trills without being told of them: many editions, and many files, leave the signs out."""

    def __init__(self) -> None:
        self._count, self._seconds = 0, -math.inf
        self._latest: dict[int, tuple[float, int]] = {}  # by pitch: when, and which press

    def hear(self, seconds: float, pitch: int) -> Press:
        shake: tuple[int, ...] = ()
        then, number = self._latest.get(pitch, (-math.inf, -1))
        if seconds - then < SHAKE_SECONDS:
            for key in range(pitch - NEIGHBOUR_SEMITONES, pitch + NEIGHBOUR_SEMITONES + 1):
                when, neighbour = self._latest.get(key, (-math.inf, -1))
                if then + TOGETHER_SECONDS < when < seconds - TOGETHER_SECONDS:
                    shake = (number, neighbour)
        press = Press(seconds, pitch, max(seconds - self._seconds, 0.0), shake)
        self._latest[pitch] = (seconds, self._count)
        self._count, self._seconds = self._count + 1, seconds
        return press


def hear_all(played: np.ndarray) -> list[Press]:
    return list(map(Ear().hear, played["onset_seconds"].tolist(), played["pitch"].tolist()))
