"""The data folder. Each feature keeps its own files in it."""

import contextlib
import json
import os
import shutil
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the port process uses this module, and must stay small
    from pydantic import ValidationError

UPLOADS, EXPORTS = "uploads", "exports"  # the folders through which large files come from the page and go to it
_RESERVE_BYTES = 4 * 2**20  # the journal and the MIDI file of an hour's playing


def new_id() -> str:
    """The UTC time to the microsecond, so that ids sort by age."""
    seconds, microseconds = divmod(time.time_ns() // 1000, 10**6)
    return time.strftime("%Y%m%d-%H%M%S", time.gmtime(seconds)) + f"-{microseconds:06}"


def read_json_bytes(path: Path) -> bytes:
    """As UTF-8, however an editor has saved it."""
    data = path.read_bytes()
    return data.decode(json.detect_encoding(data), "replace").encode()


@dataclass(frozen=True)
class DataFolder:
    root: Path

    def subfolder(self, name: str) -> Path:
        with contextlib.suppress(OSError):  # on a full disk the daemon still starts, and says so when it writes
            (self.root / name).mkdir(exist_ok=True)
        return self.root / name

    def set_aside(self, path: Path, cause: object) -> str:
        """Move a damaged file or folder out of the way, and give the line that reports it."""
        name, cause = path.relative_to(self.root), str(cause).removeprefix(f"{path}: ")
        target = self.root / "damaged" / f"{new_id()}-{'-'.join(name.parts)[-150:]}"
        try:
            target.parent.mkdir(exist_ok=True)
            path.rename(target)
        except OSError as error:
            return f"{name} is damaged ({cause}), and cannot be moved: {error.strerror}"
        return f"{name} is damaged ({cause}); moved to {target.relative_to(self.root)}"

    def keep_reserve(self) -> None:
        """Hold some space that a take can have when the disk fills up."""
        reserve = self.root / ".reserve"
        try:
            if not reserve.exists() and shutil.disk_usage(self.root).free > 2 * _RESERVE_BYTES:
                reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros take no space on a compressing file system
        except OSError:
            self.spend_reserve()

    def spend_reserve(self) -> None:
        with contextlib.suppress(OSError):
            (self.root / ".reserve").unlink()


def syntax_fault(error: "ValidationError") -> str:
    """What is wrong with a file and in which line, if it is not JSON at all."""
    return next((fault["msg"] for fault in error.errors() if fault["type"] == "json_invalid"), "")
