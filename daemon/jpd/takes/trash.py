"""Deleted takes, whose folders wait in `trash/` as `<take>.<when it was deleted>`. Everything here blocks."""

import contextlib
import re
import shutil
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import ValidationError

from jointpianist.errors import JpdError
from jpd.core.folder import DataFolder, new_id, read_json_bytes
from jpd.takes.store import DETAILS, Details, TakeStore

KEPT = timedelta(days=30)
_NAME = re.compile(r"([\w-]+)\.(\d{8}-\d{6}-\d{6})")


class Trash:
    def __init__(self, folder: DataFolder, store: TakeStore) -> None:
        self._folder, self._store = folder, store

    def put(self, take: str) -> None:
        shutil.move(self._store.path(take), self._folder.subfolder("trash") / f"{take}.{new_id()}")

    def restore(self, take: str) -> None:
        if not (path := next((path for _, name, path in self._entries() if name == take), None)):
            raise JpdError(f"no deleted take {take}: they are kept for {KEPT.days} days")
        if self._store.path(take).exists():
            raise JpdError(f"there is another take {take} now")
        shutil.move(path, self._store.path(take))

    def latest_first(self) -> Iterator[tuple[str, Details, datetime]]:
        for deleted, take, path in self._entries():
            with contextlib.suppress(OSError, ValidationError):
                yield take, Details.model_validate_json(read_json_bytes(path / DETAILS)), deleted

    def purge(self) -> None:
        for deleted, _, path in self._entries():
            if datetime.now(UTC) - deleted > KEPT:
                with contextlib.suppress(OSError):
                    path.unlink() if path.is_symlink() else shutil.rmtree(path)

    def _entries(self) -> list[tuple[datetime, str, Path]]:
        entries = []
        for path in (self._folder.root / "trash").glob("*"):
            if named := _NAME.fullmatch(path.name):
                with contextlib.suppress(ValueError):
                    entries.append((datetime.strptime(named[2] + "Z", "%Y%m%d-%H%M%S-%f%z"), named[1], path))
        return sorted(entries, reverse=True)
