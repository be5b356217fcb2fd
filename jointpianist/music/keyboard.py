"""From the raw MIDI that a keyboard sends to key presses and pedal movements."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, SOFT, SOSTENUTO, SUSTAIN, Performance

LAYER_SECONDS = 0.02  # no finger strikes a key twice within this; a layered sound sends its copies sooner
SHORTEST_SECONDS = 0.01  # given to a note of no length, which every player would otherwise drop

_OVERLAP_SECONDS = 4.0  # the longest note in a chain of repeated ones that each overlap the next
_NOTE_OFF, _NOTE_ON, _CONTROL = 0x80, 0x90, 0xB0
_CHANNELS = 16
_RESET_CONTROLLERS = 121
_ALL_NOTES_OFF = frozenset({120, 123, 124, 125, 126, 127})  # the mode messages silence a channel too
_SYSTEM_RESET = b"\xff"


@dataclass(slots=True, eq=False, repr=False)
class _Press:
    """Channels are bits, not sets: a long take has 100,000 presses, and the garbage collector stops to visit sets."""

    onset_seconds: float
    pitch: int
    velocity: int
    channels: int  # that still hold the key
    let_go: int = 0  # and those that no longer do
    release_seconds: float | None = None
    struck_again: bool = False  # the key was down already, so the earlier note's off may yet come
    unsettled: "_Press | None" = None  # the note before, if the off that ended it may not have been its own
    off_first: bool = False  # an off came at its onset, just before it. If no other comes, that was its own


class Keyboard:
    """The state of 128 keys and three pedals. All channels are the one instrument.

    A key struck while it is down ends the earlier note. A note-off with no note-on is ignored, and so is every
    message that is not a key, a pedal or a reset. A pedal is as deep as any channel has it, and its value is
    kept only where it changes.
    """

    def __init__(self) -> None:
        self._presses: list[_Press] = []  # by onset, then pitch
        self._down: dict[int, _Press] = {}
        self._last: dict[int, _Press] = {}
        self._moves: list[tuple[float, int, int]] = []
        self._moves_of: dict[int, list[tuple[float, int, int]]] = {SUSTAIN: [], SOSTENUTO: [], SOFT: []}
        self._depths = {pedal: [0] * _CHANNELS for pedal in self._moves_of}
        self._stray_offs: dict[int, tuple[float, int]] = {}  # for each pitch the last, with its channel
        self._seconds = -np.inf

    @property
    def presses(self) -> int:
        """How many notes have been played."""
        return len(self._presses)

    @property
    def keys_down(self) -> frozenset[int]:
        """The pitches of the keys that are held now."""
        return frozenset(self._down)

    def feed(self, seconds: float, message: bytes) -> None:
        """Take one whole MIDI message. A time earlier than the last one counts as the same time."""
        if seconds > self._seconds:
            self._seconds = seconds
        if len(message) < 3:
            if message == _SYSTEM_RESET:
                self._depths = {pedal: [0] * _CHANNELS for pedal in self._moves_of}
                self._control(_RESET_CONTROLLERS, 0, 0)
                for pitch in list(self._down):
                    self._end(pitch)
            return
        kind, channel, number, value = message[0] & 0xF0, message[0] & 0x0F, message[1], min(message[2], 127)
        if number > 127:
            return
        if kind == _NOTE_ON and value:
            self._strike(number, value, channel)
        elif kind in (_NOTE_ON, _NOTE_OFF):
            self._release(number, channel)
        elif kind == _CONTROL:
            self._control(number, value, channel)

    def performance(self, now: float, start: int = 0) -> Performance:
        """The notes from index `start` on, with the pedals as they stood and moved since. Held keys end at `now`."""
        rows = []
        for press in self._presses[start:]:
            release = press.release_seconds
            if release is None:
                release = press.onset_seconds if press.off_first else now
            if release <= press.onset_seconds:
                release = press.onset_seconds + SHORTEST_SECONDS
            rows.append((press.onset_seconds, release, press.pitch, press.velocity))
        moves = self._moves_since(rows[0][0] if rows else now) if start else self._moves
        return Performance(np.array(rows, PLAYED_NOTE), np.array(moves, PEDAL_MOVE))

    def _moves_since(self, seconds: float) -> list[tuple[float, int, int]]:
        standing = [moves[at - 1] for moves in self._moves_of.values() if (at := bisect_left(moves, (seconds,)))]
        return sorted(standing) + self._moves[bisect_left(self._moves, seconds, key=lambda move: move[0]) :]

    def _strike(self, pitch: int, velocity: int, channel: int) -> None:
        last = self._last.get(pitch)
        if last is not None and self._is_a_copy(last, channel):
            last.velocity = max(last.velocity, velocity)
            last.struck_again |= bool(last.channels & 1 << channel)  # two voices in unison, each with an off of its own
            last.channels |= 1 << channel
            last.release_seconds = None
            self._down[pitch] = last
            return
        press = _Press(self._seconds, pitch, velocity, 1 << channel)
        press.off_first = self._stray_offs.get(pitch) == (self._seconds, channel)
        if last is not None and last.off_first and pitch in self._down:
            last.release_seconds = last.onset_seconds
        elif pitch in self._down:
            press.struck_again = True
            self._end(pitch)
        elif last is not None and last.struck_again and self._seconds - last.onset_seconds < _OVERLAP_SECONDS:
            press.struck_again, press.unsettled = True, last
        self._down[pitch] = self._last[pitch] = press
        at = len(self._presses)
        while at and (before := self._presses[at - 1]).onset_seconds == self._seconds and before.pitch > pitch:
            at -= 1
        self._presses.insert(at, press)

    def _is_a_copy(self, last: _Press, channel: int) -> bool:
        """A channel that has let the key go strikes it anew, however soon: a stalled driver delivers a burst."""
        since = self._seconds - last.onset_seconds
        return since < LAYER_SECONDS and not (since > 0 and last.let_go & 1 << channel)

    def _release(self, pitch: int, channel: int) -> None:
        press = self._down.get(pitch)
        if press is not None:
            press.channels &= ~(1 << channel)
            press.let_go |= 1 << channel
            if not press.channels:
                self._end(pitch)
        elif (press := self._last.get(pitch)) is not None and press.struck_again:
            # Notes overlapped, and each off that was taken for one's belonged to the note before.
            press.release_seconds, press.struck_again = self._seconds, False
            while press.unsettled is not None:
                press.unsettled.release_seconds = press.onset_seconds
                press = press.unsettled
        else:
            self._stray_offs[pitch] = self._seconds, channel

    def _end(self, pitch: int) -> None:
        self._down.pop(pitch).release_seconds = self._seconds

    def _control(self, controller: int, value: int, channel: int) -> None:
        if (moves := self._moves_of.get(controller)) is not None:
            self._depths[controller][channel] = value
            if (value := max(self._depths[controller])) != (moves[-1][2] if moves else 0):
                moves.append((self._seconds, controller, value))
                self._moves.append(moves[-1])
        elif controller == _RESET_CONTROLLERS:
            for pedal in self._moves_of:
                self._control(pedal, 0, channel)
        elif controller in _ALL_NOTES_OFF:
            for pitch in list(self._down):
                self._release(pitch, channel)
