"""The clock that all of jpd's processes share, and the driver's time, which is exact but only relative, on it."""

import math
import time

SLACK_SECONDS = 0.05  # more than lies between two polls

# On Linux and macOS this is time.monotonic. On Windows, before Python 3.13, that one ticks every 15.6 ms.
now = time.perf_counter


class DriverClock:
    """`packets`: the driver is CoreMIDI, for which rtmidi repeats a packet's delta with each message in it."""

    def __init__(self, *, packets: bool = False) -> None:
        self._packets = packets
        self._seconds = 0.0
        self._last_delta = self._last_earliest = math.nan

    def place(self, delta_seconds: float, earliest: float, latest: float, *, reset: bool) -> float:
        """The time of a message that came this long after the last, and is known to have come between two polls.

        The two clocks drift apart. `reset` takes up the difference at once, for a moment when nobody is playing.
        Without it the message moves no more than it must, so that a long take never gets a hiccup.
        """
        if not self._shares_a_packet(delta_seconds, earliest, latest):
            slack = 0.0 if reset else SLACK_SECONDS
            self._seconds = min(max(self._seconds + delta_seconds, earliest - slack), latest + slack)
        self._last_delta, self._last_earliest = delta_seconds, earliest
        return self._seconds

    def _shares_a_packet(self, delta_seconds: float, earliest: float, latest: float) -> bool:
        """Fingers never repeat a delta to the nanosecond. A sequencer does, but its messages arrive that far apart."""
        too_soon = earliest == self._last_earliest or delta_seconds > 2 * (latest - self._last_earliest)
        return self._packets and delta_seconds == self._last_delta and too_soon
