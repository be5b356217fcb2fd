"""Ports that find their instrument, and find it again when it returns."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any

import rtmidi

from jointpianist.errors import JpdError
from jpd.midi.clock import DriverClock, now
from jpd.midi.driver import Driver, port_names
from jpd.midi.messages import Timed, is_playing, is_press
from jpd.midi.seeking import VIRTUAL, Offer, Seeker, names_to_keep

# RtMidi cannot close a WinMM input whose device has gone, and frees its buffers twice if it is asked again or deleted.
_never_to_be_freed: list[Any] = []


def list_ports(backend: str) -> tuple[list[str], list[str]]:
    """The names of the ports that `--in` and `--out` can use."""
    with contextlib.closing(Driver(backend)) as driver:
        return [offer.name for offer in driver.offers("in")], [offer.name for offer in driver.offers("out")]


class _Port:
    def __init__(self, driver: Driver, wanted: str, direction: str) -> None:
        self._driver, self._wanted, self._direction = driver, wanted, direction
        self._virtual, self._numbers_shift = wanted == VIRTUAL, driver.name == "winmm"
        if self._virtual and driver.name == "winmm":
            raise JpdError(f"Windows has no virtual ports: give --{direction} auto, or a name from `jpd ports`")
        self._client_name = driver.free_name(direction)
        self._own_name = f"{self._client_name}:{direction}"
        self._client = driver.client(direction, self._client_name)
        self._lock = threading.Lock()
        self._seeker = Seeker(wanted)
        self._peer: Offer | None = None
        self._linked: Callable[[], bool] = bool
        self._open = self._virtual
        if self._virtual:  # CoreMIDI shows a port without its client's name
            self._client.open_virtual_port(self._own_name if driver.name == "coremidi" else direction)

    def scan(self, beside: str = "", leaving: Callable[[], object] = bool) -> dict[str, Any]:
        """Connect or let go as instruments come and go, and give the port's status.

        A lost connection is always seen as such by one scan, however soon its instrument is back.
        `beside` names the keyboard. `leaving` is called before a working connection is given up for a better one.
        """
        if self._virtual:
            peers = self._driver.watch.peers(self._own_name)
            return {"name": self._own_name, "connected": True, "virtual": True, "peers": peers}
        status: dict[str, Any] = {"virtual": False}
        try:
            self._follow_peer(beside, leaving)
        except (rtmidi.InvalidPortError, rtmidi.NoDevicesError):
            pass  # a port went while they were being listed; the next scan will do
        except rtmidi.RtMidiError:
            status["error"] = (
                f"the MIDI port {self._wanted!r} is busy: close the program that is using it, and jpd will connect"
            )
        name = self._wanted if self._peer is None else self._identity(self._peer)
        return status | {"name": name, "connected": self._peer is not None}

    def names(self) -> list[str]:
        """Of the ports that this one could be given instead."""
        while True:
            with contextlib.suppress(rtmidi.InvalidPortError):  # one went while they were being listed
                return names_to_keep(self._offers(port_names(self._client)))

    def close(self) -> None:
        if self._peer:
            self._disconnect()
        with self._lock:
            self._open = False
            self._client.delete()

    def _identity(self, offer: Offer) -> str:
        """What stays the same for as long as the port is there."""
        return offer.lasting_name if self._numbers_shift else offer.name

    def _offers(self, names: list[str]) -> list[Offer]:
        own = self._client_name.replace(f"-{self._direction}", "-out" if self._direction == "in" else "-in")
        return [self._driver.offer(name) for name in names if name and not name.startswith(f"{own}:")]

    def _follow_peer(self, beside: str, leaving: Callable[[], object]) -> None:
        offers, present = self._offers(names := port_names(self._client)), None
        if self._peer:
            present = next((each for each in offers if self._identity(each) == self._identity(self._peer)), None)
            if not (present and self._linked()):
                return self._disconnect()
        best = self._seeker.choose(offers, present, beside)
        if not best and self._numbers_shift:  # the name may have been given with the number that it had then
            renumbered = self._driver.watch.lasting_name(self._wanted)
            best = present or next((each for each in offers if each.lasting_name == renumbered), None)
        if best is None or (present and self._identity(best) == self._identity(present)):
            return
        if present:
            leaving()
            self._disconnect()
        self._connect(best, names.index(best.name))

    def _connect(self, offer: Offer, number: int) -> None:
        self._linked = self._driver.watch.link(self._own_name, offer.name)
        with self._lock:
            self._client.open_port(number, self._direction)
            self._peer, self._open = offer, True
        if port_names(self._client)[number : number + 1] != [offer.name]:  # ports open by number, and numbers shift
            self._disconnect()

    def _disconnect(self) -> None:
        with self._lock:
            self._peer, self._open = None, False
            try:
                self._client.close_port()
            except rtmidi.RtMidiError:
                _never_to_be_freed.append(self._client)
                self._client = self._driver.client(self._direction, self._client_name)


class InPort(_Port):
    """Polled, not called back: a callback would make the driver's thread wait for the GIL."""

    def __init__(self, driver: Driver, wanted: str) -> None:
        super().__init__(driver, wanted, "in")
        self._clock, self._polled = DriverClock(packets=driver.name == "coremidi"), now()
        self._fresh = True  # the driver's clock begins anew with each connection

    def poll(self, *, in_take: bool) -> list[Timed]:
        """What has arrived, spaced by the driver's clock and placed on the shared one."""
        messages: list[Timed] = []
        previous_poll, self._polled = self._polled, now()
        while item := self._client.get_message():
            reset, self._fresh = self._fresh or not (in_take or messages), False
            messages.append((self._clock.place(item[1], previous_poll, now(), reset=reset), bytes(item[0])))
        if self._peer and any(is_playing(message) and is_press(message) for _, message in messages):
            self._seeker.played = self._peer.lasting_name
        return messages

    def _connect(self, offer: Offer, number: int) -> None:
        self._fresh = True
        super()._connect(offer, number)


class OutPort(_Port):
    def __init__(self, driver: Driver, wanted: str) -> None:
        super().__init__(driver, wanted, "out")

    def send(self, message: bytes) -> None:
        with self._lock:
            if self._driver.alive and self._open:
                with contextlib.suppress(rtmidi.RtMidiError):  # unplugged a moment ago; the next scan will see it
                    self._client.send_message(message)
