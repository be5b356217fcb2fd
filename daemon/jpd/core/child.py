"""The service's end of a child process."""

import asyncio
import contextlib
import logging
import os
import pickle
import sys
import threading
from collections.abc import AsyncIterator, Callable
from queue import SimpleQueue
from subprocess import PIPE, Popen
from typing import IO, Any, Protocol

from jpd.core.pipes import frame, read_frames, start_thread

log = logging.getLogger(__name__)

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Process(Protocol):
    """As much of Popen as a child needs."""

    stdin: Any
    stdout: Any
    stderr: Any

    def kill(self) -> None: ...
    def wait(self) -> int: ...


def start_process(
    module: str, *arguments: str, stdin: int = PIPE, stdout: int = PIPE, stderr: int = PIPE
) -> Popen[bytes]:
    return Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        env={name: text for name, text in os.environ.items() if not name.startswith("JPD_")} | _ONE_THREAD,
        # A signal to the service's group must spare the port process, which lifts the keys. A new session would
        # do that too, but Linux shares the processor among sessions first, whatever their niceness.
        process_group=0,
    )


class Child:
    """A module run as a process. It ends when its input closes, so that it cannot outlive the service.

    Threads serve its pipes: on Windows, the event loop that aiomqtt needs cannot run subprocesses.
    """

    def __init__(self, module: str, *arguments: str, start: Callable[..., Process] = start_process) -> None:
        self._name, self._last_words = " ".join((module, *arguments)), ""
        self._loop = asyncio.get_running_loop()
        self._inbox: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._outbox: SimpleQueue[bytes | None] = SimpleQueue()
        self._ended = asyncio.Event()
        self._process = process = start(module, *arguments)
        start_thread(self._write, process.stdin)
        start_thread(self._read, process.stdout, start_thread(self._log, process.stderr))

    def send(self, *message: object) -> None:
        self._outbox.put(frame(message))

    async def messages(self) -> AsyncIterator[Any]:
        """Until the process ends."""
        while (body := await self._inbox.get()) is not None:
            yield pickle.loads(body)

    def kill(self) -> None:
        self._process.kill()

    async def close(self, seconds: float = 3) -> str:
        """End the process, by force if it takes too long, and say how it ended."""
        self._outbox.put(None)
        try:
            async with asyncio.timeout(seconds):
                await self._ended.wait()
        except TimeoutError:
            self.kill()
            await self._ended.wait()
        status = self._process.wait()
        return f"signal {-status}" if status < 0 else f"exit status {status} {self._last_words}".strip()

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            for data in iter(self._outbox.get, None):
                pipe.write(data)
                pipe.flush()

    def _read(self, pipe: IO[bytes], logging_thread: threading.Thread) -> None:
        with pipe:
            for body in read_frames(pipe):
                self._in_loop(self._inbox.put_nowait, body)
        self._in_loop(self._inbox.put_nowait, None)
        self._process.wait()
        logging_thread.join(1)
        self._in_loop(self._ended.set)

    def _log(self, pipe: IO[bytes]) -> None:
        """Drivers and libraries chatter, so this is for debugging only."""
        with pipe:
            for line in pipe:
                text = line.decode(errors="replace").rstrip()
                log.debug("%s: %s", self._name, text)
                self._last_words = text[:200] or self._last_words

    def _in_loop(self, call: Callable[..., None], *arguments: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(call, *arguments)
