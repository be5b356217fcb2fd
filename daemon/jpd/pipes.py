"""Messages between the service and its own child processes: pickles, each after its length."""

import os
import pickle
import struct
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

LENGTH = struct.Struct("<Q")


def frame(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(body)) + body


class Parent:
    """A child's end of the pipes."""

    def __init__(self) -> None:
        self._in: BinaryIO = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
        self._out: BinaryIO = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints stays out of the pipe

    def __iter__(self) -> Iterator[Any]:
        """Messages until the service closes the pipe, or dies."""
        while len(header := self._in.read(LENGTH.size)) == LENGTH.size:
            (size,) = LENGTH.unpack(header)
            if len(body := self._in.read(size)) < size:
                return
            yield pickle.loads(body)

    def send(self, message: object) -> None:
        self._out.write(frame(message))
        self._out.flush()
