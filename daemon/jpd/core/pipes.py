"""Messages between the service and its own child processes: pickles, each after its length."""

import os
import pickle
import signal
import struct
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any

_LENGTH = struct.Struct("<Q")


def frame(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(body)) + body


def read_frames(pipe: IO[bytes]) -> Iterator[bytes]:
    """Pickles until the other end closes the pipe, or dies."""
    while len(header := pipe.read(_LENGTH.size)) == _LENGTH.size:
        (size,) = _LENGTH.unpack(header)
        if len(body := pipe.read(size)) < size:
            return
        yield body


def start_thread(target: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread


class Parent:
    """A child's end of the pipes."""

    def __init__(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which ends its children in order
        self._in = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
        self._out = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints stays out of the pipe

    def __iter__(self) -> Iterator[Any]:
        return map(pickle.loads, read_frames(self._in))

    def send(self, message: object) -> None:
        self._out.write(frame(message))
        self._out.flush()
