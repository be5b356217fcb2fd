"""The service's end of a child process."""

import asyncio
import contextlib
import logging
import os
import pickle
import sys
from collections import deque
from collections.abc import AsyncIterator
from subprocess import PIPE
from typing import Any, Self

from jpd.pipes import LENGTH, frame

log = logging.getLogger(__name__)

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Child:
    """A module run as a process. It ends when its input closes, so that it cannot outlive the service."""

    def __init__(self, name: str, process: asyncio.subprocess.Process) -> None:
        self._name, self._process = name, process
        self._last_words: deque[str] = deque([""], maxlen=1)
        self._logging = asyncio.create_task(self._log_stderr())

    @classmethod
    async def start(cls, module: str, *arguments: str) -> Self:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", module, *arguments),
            stdin=PIPE,
            stdout=PIPE,
            stderr=PIPE,
            env={name: text for name, text in os.environ.items() if not name.startswith("JPD_")} | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C goes to the service alone, which ends its children in order
            limit=2**20,
        )
        return cls(" ".join((module, *arguments)), process)

    def send(self, *message: object) -> None:
        assert self._process.stdin
        if not self._process.stdin.is_closing():
            self._process.stdin.write(frame(message))

    async def messages(self) -> AsyncIterator[Any]:
        """Until the process ends."""
        assert self._process.stdout
        with contextlib.suppress(asyncio.IncompleteReadError):
            while True:
                (size,) = LENGTH.unpack(await self._process.stdout.readexactly(LENGTH.size))
                yield pickle.loads(await self._process.stdout.readexactly(size))

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            self._process.kill()

    async def close(self, seconds: float = 3) -> str:
        """End the process, by force if it takes too long, and say how it ended."""
        assert self._process.stdin
        self._process.stdin.close()
        try:
            async with asyncio.timeout(seconds):
                await self._process.wait()
        except TimeoutError:
            self.kill()
        status = await self._process.wait()
        await asyncio.wait([self._logging], timeout=1)
        return f"signal {-status}" if status < 0 else f"exit status {status} {self._last_words[0]}".strip()

    async def _log_stderr(self) -> None:
        """Drivers and libraries chatter, so this is for debugging only."""
        assert self._process.stderr
        while text := await self._process.stderr.read(2**16):
            for line in text.decode(errors="replace").splitlines():
                log.debug("%s: %s", self._name, line)
                self._last_words.append(line[:200])
