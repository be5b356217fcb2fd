"""The port process. It stays small, so that nothing can make it late. The service starts it again if it dies."""

import contextlib
import faulthandler
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from jointpianist.errors import JpdError
from jpd.core.folder import DataFolder
from jpd.core.pipes import Parent, start_thread
from jpd.midi.clock import now
from jpd.midi.driver import Driver
from jpd.midi.echo import EchoFilter
from jpd.midi.file_ports import Recording, Replay, file_of
from jpd.midi.messages import is_playing
from jpd.midi.output import Output
from jpd.midi.ports import InPort, OutPort
from jpd.midi.recorder import Recorder
from jpd.midi.seeking import AUTO, SPEAKERS, VIRTUAL, names_to_keep
from jpd.midi.sounding import Sounding
from jpd.midi.speakers import OWN_KEYS, Speakers

_POLL_SECONDS, _IDLE_POLL_SECONDS = 0.004, 0.04  # they delay the journal and the transcript, not a note's time
_KEEN_POLL_SECONDS = 0.001  # where a key is to be sounded, or jpd's hand may be waiting for it
_SCAN_SECONDS = 0.5
_HUNG_SECONDS = 10
_IN_FLIGHT_SECONDS = 5  # a release that was sent this soon before the instrument was missed may not have reached it
_FLUSH_SECONDS = 0.1  # for the driver to pass on the last releases


class PortProcess:
    def __init__(
        self,
        tell: Callable[..., None],
        *,
        in_port: str,
        out_port: str,
        backend: str,
        data: Path,
        silence: float,
        gestures: dict[str, tuple[int, ...]],
        sweep: bool,
        soundfont: Path | None,
    ) -> None:
        self._tell, self._soundfont = tell, soundfont
        self._wanted = {"in": in_port, "out": out_port}
        self._driver = None if file_of(in_port) and (file_of(out_port) or out_port == SPEAKERS) else Driver(backend)
        self._in, self._out = self._open_in(in_port), self._open_out(out_port)
        self._recorder = Recorder(DataFolder(data), silence, gestures, tell)
        self._echo = EchoFilter()
        self._output = Output(self._send)
        self._status: dict[str, dict[str, Any]] = {}
        self._sounding = Sounding(data)
        # Not None while the instrument may be holding keys that nobody will release: those that are known.
        self._owed = self._sounding.releases or ([] if sweep or self._sounding.releases is not None else None)
        self._sent_seconds = -math.inf
        self._in_duet = False
        self.requests: SimpleQueue[tuple[Any, ...]] = SimpleQueue()

    def obey(self, messages: Iterator[tuple[Any, ...]]) -> None:
        """The output's orders take effect at once; the others wait for `run`."""
        orders: dict[str, Callable[..., None]] = {
            "schedule": self._output.schedule,
            "accompany": self._output.accompany,
            "cut": self._output.cut,
            "sweep": self._output.sweep,
        }
        for name, *arguments in messages:
            if name in orders:
                orders[name](*arguments)
            else:
                self.requests.put((name, *arguments))
        self.requests.put(("quit",))

    def run(self) -> None:
        start_thread(self._output.run)
        start_thread(self._sync_journal)
        scanned = -math.inf
        try:
            while self._driver is None or self._driver.alive:
                if now() - scanned > _SCAN_SECONDS:
                    scanned = now()
                    # A driver can hang with the GIL held; this timer ends the process without needing it.
                    faulthandler.dump_traceback_later(_HUNG_SECONDS, exit=True)
                    self._scan()
                try:
                    request = self.requests.get(timeout=self._poll_seconds())
                except Empty:
                    request = ("listen",)
                self._listen()
                self._note_sounding()
                match request:
                    case ("end_take",):
                        self._recorder.end(now())
                        self._tell("answer")
                    case ("use", side, wanted):
                        self._tell("answer", self._use(side, wanted))
                    case ("choices",):
                        self._tell("answer", {side: self._choices(side) for side in self._wanted})
                    case ("replay", messages) if isinstance(self._in, Replay):
                        self._in.waiting.extend(messages)
                    case ("duet", on):
                        self._in_duet = on
                    case ("quit",):
                        return
            raise JpdError("the JACK server has stopped; jpd will connect again when it is back")
        finally:
            if self._driver and not self._driver.alive and not self._output.quiet:
                self._owed = self._output.releases()
            self._output.close()
            self._recorder.end(now())

    def close(self) -> None:
        if self._driver and not self._driver.alive:  # closing a port of a dead server crashes
            self._note_sounding()
            if isinstance(self._out, Recording):
                self._out.close()
            return
        time.sleep(_FLUSH_SECONDS)
        self._note_sounding()
        self._out.close()
        self._in.close()
        if self._driver:
            self._driver.close()

    def _poll_seconds(self) -> float:
        if isinstance(self._out, Speakers):
            return _KEEN_POLL_SECONDS
        if self._in_duet:
            return _KEEN_POLL_SECONDS if self._recorder.in_take else _POLL_SECONDS
        return _POLL_SECONDS if self._recorder.in_take else _IDLE_POLL_SECONDS

    def _send(self, message: bytes) -> None:
        self._sent_seconds = now()
        if not isinstance(self._out, Speakers):
            self._echo.sent(self._sent_seconds, message)
        self._out.send(message)

    def _listen(self) -> None:
        for seconds, message in self._in.poll(in_take=self._recorder.in_take):
            if is_playing(message) and not self._echo.is_echo(seconds, message, in_take=self._recorder.in_take):
                if isinstance(self._out, Speakers):
                    self._out.send(message, OWN_KEYS)
                self._recorder.feed(seconds, message)
        self._recorder.tick(now())

    def _scan(self) -> None:
        before, status = self._status, {"in": self._in.scan()}
        keyboard = status["in"]["name"] if status["in"]["connected"] and not status["in"]["virtual"] else ""
        out = self._out
        status["out"] = out.scan(keyboard, self._output.let_go) if isinstance(out, OutPort) else out.scan()
        if status == before:
            return
        self._status = status
        lost = [side for side in before if _attached(before[side]) and not _attached(status[side])]
        if "in" in lost or (before and before["in"]["connected"] and before["in"]["name"] != status["in"]["name"]):
            self._let_go_of_keyboard()
        if "out" in lost and (self._output.releases() or now() - self._sent_seconds < _IN_FLIGHT_SECONDS):
            self._owed = self._output.releases()
        if lost or (before and any(before[side]["name"] != status[side]["name"] for side in before)):
            self._echo.doubt()
        if self._owed is not None and _attached(status["out"]) and not isinstance(out, Recording):
            self._output.sweep(self._owed)
            self._owed = None
        self._tell("ports", status)
        if lost:  # it may be back already
            self._scan()

    def _let_go_of_keyboard(self) -> None:
        """It will not release what it held."""
        self._listen()
        for message in self._recorder.let_go(now()):
            if isinstance(self._out, Speakers):
                self._out.send(message, OWN_KEYS)
        if self._in_duet:
            self._output.accompany([])
        self._tell("unplugged")

    def _note_sounding(self) -> None:
        if self._owed is not None:
            self._sounding.note(self._owed)
        elif not isinstance(self._out, Recording):
            self._sounding.note(None if self._output.quiet else self._output.releases())

    def _open_in(self, wanted: str) -> InPort | Replay:
        return InPort(self._driver, wanted) if self._driver and not file_of(wanted) else Replay(wanted)

    def _open_out(self, wanted: str) -> OutPort | Recording | Speakers:
        if path := file_of(wanted):
            return Recording(wanted, path)
        if wanted == SPEAKERS:
            return Speakers(self._soundfont, self._driver.name if self._driver else "")
        assert self._driver
        return OutPort(self._driver, wanted)

    def _use(self, side: str, wanted: str) -> str | None:
        """Change one port, while the take and the playback go on. Returns why not, if it cannot be."""
        fault = None
        if not self._driver:
            return "jpd was started with no MIDI driver"
        if side == "in":
            self._let_go_of_keyboard()
            self._in.close()
        else:
            self._output.let_go()
            time.sleep(_FLUSH_SECONDS)
            self._output.let_go()  # what was struck meanwhile
            self._out.close()
        for name in (wanted, self._wanted[side]):
            try:
                if side == "in":
                    self._in = self._open_in(name)
                else:
                    self._out = self._open_out(name)
            except JpdError as error:
                fault = fault or str(error)
            else:
                self._wanted[side], self._status = name, {}
                self._scan()
                return fault
        raise JpdError(fault)

    def _choices(self, side: str) -> list[str]:
        port = self._in if side == "in" else self._out
        if not self._driver or isinstance(port, Replay | Recording):
            return []
        names = names_to_keep(self._driver.offers(side)) if isinstance(port, Speakers) else port.names()
        return [AUTO, *names, *[SPEAKERS] * (side == "out"), *[VIRTUAL] * (self._driver.name != "winmm")]

    def _sync_journal(self) -> None:
        while True:
            time.sleep(1)
            self._recorder.sync()


def _attached(port: dict[str, Any]) -> bool:
    return bool(port["connected"]) and port.get("peers") != 0


def main() -> None:
    sys.setswitchinterval(0.0005)
    with contextlib.suppress(OSError, AttributeError):
        os.nice(-10)  # where the user is allowed to
    parent = Parent()
    outbox: SimpleQueue[tuple[Any, ...] | None] = SimpleQueue()  # a stalled service must not stall the journal

    def deliver() -> None:
        with contextlib.suppress(OSError):
            for message in iter(outbox.get, None):
                parent.send(message)

    courier = start_thread(deliver)
    messages, process = iter(parent), None
    faulthandler.dump_traceback_later(2 * _HUNG_SECONDS, exit=True)
    try:
        (settings,) = next(messages)
        process = PortProcess(lambda *message: outbox.put(message), **settings)
        requests = process.requests
        threading.excepthook = lambda _: requests.put(("quit",))  # half a port process is worse than a new one
        signal.signal(signal.SIGTERM, lambda *_: requests.put(("quit",)))
        start_thread(process.obey, messages)
        process.run()
    except JpdError as error:
        outbox.put(("failed", str(error)))
    except Exception as error:
        outbox.put(("failed", f"the MIDI ports failed: {type(error).__name__}: {error}"))
    outbox.put(None)
    courier.join(2)
    if process:
        process.close()
    os._exit(0)  # rtmidi's destructors are not safe after every failure


if __name__ == "__main__":
    main()
