"""What the synthesiser's processes do. They have no model, and must not import torch."""

import base64
from pathlib import Path

import numpy as np

from jointpianist.formats.files import read_performance
from jointpianist.sound.fluid import Piano
from jointpianist.sound.soundfonts import find_soundfont
from jointpianist.sound.sounding import listen
from jointpianist.sound.writing import GAIN, pcm, write_sound

_RUNS = 6  # at once, over all pages
_HEADROOM = 4  # the page turns it up again, before its limiter


class SoundJobs:
    def __init__(self, soundfont: Path | None) -> None:
        self._soundfont = soundfont
        self._pianos: dict[str, Piano] = {}  # the one used last is last

    def write(self, midi: bytes, path: Path) -> None:
        write_sound(read_performance(midi), path, self._soundfont)

    def go_on(self, run: str, samples: int, moves: list[list[int]]) -> str:
        """16-bit stereo, in base64. Pianos share their samples, so only the first is slow to make."""
        piano = self._pianos.pop(run) if run in self._pianos else Piano(find_soundfont(self._soundfont))
        self._pianos[run] = piano  # the latest comes last
        if len(self._pianos) > _RUNS:
            self._pianos.pop(next(iter(self._pianos))).close()
        blocks, done = [], 0
        for sample, *message in moves:
            blocks.append(listen(piano, max(min(sample, samples) - done, 0)))
            done += len(blocks[-1])
            piano.send(*message)
        sound = np.concatenate([*blocks, listen(piano, samples - done)]) * (GAIN / _HEADROOM)
        return base64.b64encode(pcm(sound.clip(-1, 1)).tobytes()).decode()
