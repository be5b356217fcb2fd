"""The MIDI driver, and the ports that it offers."""

import os
import sys
import time
from typing import Any

import rtmidi

from jointpianist.errors import JpdError
from jpd.midi.alsa import AlsaWatch
from jpd.midi.jack import JackWatch
from jpd.midi.seeking import Offer
from jpd.midi.watch import Watch
from jpd.midi.windows import WindowsWatch

_BACKENDS: dict[str, tuple[int, type[Watch]]] = {
    "alsa": (rtmidi.API_LINUX_ALSA, AlsaWatch),
    "jack": (rtmidi.API_UNIX_JACK, JackWatch),
    "coremidi": (rtmidi.API_MACOSX_CORE, Watch),
    "winmm": (rtmidi.API_WINDOWS_MM, WindowsWatch),
}
_NATIVE = {"darwin": "coremidi", "win32": "winmm"}.get(sys.platform, "alsa")
_REMEDIES = {
    "alsa": "for ALSA, run `sudo modprobe snd-seq` and join the audio group",
    "jack": "for JACK, start its server",
}


class Driver:
    """A backend that works on this computer."""

    def __init__(self, backend: str) -> None:
        os.environ.setdefault("JACK_NO_START_SERVER", "1")
        tried = (_NATIVE, "jack") if backend == "auto" else (backend,)
        compiled = [name for name in tried if _BACKENDS[name][0] in rtmidi.get_compiled_api()]
        for name in compiled:
            self.name, self.api, self.watch = name, _BACKENDS[name][0], _BACKENDS[name][1]()
            if self.alive and (name == "jack" or self._makes_clients()):
                return
            self.close()
        remedies = [_REMEDIES[name] for name in compiled if name in _REMEDIES] or ["try --backend auto"]
        raise JpdError(
            f"no MIDI driver ({' or '.join(tried)}): {'; '.join(remedies)}. `jpd demo` needs no driver or keyboard"
        )

    @property
    def alive(self) -> bool:
        return self.watch.alive

    def client(self, direction: str, name: str) -> Any:
        if direction == "out":
            return rtmidi.MidiOut(self.api, name)
        client = rtmidi.MidiIn(self.api, name, queue_size_limit=16384)
        # rtmidi gives the time since the previous message. On JACK that includes messages it was told to ignore,
        # whose share of the time would be lost.
        client.ignore_types(sysex=False, timing=False, active_sense=False)
        return client

    def free_name(self, direction: str) -> str:
        """JACK renames a client whose name is taken without saying to what, so choose one that is not."""
        name, number = f"jpd-{direction}", 1
        patience = time.perf_counter() + 1.5  # a daemon that was just killed may still be letting go of it
        while self.watch.is_taken(f"{name}:{direction}"):
            if time.perf_counter() < patience:
                time.sleep(0.1)
            else:
                number += 1
                name = f"jpd-{direction}-{number}"
        return name

    def offer(self, name: str) -> Offer:
        return Offer(name, self.watch.lasting_name(name), self.watch.attachment(name))

    def offers(self, direction: str) -> list[Offer]:
        client = self.client(direction, f"jpd-ports-{direction}")
        try:
            return [self.offer(name) for name in port_names(client) if name]
        finally:
            client.delete()

    def close(self) -> None:
        self.watch.close()

    def _makes_clients(self) -> bool:
        try:
            self.client("out", "jpd").delete()
        except rtmidi.RtMidiError:
            return False
        return True


def port_names(client: Any) -> list[str]:
    """By port number; "" for one that has just gone.

    They are UTF-8 everywhere. Left to itself, python-rtmidi reads them as MacRoman on macOS and Latin-1 on Windows.
    """
    return [name or "" for name in client.get_ports(encoding="utf-8")]
