"""What rtmidi does not tell of a driver. alsa.py, jack.py and windows.py each find out what they can."""

from collections.abc import Callable
from enum import IntEnum


class Attachment(IntEnum):
    """How a port reaches the computer. The higher, the likelier that it is the piano."""

    PROGRAM = 0  # or unknown
    HARDWARE = 1
    USB = 2


class Watch:
    """Knows nothing, which is enough for CoreMIDI: it mends a connection when its device returns.

    `own` is one of jpd's ports, such as "jpd-in:in". `peer` is another's, as rtmidi names it.
    """

    alive = True  # False once the driver has gone

    def is_taken(self, own: str) -> bool:
        """Whether the driver would refuse, or change, this name."""
        return False

    def peers(self, own: str) -> int | None:
        """How many ports are connected to this one, if that can be known."""
        return None

    def link(self, own: str, peer: str) -> Callable[[], bool]:
        """Called on connecting. The result says, at any later time, whether that connection still holds."""
        return lambda: True

    def attachment(self, peer: str) -> Attachment:
        return Attachment.PROGRAM

    def lasting_name(self, peer: str) -> str:
        """The name without the numbers that change when devices come and go."""
        return peer

    def close(self) -> None:
        pass
