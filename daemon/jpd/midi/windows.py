"""What WinMM does not tell: that a device has gone. Its handles then stay open and silent, even after it returns."""

import ctypes
import re
import struct
import uuid
from collections.abc import Callable
from ctypes import c_int, c_uint32, c_void_p
from typing import Any

from jpd.midi.watch import Attachment, Watch

_AUDIO_CLASS = uuid.UUID("6994ad04-93ef-11d0-a3cc-00a0c9223196")  # KSCATEGORY_AUDIO, where MIDI devices are too
_FILTER = struct.Struct("<4I400s")  # CM_NOTIFY_FILTER: size, flags, type (0: an interface), reserved, the class
_REMOVAL = 1  # CM_NOTIFY_ACTION_DEVICEINTERFACEREMOVAL
_CALLBACK = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(c_uint32, c_void_p, c_void_p, c_int, c_void_p, c_uint32)


class WindowsWatch(Watch):
    """Plug and Play does not say which WinMM port a device was, so any removal has the ports opened again."""

    def __init__(self) -> None:
        self._libraries: Any = vars(ctypes)["windll"]
        self._removals = 0
        self._callback, self._registration = _CALLBACK(self._on_change), c_void_p()
        wanted = ctypes.create_string_buffer(_FILTER.pack(_FILTER.size, 0, 0, 0, _AUDIO_CLASS.bytes_le))
        self._libraries.cfgmgr32.CM_Register_Notification(
            wanted, None, self._callback, ctypes.byref(self._registration)
        )
        self._libraries.winmm.timeBeginPeriod(1)  # ms. Otherwise a thread that waits for a note wakes up to 15.6 late

    def link(self, own: str, peer: str) -> Callable[[], bool]:
        removals = self._removals
        return lambda: self._removals == removals

    def attachment(self, peer: str) -> Attachment:
        return Attachment.PROGRAM if peer.startswith("Microsoft ") else Attachment.HARDWARE  # its own synthesiser

    def lasting_name(self, peer: str) -> str:
        return re.sub(r" \d+$", "", peer)  # rtmidi adds the port's place in the list

    def close(self) -> None:
        self._libraries.winmm.timeEndPeriod(1)
        if self._registration:
            self._libraries.cfgmgr32.CM_Unregister_Notification(self._registration)

    def _on_change(self, _registration: int, _context: int, action: int, _details: int, _size: int) -> int:
        self._removals += action == _REMOVAL
        return 0
