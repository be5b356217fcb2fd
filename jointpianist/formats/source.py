"""Where a file's bytes come from, and how its errors get its name."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jointpianist.errors import JpdError
from jointpianist.music import limits

Source = str | os.PathLike[str] | bytes

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def opened(source: Source, name: str = "") -> Iterator[bytes]:
    """The content of a path, or the bytes given. A JpdError raised inside gets the file's name in front."""
    with named(source, name):
        data = source if isinstance(source, bytes) else _read(Path(source))
        if not data:
            raise JpdError("the file is empty")
        if len(data) > limits.FILE_BYTES:
            raise JpdError(f"the file is larger than the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB")
        yield data


@contextmanager
def named(source: Source, name: str = "") -> Iterator[None]:
    """A JpdError raised inside gets the file's name in front."""
    try:
        yield
    except JpdError as error:
        name = name or ("the data given" if isinstance(source, bytes) else os.fspath(source))
        raise JpdError(" ".join(f"{name}: {error}".splitlines())) from error


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise JpdError(f"cannot read: {error.strerror or error}") from error
    except ValueError as error:
        raise JpdError("cannot read: not a file name") from error


def decode_text(data: bytes, declared: str = "") -> str:
    """Text in whatever encoding it was saved. Editors do not update a declaration, so that comes last."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if data[1:4:2] == b"\0\0":
        return data.decode("utf-16-le", "replace")
    if data[0:3:2] == b"\0\0":
        return data.decode("utf-16-be", "replace")
    eight_bit = "" if declared.lower().startswith(("utf", "iso-8859-1")) else declared
    for encoding in ("utf-8-sig", eight_bit):
        with suppress(ValueError, LookupError):
            return data.decode(encoding)
    text = data.decode("utf-8-sig", "replace")
    not_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * text.count("\ufffd") <= not_ascii:  # UTF-8 with a stray byte
        return text
    return data.decode("cp1252", "replace")
