"""The MIDI driver, and ports that find their instrument again when it returns."""

import contextlib
import os
import sys
import threading
import time
import unicodedata
from typing import Any

import rtmidi

from jointpianist.errors import JpdError
from jpd.midi.clock import DriverClock
from jpd.midi.jack import JackWatch
from jpd.midi.messages import Timed

_APIS = {
    "alsa": rtmidi.API_LINUX_ALSA,
    "jack": rtmidi.API_UNIX_JACK,
    "coremidi": rtmidi.API_MACOSX_CORE,
    "winmm": rtmidi.API_WINDOWS_MM,
}
_NATIVE = {"darwin": "coremidi", "win32": "winmm"}.get(sys.platform, "alsa")
_REMEDIES = {
    "alsa": "for ALSA, run `sudo modprobe snd-seq` and join the audio group",
    "jack": "for JACK, start its server",
}
_LOOPBACK = "Midi Through"  # ALSA lists it first, and `--in midi` does not mean it


class Driver:
    """A backend that works on this computer."""

    def __init__(self, backend: str) -> None:
        os.environ.setdefault("JACK_NO_START_SERVER", "1")
        tried = (_NATIVE, "jack") if backend == "auto" else (backend,)
        compiled = [name for name in tried if _APIS[name] in rtmidi.get_compiled_api()]
        self.jack: JackWatch | None = None
        for name in compiled:
            self.api = _APIS[name]
            if self._works(name):
                return
        remedies = [_REMEDIES[name] for name in compiled if name in _REMEDIES] or ["try --backend auto"]
        raise JpdError(
            f"no MIDI driver ({' or '.join(tried)}): {'; '.join(remedies)}. `jpd demo` needs no driver or keyboard"
        )

    @property
    def alive(self) -> bool:
        return self.jack is None or self.jack.alive

    def free_name(self, direction: str) -> str:
        """JACK renames a client whose name is taken without saying to what, so choose one that is not."""
        name, number = f"jpd-{direction}", 1
        patience = time.monotonic() + 1.5  # a daemon that was just killed may still be letting go of it
        while self.jack and self.jack.peers(f"{name}:{direction}") is not None:
            if time.monotonic() < patience:
                time.sleep(0.1)
            else:
                number += 1
                name = f"jpd-{direction}-{number}"
        return name

    def close(self) -> None:
        if self.jack:
            self.jack.close()

    def _works(self, name: str) -> bool:
        if name == "jack":
            self.jack = JackWatch()
            return self.jack.alive
        try:
            rtmidi.MidiOut(self.api, "jpd").delete()
        except rtmidi.RtMidiError:
            return False
        return True


def list_ports(backend: str) -> tuple[list[str], list[str]]:
    """The names of the ports that `--in` and `--out` can use."""
    driver = Driver(backend)
    clients = rtmidi.MidiIn(driver.api, "jpd-ports-in"), rtmidi.MidiOut(driver.api, "jpd-ports-out")
    try:
        return clients[0].get_ports(), clients[1].get_ports()
    finally:
        for client in clients:
            client.delete()
        driver.close()


def _plain(name: str) -> str:
    """A name that was copied from a page may have other spaces, or its accents stored apart."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class _Port:
    def __init__(self, driver: Driver, wanted: str, direction: str, client_type: Any, **options: int) -> None:
        self._driver, self._wanted, self._direction = driver, wanted, direction
        name = driver.free_name(direction)
        self._own_name = f"{name}:{direction}"
        self._client = client_type(driver.api, name, **options)
        self._lock = threading.Lock()
        self._peer: str | None = None
        self._virtual = wanted == "virtual"
        if self._virtual:
            if driver.api == rtmidi.API_WINDOWS_MM:
                raise JpdError(f"Windows has no virtual ports: give --{direction} a name from `jpd ports`")
            self._client.open_virtual_port(direction)

    def scan(self) -> dict[str, Any]:
        """Connect or let go as the instrument comes and goes, and give the port's status."""
        if self._virtual:
            return {"name": self._own_name, "connected": True, "virtual": True, "peers": self._peers()}
        status: dict[str, Any] = {"virtual": False}
        try:
            self._follow_peer()
        except rtmidi.InvalidPortError:
            pass  # a port went while they were being listed; the next scan will do
        except rtmidi.RtMidiError:
            status["error"] = (
                f"the MIDI port {self._wanted!r} is busy: close the program that is using it, and jpd will connect"
            )
        return status | {"name": self._peer or self._wanted, "connected": self._peer is not None}

    def close(self) -> None:
        with self._lock:
            self._client.delete()

    def _peers(self) -> int | None:
        return self._driver.jack.peers(self._own_name) if self._driver.jack else None

    def _follow_peer(self) -> None:
        names = [name or "" for name in self._client.get_ports()]  # a port that has just gone may give None
        if self._peer is not None:
            if self._peer not in names or self._peers() == 0:
                with self._lock:
                    self._peer = None
                    self._client.close_port()
            return
        wanted = _plain(self._wanted)
        own = self._own_name.split(":")[0].replace(f"-{self._direction}", "-out" if self._direction == "in" else "-in")
        found = [name for name in names if wanted in _plain(name) and not name.startswith(f"{own}:")]
        if found:
            best = min(found, key=lambda name: (_plain(name) != wanted, name.startswith(_LOOPBACK)))
            with self._lock:
                self._client.open_port(index := names.index(best), self._direction)
                self._peer = best
                if self._client.get_ports()[index : index + 1] != [best]:  # ports open by number, and numbers shift
                    self._peer = None
                    self._client.close_port()


class InPort(_Port):
    """Polled, not called back: a callback would make the driver's thread wait for the GIL."""

    def __init__(self, driver: Driver, wanted: str) -> None:
        super().__init__(driver, wanted, "in", rtmidi.MidiIn, queue_size_limit=16384)
        # rtmidi gives the time since the previous message. On JACK that includes messages it was told to ignore,
        # whose share of the time would be lost.
        self._client.ignore_types(sysex=False, timing=False, active_sense=False)
        self._clock, self._polled = DriverClock(), time.monotonic()

    def poll(self, *, in_take: bool) -> list[Timed]:
        """What has arrived, spaced by the driver's clock and placed on the monotonic one."""
        messages: list[Timed] = []
        previous_poll, self._polled = self._polled, time.monotonic()
        while item := self._client.get_message():
            seconds = self._clock.place(item[1], previous_poll, time.monotonic(), reset=not (in_take or messages))
            messages.append((seconds, bytes(item[0])))
        return messages


class OutPort(_Port):
    def __init__(self, driver: Driver, wanted: str) -> None:
        super().__init__(driver, wanted, "out", rtmidi.MidiOut)

    def send(self, message: bytes) -> None:
        with self._lock:
            if self._driver.alive and (self._virtual or self._peer):
                with contextlib.suppress(rtmidi.RtMidiError):  # unplugged a moment ago; the next scan will see it
                    self._client.send_message(message)
