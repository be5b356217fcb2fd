"""What rtmidi does not tell of JACK: that the server has gone, and who is connected to a port."""

import ctypes
from ctypes import c_char_p, c_int, c_void_p

from rtmidi import _rtmidi

_NO_START_SERVER = 1
_SHUTDOWN_CALLBACK = ctypes.CFUNCTYPE(None, c_void_p)


class JackWatch:
    """A client that is never activated, so that the server does not wake it for each period."""

    def __init__(self) -> None:
        # Symbols are looked up through rtmidi, whose wheels bring a libjack of their own.
        self._jack = jack = ctypes.CDLL(_rtmidi.__file__)
        jack.jack_client_open.restype, jack.jack_client_open.argtypes = c_void_p, [c_char_p, c_int, c_void_p]
        jack.jack_port_by_name.restype, jack.jack_port_by_name.argtypes = c_void_p, [c_void_p, c_char_p]
        jack.jack_port_connected.argtypes = jack.jack_client_close.argtypes = [c_void_p]
        jack.jack_on_shutdown.argtypes = [c_void_p, _SHUTDOWN_CALLBACK, c_void_p]
        self._client = jack.jack_client_open(b"jpd", _NO_START_SERVER, None)
        self.alive = bool(self._client)
        self._on_shutdown = _SHUTDOWN_CALLBACK(lambda _: setattr(self, "alive", False))
        if self.alive:
            jack.jack_on_shutdown(self._client, self._on_shutdown, None)

    def peers(self, port_name: str) -> int | None:
        """How many ports are connected to this one; None if there is no such port."""
        port = self._jack.jack_port_by_name(self._client, port_name.encode())
        return int(self._jack.jack_port_connected(port)) if port else None

    def close(self) -> None:
        if self.alive:
            self._jack.jack_client_close(self._client)
