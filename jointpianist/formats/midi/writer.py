"""A performance as a MIDI file."""

import struct

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music import limits
from jointpianist.music.performance import Performance

TICKS_PER_QUARTER = 5000  # at 120 quarters a minute a tick is 0.1 ms
TICKS_PER_SECOND = 2 * TICKS_PER_QUARTER

_TEMPO_120 = b"\xff\x51\x03\x07\xa1\x20"
_EMPTY_TEXT = b"\xff\x01\x00"
_LONGEST_DELTA = 0x0FFFFFFF


def performance_bytes(performance: Performance) -> bytes:
    """A type 0 file on channel 1. A key is always released before it is struck again."""
    notes, pedals = performance.notes, performance.pedals
    times = np.concatenate([notes["onset_seconds"], notes["release_seconds"], pedals["seconds"]])
    if not np.all(np.abs(times) <= limits.PERFORMANCE_SECONDS):
        raise JpdError(f"the performance is longer than the limit of {limits.PERFORMANCE_SECONDS // 3600} hours")
    if np.any((notes["pitch"] < 0) | (notes["pitch"] > 127)):
        raise JpdError("the performance has a pitch outside MIDI's 0 to 127")
    notes = notes[np.lexsort((notes["velocity"], _ticks(notes["onset_seconds"]), notes["pitch"]))]
    onsets = _ticks(notes["onset_seconds"])
    releases = np.maximum(_ticks(notes["release_seconds"]), onsets + 1)
    same_key = np.flatnonzero(notes["pitch"][1:] == notes["pitch"][:-1])
    for unison in same_key[onsets[same_key] == onsets[same_key + 1]]:
        releases[unison + 1] = max(releases[unison], releases[unison + 1])
    releases[same_key] = np.minimum(releases[same_key], onsets[same_key + 1])
    sounds = releases > onsets
    notes, onsets, releases = notes[sounds], onsets[sounds], releases[sounds]

    # The sort is stable: at one tick come releases, then pedals, then strikes.
    ticks = np.concatenate([releases, _ticks(pedals["seconds"]), onsets])
    messages = np.concatenate(
        [
            _messages(0x80, notes["pitch"], np.full(len(notes), 64)),
            _messages(0xB0, pedals["controller"], pedals["value"].clip(0, 127)),
            _messages(0x90, notes["pitch"], notes["velocity"].clip(1, 127)),
        ]
    )
    order = np.argsort(ticks, kind="stable")
    track = bytearray(b"\0" + _TEMPO_120)
    for delta, message in zip(np.diff(ticks[order], prepend=0).tolist(), messages[order].tolist(), strict=True):
        while delta > _LONGEST_DELTA:
            track += _quantity(_LONGEST_DELTA) + _EMPTY_TEXT
            delta -= _LONGEST_DELTA
        track += _quantity(delta) + bytes(message)
    track += b"\0\xff\x2f\0"
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, TICKS_PER_QUARTER, b"MTrk", len(track)) + track


def _ticks(seconds: np.ndarray) -> np.ndarray:
    return np.rint(seconds * TICKS_PER_SECOND).astype(np.int64).clip(0)


def _messages(status: int, numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.column_stack([np.full(len(numbers), status), numbers, values])


def _quantity(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
