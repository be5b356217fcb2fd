"""The notes of a duet. Unlike a rendering's, their times change until the moment they are sent."""

import math
from collections import deque
from collections.abc import Iterable

from jpd.midi import messages as midi

Note = tuple[int, float, float, int, int]  # a number of its own, onset and release in seconds, pitch, velocity


class Lane:
    """It is told all the notes that are sounding or to come, each time in place of the last.

    Whoever tells it cannot know what went out meanwhile. So a number is struck once, however often it is told, and a
    key that is down goes up when its number is left out. Every note has its release: a service that stalls leaves none.
    """

    def __init__(self) -> None:
        self._waiting: deque[tuple[float, bool, int, bytes]] = deque()  # seconds, is a press, number, message
        self._struck: set[int] = set()
        self._down: dict[int, int] = {}  # by pitch, the note that holds it

    @property
    def due(self) -> float:
        return self._waiting[0][0] if self._waiting else math.inf

    def replace(self, notes: Iterable[Note]) -> None:
        told, waiting = set(), []
        for number, onset, release, pitch, velocity in notes:
            told.add(number)
            if number not in self._struck:
                waiting.append((onset, True, number, midi.press(pitch, velocity)))
            waiting.append((max(release, onset + 0.001), False, number, midi.release(pitch)))
        waiting += [(0.0, False, n, midi.release(pitch)) for pitch, n in self._down.items() if n not in told]
        self._waiting, self._struck = deque(sorted(waiting)), self._struck & told

    def pop(self) -> bytes | None:
        """The message that is due, unless it would release a key that a later note has taken."""
        _, is_press, number, message = self._waiting.popleft()
        if is_press:
            self._struck.add(number)
            self._down[message[1]] = number
        elif self._down.get(message[1]) == number:
            del self._down[message[1]]
        else:
            return None
        return message
