"""The take that is being played, and takes made of a journal or of someone's file."""

from typing import Any

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import performance_bytes
from jointpianist.music.keyboard import Keyboard
from jointpianist.music.performance import Performance
from jpd.midi import journal
from jpd.midi.clock import now
from jpd.midi.messages import Timed
from jpd.takes.store import Details, local_time

WINDOW_NOTES = 256
_LAST_KEYS_SECONDS = 0.5  # how long keys that were down at a crash are taken to have been held


class OpenTake:
    def __init__(self, name: str, started: float, origin: float) -> None:
        self.id, self.origin = name, origin
        self.keyboard = Keyboard()
        self.journal = bytearray(journal.header(started))  # a copy, in case the disk has refused the port process
        self.hints: dict[str, Any] = {}  # replaced at each correction, never altered
        self._last_seconds = 0.0

    @property
    def seconds(self) -> float:
        return max(now() - self.origin, self._last_seconds)

    def feed(self, messages: list[Timed]) -> None:
        self.journal += journal.records(messages)
        for seconds, message in messages:
            self.keyboard.feed(seconds, message)
            self._last_seconds = seconds

    def performance(self, start: int = 0) -> Performance:
        return self.keyboard.performance(self.seconds, start)

    def opening(self, notes: int) -> Performance:
        """Keys that are still down get one length, so that the same notes have the same readings a moment later."""
        last = self.performance(max(self.keyboard.presses - 1, 0)).notes["onset_seconds"].max(initial=0)
        whole = self.keyboard.performance(float(last) + 0.5)
        return Performance(whole.notes[:notes], whole.pedals)

    def window(self) -> Performance:
        return self.performance(max(self.keyboard.presses - WINDOW_NOTES, 0))


def take_of_journal(data: bytes, hints: dict[str, Any] | None = None) -> tuple[bytes, Details] | None:
    """A take's MIDI file and details; None if the journal holds no note."""
    started, messages = journal.read_journal(data)
    keyboard, seconds = Keyboard(), 0.0
    for seconds, message in messages:
        keyboard.feed(seconds, message)
    performance = keyboard.performance(seconds + _LAST_KEYS_SECONDS)
    if not len(performance.notes):
        return None
    hints, notes = dict(hints or {}), len(performance.notes)
    if taps := [press for press in hints.pop("beat_one", []) if press < notes]:  # a power cut may lose the last notes
        hints["beat_one"] = taps
    details = Details(started=local_time(started), seconds=round(performance.seconds, 3), notes=notes, hints=hints)
    return performance_bytes(performance), details


def from_first_note(performance: Performance) -> Performance:
    """Without the silence at its start."""
    if not len(performance.notes):
        raise JpdError("the MIDI file has no notes")
    notes, pedals = performance.notes.copy(), performance.pedals.copy()
    first = notes["onset_seconds"][0]
    notes["onset_seconds"] -= first
    notes["release_seconds"] -= first
    pedals["seconds"] = np.maximum(pedals["seconds"] - first, 0)
    return Performance(notes, pedals)
