"""What rtmidi does not tell of ALSA's sequencer: the subscriptions, which a device loses whenever it goes."""

import ctypes
import os
import re
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_void_p
from pathlib import Path

from rtmidi import _rtmidi

from jpd.midi.watch import Attachment, Watch

_OPEN_OUTPUT = 1
_SUBSCRIBERS = {"out": 0, "in": 1}  # SND_SEQ_QUERY_SUBS_READ and _WRITE
_ADDRESS = re.compile(r" (\d+):(\d+)$")  # client and port, with which rtmidi ends a name

Address = tuple[int, ...]


class AlsaWatch(Watch):
    """A client with no ports."""

    def __init__(self) -> None:
        self._alsa = alsa = ctypes.CDLL(_rtmidi.__file__)  # the libasound that rtmidi uses
        alsa.snd_seq_client_info_get_name.restype = c_char_p
        alsa.snd_seq_query_subscribe_get_addr.restype = ctypes.POINTER(ctypes.c_ubyte)
        self._sequencer = c_void_p()
        self._info = ctypes.create_string_buffer(alsa.snd_seq_client_info_sizeof())
        self._query = ctypes.create_string_buffer(alsa.snd_seq_query_subscribe_sizeof())
        self.alive = alsa.snd_seq_open(ctypes.byref(self._sequencer), b"default", _OPEN_OUTPUT, 0) >= 0
        if self.alive:
            alsa.snd_seq_set_client_name(self._sequencer, b"jpd")

    def peers(self, own: str) -> int | None:
        subscribers = self._subscribers(own)
        return None if subscribers is None else len(subscribers)

    def link(self, own: str, peer: str) -> Callable[[], bool]:
        return lambda: (subscribers := self._subscribers(own)) is None or _address(peer) in subscribers

    def attachment(self, peer: str) -> Attachment:
        found = self._alsa.snd_seq_get_any_client_info(self._sequencer, _address(peer)[0], self._info) >= 0
        if not found or (card := self._alsa.snd_seq_client_info_get_card(self._info)) < 0:
            return Attachment.PROGRAM
        return Attachment.USB if Path(f"/proc/asound/card{card}/usbid").exists() else Attachment.HARDWARE

    def lasting_name(self, peer: str) -> str:
        return _ADDRESS.sub("", peer)

    def close(self) -> None:
        if self.alive:
            self._alsa.snd_seq_close(self._sequencer)

    def _subscribers(self, own: str) -> list[Address] | None:
        alsa, query, (name, _, direction) = self._alsa, self._query, own.partition(":")
        if (client := self._own_client(name)) is None:
            return None
        alsa.snd_seq_query_subscribe_set_root(query, bytes((client, 0)))  # rtmidi gives a client one port
        alsa.snd_seq_query_subscribe_set_type(query, _SUBSCRIBERS[direction])
        found: list[Address] = []
        while True:
            alsa.snd_seq_query_subscribe_set_index(query, len(found))
            if alsa.snd_seq_query_port_subscribers(self._sequencer, query) < 0:
                return found
            found.append(tuple(alsa.snd_seq_query_subscribe_get_addr(query)[:2]))

    def _own_client(self, name: str) -> int | None:
        """Names may repeat, so it is known by its process too."""
        alsa, info = self._alsa, self._info
        alsa.snd_seq_client_info_set_client(info, c_int(-1))
        while alsa.snd_seq_query_next_client(self._sequencer, info) >= 0:
            ours = alsa.snd_seq_client_info_get_pid(info) == os.getpid()
            if ours and alsa.snd_seq_client_info_get_name(info) == name.encode():
                return int(alsa.snd_seq_client_info_get_client(info))
        return None


def _address(peer: str) -> Address:
    return tuple(map(int, found.groups())) if (found := _ADDRESS.search(peer)) else (-1, -1)
