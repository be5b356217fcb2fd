"""A note on disk of what the output holds down, for the process that follows one that was killed."""

import contextlib
from pathlib import Path
from typing import BinaryIO

from jpd.midi.messages import is_playing, is_press

_MAGIC = b"jpd sounding 1\n"  # then "!" and releases of three bytes each, or "." if all is quiet; then zeros
_BYTES = 1024  # always the same, so that a write takes no new room on a full disk


class Sounding:
    def __init__(self, folder: Path) -> None:
        self._path = folder / ".sounding"
        self._file: BinaryIO | None = None
        self.releases: list[bytes] | None = None  # None: all is quiet. Otherwise more than these may be sounding
        with contextlib.suppress(OSError):
            self._path.touch()
            self._file = self._path.open("r+b", buffering=0)
            if (data := self._file.read(_BYTES)).startswith(_MAGIC + b"!"):
                found = (data[start : start + 3] for start in range(len(_MAGIC) + 1, len(data), 3))
                self.releases = [message for message in found if is_playing(message) and not is_press(message)]
            self._write()

    def note(self, releases: list[bytes] | None) -> None:
        if releases != self.releases:
            self.releases = releases
            with contextlib.suppress(OSError):
                self._write()

    def _write(self) -> None:
        if self._file:
            body = b"." if self.releases is None else b"!" + b"".join(self.releases)
            self._file.seek(0)
            self._file.write((_MAGIC + body).ljust(_BYTES, b"\0"))
