"""The port process. It stays small, so that nothing can make it late. The service starts it again if it dies."""

import contextlib
import faulthandler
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
from jpd.midi.echo import EchoFilter
from jpd.midi.file_ports import Recording, Replay, file_of
from jpd.midi.messages import is_playing
from jpd.midi.output import Output
from jpd.midi.ports import Driver, InPort, OutPort
from jpd.midi.recorder import Recorder

_POLL_SECONDS, _IDLE_POLL_SECONDS = 0.004, 0.04  # they delay the journal and the transcript, not a note's time
_SCAN_SECONDS = 0.5
_HUNG_SECONDS = 10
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
    ) -> None:
        self._tell = tell
        replayed, recorded = file_of(in_port), file_of(out_port)
        self._driver = None if replayed and recorded else Driver(backend)
        self._in = InPort(self._driver, in_port) if self._driver and not replayed else Replay(in_port)
        self._out: OutPort | Recording
        if recorded:
            self._out = Recording(out_port, recorded)
        elif self._driver:
            self._out = OutPort(self._driver, out_port)
        self._recorder = Recorder(DataFolder(data), silence, gestures, tell)
        self._echo = EchoFilter()
        self._output = Output(self._send)
        self._status: dict[str, dict[str, Any]] = {}
        self._owes_sweep = sweep and not recorded  # the instrument may be holding keys that nobody will release
        self._sent_seconds = 0.0
        self.requests: SimpleQueue[tuple[Any, ...]] = SimpleQueue()

    def obey(self, messages: Iterator[tuple[Any, ...]]) -> None:
        """The output's orders take effect at once; the others wait for `run`."""
        orders: dict[str, Callable[..., None]] = {
            "schedule": self._output.schedule,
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
        scanned = 0.0
        try:
            while self._driver is None or self._driver.alive:
                if time.monotonic() - scanned > _SCAN_SECONDS:
                    scanned = time.monotonic()
                    # A driver can hang with the GIL held; this timer ends the process without needing it.
                    faulthandler.dump_traceback_later(_HUNG_SECONDS, exit=True)
                    self._scan()
                try:
                    request = self.requests.get(timeout=_POLL_SECONDS if self._recorder.in_take else _IDLE_POLL_SECONDS)
                except Empty:
                    request = ("listen",)
                self._listen()
                match request:
                    case ("end_take",):
                        self._recorder.end(time.monotonic())
                        self._tell("answer")
                    case ("replay", messages) if isinstance(self._in, Replay):
                        self._in.waiting.extend(messages)
                    case ("quit",):
                        return
            raise JpdError("the JACK server has stopped; jpd will connect again when it is back")
        finally:
            self._output.close()
            self._recorder.end(time.monotonic())

    def close(self) -> None:
        if self._driver and not self._driver.alive:  # closing a port of a dead server crashes
            if isinstance(self._out, Recording):
                self._out.close()
            return
        time.sleep(_FLUSH_SECONDS)
        self._out.close()
        self._in.close()
        if self._driver:
            self._driver.close()

    def _send(self, message: bytes) -> None:
        self._sent_seconds = time.monotonic()
        self._echo.sent(self._sent_seconds, message)
        self._out.send(message)

    def _listen(self) -> None:
        for seconds, message in self._in.poll(in_take=self._recorder.in_take):
            if is_playing(message) and not self._echo.is_echo(seconds, message, in_take=self._recorder.in_take):
                self._recorder.feed(seconds, message)
        self._recorder.tick(time.monotonic())

    def _scan(self) -> None:
        before, self._status = self._status, {"in": self._in.scan(), "out": self._out.scan()}
        if before == self._status:
            return
        if before and _attached(before["in"]) and not _attached(self._status["in"]):
            self._listen()
            self._recorder.let_go(time.monotonic())
        if not _attached(self._status["out"]):
            self._owes_sweep |= time.monotonic() - self._sent_seconds < 5
        elif self._owes_sweep:
            self._owes_sweep = False
            self._output.sweep()
        self._tell("ports", self._status)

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
