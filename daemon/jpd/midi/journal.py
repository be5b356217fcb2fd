"""A take as it arrives: a header, then one fixed-size record a message, so that any prefix can be read."""

import contextlib
import os
import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from jointpianist.errors import JpdError
from jpd.midi.messages import Timed, is_playing

FOLDER, SUFFIX = "journals", ".journal"
_MAGIC = b"jpd journal 1\n"
_STARTED = struct.Struct("<d")  # seconds since the epoch
_RECORD = struct.Struct("<d3s")  # seconds since the first note, message
_HEADER_BYTES = len(_MAGIC) + _STARTED.size


def header(started: float) -> bytes:
    return _MAGIC + _STARTED.pack(started)


def records(messages: Iterable[Timed]) -> bytes:
    return b"".join(_RECORD.pack(*message) for message in messages)


def read_journal(data: bytes) -> tuple[float, Iterator[Timed]]:
    """When the take started, and its messages, without a torn last record or the zeros that a power cut leaves."""
    if len(data) < _HEADER_BYTES or not data.startswith(_MAGIC):
        raise JpdError("not a journal that this jpd can read")
    (started,) = _STARTED.unpack_from(data, len(_MAGIC))
    if not 0 <= started < 1e11:
        raise JpdError("its date is damaged")
    body = data[_HEADER_BYTES : len(data) - (len(data) - _HEADER_BYTES) % _RECORD.size]
    return started, (row for row in _RECORD.iter_unpack(body) if is_playing(row[1]) and 0 <= row[0] < 1e7)


class Journal:
    """Writes straight to the operating system. What a full disk refuses is offered again with the next write."""

    def __init__(self, path: Path, started: float, on_error: Callable[[OSError], None]) -> None:
        self._path, self._on_error = path, on_error
        self._descriptor: int | None = None
        self._unwritten = bytearray(header(started))
        self._written = 0

    @property
    def size(self) -> int:
        return self._written + len(self._unwritten)

    def append(self, messages: Iterable[Timed]) -> None:
        self._unwritten += records(messages)
        for _ in range(2):  # whoever hears of the error may have made room
            try:
                return self._write()
            except OSError as error:
                self._on_error(error)

    def truncate(self, size: int) -> None:
        del self._unwritten[max(size - self._written, 0) :]
        if self._descriptor is not None and size < self._written:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, size)
                self._written = os.lseek(self._descriptor, size, os.SEEK_SET)

    def sync(self) -> None:
        """Against a power cut. It can take long, so another thread calls it."""
        if (descriptor := self._descriptor) is not None:
            with contextlib.suppress(OSError):
                os.fsync(descriptor)

    def close(self, *, keep: bool = True) -> None:
        descriptor, self._descriptor = self._descriptor, None
        with contextlib.suppress(OSError):
            if descriptor is not None:
                os.close(descriptor)
            if not keep:
                self._path.unlink()

    def _write(self) -> None:
        if self._descriptor is None:
            self._path.parent.mkdir(exist_ok=True)
            self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
        while self._unwritten:
            count = os.write(self._descriptor, self._unwritten)
            self._written += count
            del self._unwritten[:count]
