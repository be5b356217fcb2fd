"""The queue on disk: a list, and beside it each item's own copy of its music and its style."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from jointpianist.formats.atomic import write_atomically
from jpd.core import limits
from jpd.core.commands import Id, Seed, Tempo
from jpd.core.folder import DataFolder, read_json_bytes, syntax_fault
from jpd.playback.commands import STEERING, Steer


class Item(BaseModel):
    model_config = ConfigDict(frozen=True)

    item: Id
    title: str
    as_played: bool = False  # its music is a take's MIDI file, not a score
    take: Id | None = None  # where its music came from
    style: str | None = None
    tempo: Tempo | None = None
    repeats: Literal["all", "none"] = "all"
    chords: bool = True
    seed: Seed = 0
    steering: dict[Annotated[str, Field(pattern=f"^({'|'.join(STEERING)})$")], Steer] = {}
    warnings: tuple[str, ...] = ()  # from reading its score
    audition: bool = False  # only its first bars are played: plain, and then in its style


class _Listing(BaseModel):
    version: Literal[1]
    items: list[Item]


class QueueStore:
    def __init__(self, folder: DataFolder) -> None:
        self._folder, self._queue, self._renders = folder, folder.subfolder("queue"), folder.subfolder("renders")
        self._listing = self._queue / "queue.json"

    def music_path(self, item: str) -> Path:
        return self._queue / f"{item}.music"

    def style_path(self, item: str) -> Path:
        return self._queue / f"{item}.style.json"

    def load(self, report: Callable[[str], None]) -> list[Item]:
        try:
            return _Listing.model_validate_json(read_json_bytes(self._listing)).items
        except FileNotFoundError:
            return []
        except ValidationError as error:
            report(self._folder.set_aside(self._queue, syntax_fault(error) or "not a queue that this jpd can read"))
            self._folder.subfolder("queue")
            return []

    def save(self, items: list[Item]) -> None:
        if items:
            write_atomically(self._listing, _Listing(version=1, items=items).model_dump_json(indent=1).encode())
        else:
            self._listing.unlink(missing_ok=True)

    def write_music(self, item: str, data: bytes) -> None:
        self._queue.mkdir(exist_ok=True)
        write_atomically(self.music_path(item), data)

    def discard(self, item: str) -> None:
        for path in (self.music_path(item), self.style_path(item)):
            with contextlib.suppress(OSError):
                path.unlink()

    def discard_all_but(self, items: list[Item]) -> None:
        for item in {path.stem for path in self._queue.glob("*.music")} - {item.item for item in items}:
            self.discard(item)

    def write_rendering(self, item: str, midi: bytes) -> str:
        """Returns its path from the data folder."""
        self._renders.mkdir(exist_ok=True)
        for old in sorted(self._renders.glob("????????-??????-??????.mid"))[: 1 - limits.RENDERS_KEPT]:
            old.unlink(missing_ok=True)
        write_atomically(path := self._renders / f"{item}.mid", midi)
        return path.relative_to(self._folder.root).as_posix()
