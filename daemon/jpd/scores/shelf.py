"""Finds the score that a request means."""

import asyncio
import unicodedata
from pathlib import Path, PurePosixPath, PureWindowsPath

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.commands import Arguments, Json, handles
from jpd.core.folder import DataFolder
from jpd.scores.commands import MaybeAScore
from jpd.scores.file import ScoreFile
from jpd.takes.keeper import Takes

_SUFFIXES = {".musicxml", ".xml", ".mxl", ".mid", ".midi", ".rmi", ".krn", ".kern", ".mei"}


class Scores:
    def __init__(self, folder: DataFolder, takes: Takes) -> None:
        self.path, self._takes = folder.subfolder("scores"), takes

    async def fetch(self, request: MaybeAScore) -> ScoreFile:
        if request.take is not None:
            take = await self._takes.stored(request.take)
            data, name = (await self._takes.score(take)).encode(), await self._takes.title(take)
        elif request.score is not None:
            data, name = await asyncio.to_thread(self.read, request.score), request.score
        else:
            data, name = request.data or _encode(request.musicxml or ""), "the score"
        return ScoreFile(data, request.title or name)

    @handles("score/list")
    async def _list(self, _: Arguments) -> Json:
        return {"scores": await asyncio.to_thread(self.names)}

    def names(self) -> list[str]:
        paths = (path for path in self.path.rglob("*") if path.suffix.lower() in _SUFFIXES and self._inside(path))
        names = (path.relative_to(self.path).as_posix() for path in paths)
        return sorted((name for name in names if "/." not in f"/{name}" and name.isprintable()), key=str.casefold)

    def read(self, name: str) -> bytes:
        if (path := self.path / self.name_of(name)).stat().st_size > limits.PAYLOAD_BYTES:
            raise JpdError(f"{name}: larger than {limits.PAYLOAD_BYTES >> 20} MB")
        return path.read_bytes()

    def name_of(self, name: str) -> str:
        """As `names` has it."""
        if (
            not name.isprintable()
            or "://" in name
            or PureWindowsPath(name).anchor
            or ".." in PureWindowsPath(name).parts
        ):
            raise JpdError(f"score: {name!r} is not a file name inside scores/")
        for form in (name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))):  # macOS decomposes accents
            if self._inside(path := self.path / PurePosixPath(form)):
                return path.relative_to(self.path).as_posix()
        raise JpdError(f"no file {name!r} in scores/")

    def _inside(self, path: Path) -> bool:
        """Links may not lead out of the library."""
        try:
            return path.is_file() and path.resolve().is_relative_to(self.path.resolve())
        except OSError:
            return False


def _encode(musicxml: str) -> bytes:
    """Text no longer has the encoding that its declaration names."""
    text = musicxml.lstrip("\ufeff \t\r\n")
    if text.startswith("<?xml"):
        text = '<?xml version="1.0" encoding="UTF-8"?>' + text.partition("?>")[2]
    return text.encode(errors="replace")
