"""One key's or pedal's spans, joined from windows that overlap a little."""

import numpy as np

_SAME_FRAMES = 2.0  # two windows may place one strike this far apart


class Track:
    """Rows of onset, release and velocity, in frames. Each window is believed from its `seam` to the next one's."""

    def __init__(self, *, struck: bool) -> None:
        self._struck = struck  # a key, whose note counts only if its start is heard
        self.rows: list[list[float]] = []

    def add(self, spans: np.ndarray, seam: float, next_seam: float) -> None:
        for onset, release, velocity in spans.tolist():
            last = self.rows[-1] if self.rows else None
            if onset >= next_seam + _SAME_FRAMES or (release <= seam and onset < seam - _SAME_FRAMES):
                continue
            if onset < seam - _SAME_FRAMES:  # it was down already, and this window has heard more of it
                if last and last[1] >= seam - _SAME_FRAMES:
                    last[1] = release
                elif not self._struck:
                    self.rows.append([seam, release, velocity])
            elif last and onset - last[0] < _SAME_FRAMES:
                last[1] = max(release, last[0])
            else:
                if last:
                    last[1] = min(last[1], onset)
                self.rows.append([onset, release, velocity])
