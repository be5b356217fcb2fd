"""The driver's time, which is exact but only relative, on the monotonic clock."""

SLACK_SECONDS = 0.05  # more than lies between two polls


class DriverClock:
    def __init__(self) -> None:
        self._seconds = 0.0

    def place(self, delta_seconds: float, earliest: float, latest: float, *, reset: bool) -> float:
        """The time of a message that came this long after the last, and is known to have come between two polls.

        The two clocks drift apart. `reset` takes up the difference at once, for a moment when nobody is playing.
        Without it the message moves no more than it must, so that a long take never gets a hiccup.
        """
        slack = 0.0 if reset else SLACK_SECONDS
        self._seconds = min(max(self._seconds + delta_seconds, earliest - slack), latest + slack)
        return self._seconds
