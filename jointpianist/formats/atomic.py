"""Replace a file so that a reader, or a crash, finds all of the old one or all of the new."""

import os
import secrets
import stat
from contextlib import suppress
from pathlib import Path

from jointpianist.errors import JpdError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write `data` to `path`, whose folder must exist. On failure nothing is left behind and the old file stays."""
    try:
        target = Path(path)
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # a pipe or /dev/null must be written to, not replaced
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise JpdError(f"{path}: cannot write: {error.strerror or error}") from error


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # Windows and some network drives cannot sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
