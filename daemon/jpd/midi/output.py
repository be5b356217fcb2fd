"""Sends messages at their times, and knows what it has left sounding."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable

from jpd.midi import messages as midi

_RELEASE_ALL, _SWEEP = b"release", b"sweep"  # in the schedule, in place of a message


class Output:
    """Times are on the monotonic clock, which the service shares. `run` is a thread; any other may call the rest."""

    def __init__(self, send: Callable[[bytes], None]) -> None:
        self._send = send
        self._changed = threading.Condition()
        self._schedule: deque[midi.Timed] = deque()
        self._keys: set[int] = set()
        self._pedals: set[int] = set()

    def schedule(self, messages: Iterable[midi.Timed]) -> None:
        """Add messages, in order, after those that are waiting."""
        with self._changed:
            self._schedule.extend(messages)
            self._changed.notify()

    def cut(self, seconds: float) -> None:
        """Drop what is due after this time, and then release every key and pedal."""
        with self._changed:
            while self._schedule and self._schedule[-1][0] > seconds:
                self._schedule.pop()
            self.schedule([(seconds, _RELEASE_ALL)])

    def sweep(self) -> None:
        """Release even what others, or an earlier process, left sounding."""
        with self._changed:
            self._schedule.appendleft((0.0, _SWEEP))
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._schedule.clear()
            self._release_all()

    def run(self) -> None:
        with self._changed:
            while True:
                wait = self._schedule[0][0] - time.monotonic() if self._schedule else None
                if wait is None or wait > 0:
                    self._changed.wait(wait)
                elif (message := self._schedule.popleft()[1]) == _RELEASE_ALL:
                    self._release_all()
                elif message == _SWEEP:
                    self._sweep()
                else:
                    self._play(message)

    def _play(self, message: bytes) -> None:
        number = message[1]
        if midi.is_press(message):
            if number in self._keys:
                self._send(midi.release(number))
            self._keys.add(number)
        elif midi.is_release(message):
            if number not in self._keys:  # a pause has released it already
                return
            self._keys.remove(number)
        else:
            (self._pedals.add if message[2] else self._pedals.discard)(number)
        self._send(message)

    def _release_all(self) -> None:
        for message in [*map(midi.release, self._keys), *(midi.control(pedal, 0) for pedal in self._pedals)]:
            self._play(message)

    def _sweep(self) -> None:
        """Every key on jpd's channel, one by one: some instruments ignore All Notes Off."""
        self._keys.clear()
        self._pedals.clear()
        for pitch in range(128):
            self._send(midi.release(pitch))
        for channel in range(16):
            for controller in (*midi.PEDALS, midi.ALL_NOTES_OFF, midi.ALL_SOUND_OFF):
                self._send(midi.control(controller, 0, channel))
