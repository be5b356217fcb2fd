"""jpd's hand in a duet. It runs in the event loop, where a key takes a fraction of a millisecond and needs no model."""

from jointpianist.duet.accompanist import Accompanist
from jointpianist.duet.part import Part
from jpd.midi.clock import now
from jpd.midi.supervisor import Ports

COUNT_IN_SECONDS = 1.0  # before an introduction: a hand has to come back from the screen


class Duet:
    def __init__(self, ports: Ports, part: Part, *, wait: bool) -> None:
        self._ports, self._accompanist = ports, Accompanist(part, now() + COUNT_IN_SECONDS, wait=wait)
        self.begin()

    def begin(self) -> None:
        """Also for a port process that is new."""
        self._ports.send("duet", True)
        self._tell()

    def press(self, seconds: float, pitch: int, velocity: int, note_id: str | None) -> None:
        self._accompanist.press(seconds, pitch, velocity, note_id, now())
        self._tell()

    def release(self, seconds: float, pitch: int) -> None:
        self._accompanist.release(seconds, pitch)

    def hush(self) -> None:
        """Until the pianist begins again after a silence."""
        self._accompanist.hush(now())
        self._tell()

    def end(self) -> None:
        self.hush()
        self._ports.send("duet", False)

    def _tell(self) -> None:
        self._ports.send("accompany", [stroke[:5] for stroke in self._accompanist.strokes])
