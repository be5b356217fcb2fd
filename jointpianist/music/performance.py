"""What was played: key presses and pedal movements, in seconds."""

from dataclasses import dataclass, field

import numpy as np

SUSTAIN, SOSTENUTO, SOFT = 64, 66, 67  # MIDI controller numbers
PEDAL_DOWN = 64  # the least value at which a pedal counts as pressed

PLAYED_NOTE = np.dtype([("onset_seconds", "f8"), ("release_seconds", "f8"), ("pitch", "i2"), ("velocity", "i2")])
PEDAL_MOVE = np.dtype([("seconds", "f8"), ("controller", "i2"), ("value", "i2")])
CHORD_SECONDS = 0.035  # a note this soon after the last one is probably struck with it


@dataclass(frozen=True, eq=False)
class Grid:
    """The beats that a quantised file states, on which all its notes lie."""

    seconds: np.ndarray  # of each change of tempo, and of the end
    quarters: np.ndarray  # of the same
    times: tuple[tuple[float, tuple[int, int]], ...]  # the quarter at which each time signature begins, from 0


@dataclass(frozen=True, eq=False)
class Performance:
    """Notes sorted by onset, then pitch, and pedal movements by time. A release is of the key, not the sound."""

    notes: np.ndarray
    pedals: np.ndarray = field(default_factory=lambda: np.zeros(0, PEDAL_MOVE))
    grid: Grid | None = field(default=None, repr=False)

    @property
    def seconds(self) -> float:
        """When the last key is released."""
        return float(self.notes["release_seconds"].max(initial=0.0))

    @property
    def sustain(self) -> np.ndarray:
        """The movements of the sustain pedal alone."""
        return self.pedals[self.pedals["controller"] == SUSTAIN]

    def sustain_at(self, seconds: np.ndarray) -> np.ndarray:
        """The depth of the sustain pedal, from 0 to 127, at each of these times."""
        moves = self.sustain
        return np.concatenate([[0], moves["value"]])[np.searchsorted(moves["seconds"], seconds, "right")]


def make_performance(notes: np.ndarray, pedals: np.ndarray | None = None) -> Performance:
    """A performance from notes and pedal movements in any order."""
    pedals = np.zeros(0, PEDAL_MOVE) if pedals is None else pedals
    return Performance(
        notes[np.lexsort((notes["pitch"], notes["onset_seconds"]))],
        pedals[np.argsort(pedals["seconds"], kind="stable")],
    )


def chords(onset_seconds: np.ndarray) -> np.ndarray:
    """Number the groups of notes that were struck together."""
    return np.cumsum(np.diff(onset_seconds, prepend=-np.inf) > CHORD_SECONDS) - 1
