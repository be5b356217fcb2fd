"""The queue on disk: a list, and beside it each item's own copy of its music and its style."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from jointpianist.formats.atomic import write_atomically
from jpd import limits
from jpd.control.arguments import Id, Seed, Steer, Tempo
from jpd.storage.folder import DataFolder, read_json_bytes


class Item(BaseModel):
    model_config = ConfigDict(frozen=True)

    item: Id
    title: str
    as_played: bool = False  # its music is a take's MIDI file, not a score
    take: Id | None = None  # where its music came from
    style: str | None = None
    tempo: Tempo | None = None
    repeats: Literal["all", "none"] = "all"
    seed: Seed = 0
    steering: dict[Literal["loudness", "range", "rubato", "legato", "pedal"], Steer] = {}


class _Listing(BaseModel):
    version: Literal[1]
    items: list[Item]


class QueueStore:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._listing = folder.queue / "queue.json"

    def music_path(self, item: str) -> Path:
        return self._folder.queue / f"{item}.music"

    def style_path(self, item: str) -> Path:
        return self._folder.queue / f"{item}.style.json"

    def load(self, report: Callable[[str], None]) -> list[Item]:
        try:
            return _Listing.model_validate_json(read_json_bytes(self._listing)).items
        except FileNotFoundError:
            return []
        except ValidationError:
            report(self._folder.set_aside(self._folder.queue, "not a queue that this jpd can read"))
            self._folder.create()
            return []

    def save(self, items: list[Item]) -> None:
        if items:
            write_atomically(self._listing, _Listing(version=1, items=items).model_dump_json(indent=1).encode())
        else:
            self._listing.unlink(missing_ok=True)

    def write_music(self, item: str, data: bytes) -> None:
        self._folder.queue.mkdir(exist_ok=True)
        write_atomically(self.music_path(item), data)

    def discard(self, item: str) -> None:
        for path in (self.music_path(item), self.style_path(item)):
            with contextlib.suppress(OSError):
                path.unlink()

    def discard_all_but(self, items: list[Item]) -> None:
        for item in {path.stem for path in self._folder.queue.glob("*.music")} - {item.item for item in items}:
            self.discard(item)

    def write_rendering(self, item: str, midi: bytes) -> str:
        """Returns its path from the data folder."""
        self._folder.renders.mkdir(exist_ok=True)
        for old in sorted(self._folder.renders.glob("????????-??????-??????.mid"))[: 1 - limits.RENDERS_KEPT]:
            old.unlink(missing_ok=True)
        write_atomically(path := self._folder.renders / f"{item}.mid", midi)
        return path.relative_to(self._folder.root).as_posix()
