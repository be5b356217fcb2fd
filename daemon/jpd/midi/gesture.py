"""Noticing a few keys tapped in order."""

TAP_SECONDS = 1.0  # the longest wait between two taps


class Gesture:
    def __init__(self, pitches: tuple[int, ...]) -> None:
        self._pitches = pitches
        self._tapped_seconds = 0.0
        self.taps = 0  # how many of its keys have been heard
        self.before = (0, 0)  # at its first tap: the journal's size, and how many messages were untold

    @property
    def complete(self) -> bool:
        return 0 < self.taps == len(self._pitches)

    def press(self, seconds: float, pitch: int, keys_down: set[int]) -> None:
        """Keys tapped while others are held are music."""
        self.wait(seconds)
        if not self._pitches or keys_down - set(self._pitches):
            self.taps = 0
        elif not self.complete and pitch == self._pitches[self.taps]:
            self.taps += 1
        else:
            self.taps = int(pitch == self._pitches[0])
        self._tapped_seconds = seconds

    def wait(self, seconds: float) -> None:
        if seconds - self._tapped_seconds > TAP_SECONDS:
            self.taps = 0
