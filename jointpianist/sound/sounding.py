"""A performance played on a sampled piano, a little at a time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music import limits
from jointpianist.music.performance import Performance
from jointpianist.sound.fluid import RATE, Piano

LEAD_SECONDS = 0.1  # of silence, since players fade in
_SHORTEST_SECONDS = 0.01
_LONGEST_TAIL_SECONDS = 12
_FADED = 3e-4  # of the loudest sample: 70 dB below it
_RELEASE, _PEDAL, _STRIKE = 0x80, 0xB0, 0x90


def check_soundable(performance: Performance) -> None:
    if not len(performance.notes):
        raise JpdError("there are no notes to sound")
    if not performance.seconds <= limits.SOUND_SECONDS:
        raise JpdError(f"longer than the limit of {limits.SOUND_SECONDS // 3600} hours for a sound file")


def sounded(performance: Performance, soundfont: Path) -> Iterator[np.ndarray]:
    """Arrays of (samples, 2), up to a second each, until the last sound has died away. They may exceed 1."""
    check_soundable(performance)
    with Piano(soundfont) as piano:
        yield np.zeros((round(LEAD_SECONDS * RATE), 2), np.float32)
        now, peak = 0, 0.0
        for sample, *message in _messages(performance):
            while now < sample:
                yield (block := listen(piano, min(sample - now, RATE)))
                now, peak = now + len(block), max(peak, float(np.abs(block).max()))
            piano.send(*message)
        for _ in range(10 * _LONGEST_TAIL_SECONDS):
            yield (block := listen(piano, RATE // 10))
            if (level := float(np.abs(block).max())) <= _FADED * (peak := max(peak, level)):
                return
        yield listen(piano, RATE) * np.linspace(1, 0, RATE, dtype=np.float32)[:, None]


def listen(piano: Piano, samples: int) -> np.ndarray:
    block = np.empty((samples, 2), np.float32)
    piano.write(block.ctypes.data, samples)
    return block


def _messages(performance: Performance) -> list[list[int]]:
    """Rows of a sample's number and three bytes. At one time come releases, then pedals, then strikes."""
    notes = performance.notes[np.lexsort((performance.notes["onset_seconds"], performance.notes["pitch"]))]
    onsets, pitches = notes["onset_seconds"], notes["pitch"]
    releases = np.maximum(notes["release_seconds"], onsets + _SHORTEST_SECONDS)
    again = np.flatnonzero(pitches[1:] == pitches[:-1])
    releases[again] = np.minimum(releases[again], onsets[again + 1])  # or it would damp the next note
    pedals = performance.pedals[performance.pedals["seconds"] < releases.max() + _LONGEST_TAIL_SECONDS]
    kinds = (
        (releases, _RELEASE, pitches, 0),
        (pedals["seconds"], _PEDAL, pedals["controller"], pedals["value"].clip(0, 127)),
        (onsets, _STRIKE, pitches, notes["velocity"].clip(1, 127)),
    )
    rows = np.concatenate([np.column_stack(np.broadcast_arrays(np.rint(at * RATE), *rest)) for at, *rest in kinds])
    return list(rows[np.argsort(rows[:, 0], kind="stable")].astype(np.int64).tolist())
