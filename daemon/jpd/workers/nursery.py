"""A process that imports torch once and forks the workers that need it, so that they share its 150 MB.

It never runs the model, as a GPU's driver does not survive a fork. multiprocessing's fork server would cost one more
process, and leave the workers in reach of signals to the service's group.
"""

import contextlib
import gc
import importlib
import os
import pickle
import select
import signal
import socket
import sys
import threading
import traceback
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import IO

from jpd.core.child import Process, start_process
from jpd.core.pipes import start_thread
from jpd.workers import process

_REQUEST_BYTES = 1 << 16


class Nursery:
    """The service's end. Only Linux can fork safely after torch is imported; elsewhere each worker starts afresh."""

    def __init__(self) -> None:
        self.modules: set[str] = set()  # to import before the first fork
        self._process: Popen[bytes] | None = None

    def start(self, module: str, name: str) -> Process:
        if sys.platform != "linux":
            return start_process(module, name)
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            with theirs:
                self._process = start_process(
                    "jpd.workers.nursery", stdin=theirs.fileno(), stdout=DEVNULL, stderr=DEVNULL
                )
        return _Forked(self._process, self._socket, pickle.dumps((name, sorted(self.modules))))

    def close(self) -> None:
        """Workers end when their own input closes."""
        if self._process:
            self._socket.close()
            self._process.kill()
            self._process.wait()
            self._process = None


class _Forked:
    """On a fourth pipe the nursery writes a line with the worker's id, and later one with its exit status."""

    def __init__(self, nursery: Popen[bytes], requests: socket.socket, request: bytes) -> None:
        (theirs, ours), *others = (os.pipe() for _ in range(4))
        ends = [theirs, *(end for _, end in others)]
        self.stdin = os.fdopen(ours, "wb")
        self.stdout, self.stderr, news = (os.fdopen(end, "rb") for end, _ in others)
        self._nursery, self._said, self._told = nursery, list[int](), threading.Event()
        with contextlib.suppress(OSError):  # if it has just died, the pipes close as a dead worker's do
            socket.send_fds(requests, [request], ends)
        for end in ends:
            os.close(end)
        start_thread(self._follow, news)

    def kill(self) -> None:
        if not self._said:
            self._nursery.kill()  # which has yet to fork it
        elif len(self._said) == 1:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._said[0], signal.SIGKILL)

    def wait(self) -> int:
        """A nursery that was killed cannot say how its worker ended."""
        self._told.wait()
        return self._said[1] if len(self._said) > 1 else -signal.SIGKILL

    def _follow(self, news: IO[bytes]) -> None:
        with news:
            for line in news:
                self._said.append(int(line))
        self._told.set()


def main() -> None:
    requests, news = socket.socket(fileno=os.dup(0)), dict[int, int]()

    def reap() -> None:
        for worker in list(news):
            ended, status = os.waitpid(worker, os.WNOHANG)
            if ended:
                with contextlib.suppress(OSError), os.fdopen(news.pop(worker), "w") as pipe:
                    print(os.waitstatus_to_exitcode(status), file=pipe)

    wake, woken = socket.socketpair()
    wake.setblocking(False)
    signal.set_wakeup_fd(wake.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    gc.disable()  # a collection would leave holes in the pages, and filling those copies them
    while True:
        if woken in select.select([requests, woken], [], [])[0]:
            woken.recv(_REQUEST_BYTES)
            reap()
            continue
        request, pipes, *_ = socket.recv_fds(requests, _REQUEST_BYTES, 4)
        if not request:
            os._exit(0)
        name, modules = pickle.loads(request)
        for module in modules:
            with contextlib.suppress(Exception):  # the worker will meet the same error, and can tell of it
                importlib.import_module(module)
        gc.freeze()
        if not (worker := os.fork()):
            signal.set_wakeup_fd(-1)
            _become_worker(name, pipes, [*news.values(), requests.detach(), wake.detach(), woken.detach()])
        news[worker] = pipes.pop()
        with contextlib.suppress(OSError):
            os.write(news[worker], b"%d\n" % worker)
        for end in pipes:
            os.close(end)


def _become_worker(name: str, pipes: list[int], others: list[int]) -> None:
    try:
        for number, end in enumerate(pipes[:3]):
            os.dup2(end, number)
        for end in (*pipes, *others):
            os.close(end)
        with contextlib.suppress(OSError):
            Path("/proc/self/comm").write_text(f"jpd-{name}")
        gc.enable()
        process.main()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
