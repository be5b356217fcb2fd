"""What rtmidi does not tell of JACK: that the server has gone, and who is connected to a port."""

import ctypes
import re
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_void_p

from rtmidi import _rtmidi

from jpd.midi.watch import Attachment, Watch

_NO_START_SERVER = 1
_IS_PHYSICAL = 4
_SHUTDOWN_CALLBACK = ctypes.CFUNCTYPE(None, c_void_p)


class JackWatch(Watch):
    """A client that is never activated, so that the server does not wake it for each period."""

    def __init__(self) -> None:
        # Symbols are looked up through rtmidi, whose wheels bring a libjack of their own.
        self._jack = jack = ctypes.CDLL(_rtmidi.__file__)
        jack.jack_client_open.restype, jack.jack_client_open.argtypes = c_void_p, [c_char_p, c_int, c_void_p]
        jack.jack_port_by_name.restype, jack.jack_port_by_name.argtypes = c_void_p, [c_void_p, c_char_p]
        jack.jack_port_connected.argtypes = jack.jack_port_flags.argtypes = jack.jack_client_close.argtypes = [c_void_p]
        jack.jack_port_connected_to.argtypes = [c_void_p, c_char_p]
        jack.jack_on_shutdown.argtypes = [c_void_p, _SHUTDOWN_CALLBACK, c_void_p]
        self._client = jack.jack_client_open(b"jpd", _NO_START_SERVER, None)
        self.alive = bool(self._client)
        self._on_shutdown = _SHUTDOWN_CALLBACK(lambda _: setattr(self, "alive", False))
        if self.alive:
            jack.jack_on_shutdown(self._client, self._on_shutdown, None)

    def is_taken(self, own: str) -> bool:
        return self._port(own) is not None

    def peers(self, own: str) -> int | None:
        return int(self._jack.jack_port_connected(port)) if (port := self._port(own)) else None

    def link(self, own: str, peer: str) -> Callable[[], bool]:
        return lambda: bool((port := self._port(own)) and self._jack.jack_port_connected_to(port, peer.encode()))

    def attachment(self, peer: str) -> Attachment:
        physical = (port := self._port(peer)) and self._jack.jack_port_flags(port) & _IS_PHYSICAL
        return Attachment.HARDWARE if physical else Attachment.PROGRAM

    def lasting_name(self, peer: str) -> str:
        return re.sub(r" \[\d+\]", "", peer)  # a2jmidid puts ALSA's client number there

    def close(self) -> None:
        if self.alive:
            self._jack.jack_client_close(self._client)

    def _port(self, name: str) -> int | None:
        return self._jack.jack_port_by_name(self._client, name.encode())
