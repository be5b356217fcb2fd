"""Telling jpd's own output, sent back by the instrument, from the pianist's playing."""

import threading
from collections import deque
from dataclasses import dataclass, field

from jpd.midi.messages import is_press, is_release

ECHO_SECONDS = 0.6  # the slowest echo: player pianos delay what they receive by half a second
_EVIDENCE = 8  # notes


@dataclass
class _Sent:
    seconds: float
    content: tuple[int, ...]
    pressed: bool
    channels: set[int] = field(default_factory=set)  # on which it has come back: a layered sound returns it twice


def _content(message: bytes) -> tuple[int, ...]:
    """What an echo keeps. It may change the channel, and the form of a release."""
    return (message[1],) if is_release(message) else (message[0] & 0xF0, message[1], message[2])


class EchoFilter:
    """An echo has the pitch and velocity of something just sent. One thread tells it what was sent, another asks."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._recent: deque[_Sent] = deque()
        self._came_back: deque[bool] = deque(maxlen=_EVIDENCE)
        self._echoed_down: set[tuple[int, int]] = set()  # channel, pitch

    def sent(self, seconds: float, message: bytes) -> None:
        with self._lock:
            self._forget(seconds)
            self._recent.append(_Sent(seconds, _content(message), is_press(message)))

    def doubt(self) -> None:
        """It may be another instrument from now on."""
        with self._lock:
            self._came_back.clear()

    def is_echo(self, seconds: float, message: bytes, *, in_take: bool) -> bool:
        with self._lock:
            self._forget(seconds)
            channel, content = message[0] & 0x0F, _content(message)
            key = (channel, message[1])
            if is_release(message) and key not in self._echoed_down:
                return False
            source = next((s for s in self._recent if s.content == content and channel not in s.channels), None)
            if source is None:
                return False
            if source.pressed and not source.channels:
                self._came_back.append(True)
            source.channels.add(channel)
            if is_release(message):
                self._echoed_down.remove(key)
                return True
            # On an instrument that does not echo, this is a pianist who plays along and happens to match.
            if in_take and len(self._came_back) == _EVIDENCE and sum(self._came_back) < _EVIDENCE / 2:
                return False
            if is_press(message):
                self._echoed_down.add(key)
            return True

    def _forget(self, seconds: float) -> None:
        while self._recent and seconds - self._recent[0].seconds > ECHO_SECONDS:
            if (old := self._recent.popleft()).pressed and not old.channels:
                self._came_back.append(False)
