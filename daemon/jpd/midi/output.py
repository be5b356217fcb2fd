"""Sends messages at their times, and knows what it has left sounding."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable

from jpd.midi import messages as midi
from jpd.midi.clock import now
from jpd.midi.lane import Lane, Note

_RELEASE_ALL = b"release"  # in the schedule, in place of a message
_SILENCERS = (*midi.PEDALS, midi.ALL_NOTES_OFF, midi.ALL_SOUND_OFF)
# Every key on jpd's channel, from the middle outwards, because some instruments ignore All Notes Off.
_SWEEP = (
    *(midi.release(pitch) for pitch in sorted(range(128), key=lambda pitch: abs(pitch - 64))),
    *(midi.control(controller, 0, channel) for channel in range(1, 16) for controller in _SILENCERS),
)
SWEEP_STEP_SECONDS = 0.002  # half of what a MIDI cable carries. ALSA drops what overflows a queue of 200


class Output:
    """Times are on the clock that the service shares. `run` is a thread; any other may call the rest."""

    def __init__(self, send: Callable[[bytes], None]) -> None:
        self._send = send
        self._changed = threading.Condition()
        self._schedule: deque[midi.Timed] = deque()
        self._lane = Lane()
        self._keys: set[int] = set()
        self._pedals: set[int] = set()
        self._sweeping: deque[bytes] = deque()
        self._swept_seconds = 0.0

    @property
    def quiet(self) -> bool:
        """Nothing is down, and nothing is still to be sent."""
        with self._changed:
            return not (self._keys or self._pedals or self._schedule or self._sweeping or self._lane.due < math.inf)

    def releases(self) -> list[bytes]:
        """For the keys and pedals that are down."""
        with self._changed:
            return [*map(midi.release, sorted(self._keys)), *(midi.control(pedal, 0) for pedal in sorted(self._pedals))]

    def schedule(self, messages: Iterable[midi.Timed]) -> None:
        """Add messages, in order, after those that are waiting."""
        with self._changed:
            self._schedule.extend(messages)
            self._changed.notify()

    def accompany(self, notes: Iterable[Note]) -> None:
        """Put these in place of a duet's other notes."""
        with self._changed:
            self._lane.replace(notes)
            self._changed.notify()

    def cut(self, seconds: float) -> None:
        """Drop what is due after this time, and then release every key and pedal."""
        with self._changed:
            while self._schedule and self._schedule[-1][0] > seconds:
                self._schedule.pop()
            self.schedule([(seconds, _RELEASE_ALL)])

    def let_go(self) -> None:
        """Release what is down, and play on."""
        with self._changed:
            self._release_all()

    def sweep(self, known: Iterable[bytes] = ()) -> None:
        """Release even what others, or an earlier process, left sounding, beginning with what is `known` to be."""
        with self._changed:
            at_once = [*self.releases(), *known, *(midi.control(controller, 0) for controller in _SILENCERS)]
            self._lane.replace([])
            self._keys.clear()
            self._pedals.clear()
            for message in dict.fromkeys(at_once):
                self._send(message)
            self._sweeping = deque(message for message in _SWEEP if message not in at_once)
            self._swept_seconds = now() + len(at_once) * SWEEP_STEP_SECONDS
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._schedule.clear()
            self._lane = Lane()
            self._release_all()

    def run(self) -> None:
        with self._changed:
            while True:
                due = self._schedule[0][0] if self._schedule else math.inf
                sweep_due = self._swept_seconds + SWEEP_STEP_SECONDS if self._sweeping else math.inf
                if (wait := min(due, self._lane.due, sweep_due) - now()) > 0:
                    self._changed.wait(None if wait == math.inf else wait)
                elif sweep_due < min(due, self._lane.due):
                    self._sweep_on()
                elif self._lane.due < due:
                    if message := self._lane.pop():
                        self._play(message)
                elif (message := self._schedule.popleft()[1]) == _RELEASE_ALL:
                    self._release_all()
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
        for message in self.releases():
            self._play(message)

    def _sweep_on(self) -> None:
        """Playing may have begun again. What it holds is spared, also on an instrument that ignores channels."""
        message, self._swept_seconds = self._sweeping.popleft(), now()
        if not (message[1] in self._keys if midi.is_release(message) else self._keys or self._pedals):
            self._send(message)
