"""Takes on disk. Everything here blocks, so the service calls it from threads."""

import json
import os
import re
import shutil
import threading
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError

from jointpianist.errors import JpdError
from jointpianist.formats.atomic import write_atomically
from jointpianist.formats.files import read_performance
from jointpianist.music.performance import Performance
from jpd.core.folder import DataFolder, read_json_bytes, syntax_fault
from jpd.midi import journal

MIDI, SCORE, DETAILS = "take.mid", "score.musicxml", "take.json"
REPORT, COLOURED_SCORE = "practice.json", "practice.musicxml"
_ID = re.compile(r"[0-9A-Za-z][0-9A-Za-z_-]{0,63}")
_END_OF_TRACK = b"\xff\x2f\0"
_DATED = re.compile(r"\d{8}-\d{6}")

StoredHints = dict[str, str | bool | int | float | list[int]]


class Details(BaseModel):
    """What a listing needs, so that it opens no MIDI file."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)

    version: int = 1
    started: AwareDatetime
    seconds: float
    notes: int
    imported: bool = False
    title: str | None = None
    hints: StoredHints = {}

    # These two are read from among the keys that jpd does not know, where a user may have put anything.
    @property
    def is_starred(self) -> bool:
        return (self.model_extra or {}).get("starred") is True

    @property
    def chosen_score(self) -> str | None:
        """The file in scores/ that the pianist has said it is a take of; "" if they have said that it is of none."""
        return chosen if isinstance(chosen := (self.model_extra or {}).get("of_score"), str) else None


class _JournalledHints(BaseModel):
    version: int = 1
    hints: StoredHints


def local_time(epoch_seconds: float) -> datetime:
    return datetime.fromtimestamp(round(epoch_seconds)).astimezone()


def age(take: str) -> str:
    """To sort by. A folder that someone has named counts as older than any that jpd has."""
    return ("1" if _DATED.match(take) else "0") + take


class TakeStore:
    def __init__(self, folder: DataFolder, report: Callable[[str], object]) -> None:
        self._folder, self.report = folder, report
        self._takes, self._journals = folder.subfolder("takes"), folder.subfolder(journal.FOLDER)
        self._updating = threading.Lock()

    def path(self, take: str, name: str = "") -> Path:
        return self._takes / take / name

    def journal_path(self, take: str) -> Path:
        return self._journals / f"{take}{journal.SUFFIX}"

    def journalled(self) -> set[str]:
        """The takes that have a journal."""
        return {path.stem for path in self._journals.glob(f"*{journal.SUFFIX}")}

    def journal_hints(self, take: str, hints: StoredHints) -> None:
        """Beside the journal of a take that is being played."""
        write_atomically(path := self._hints_path(take), _encode(_JournalledHints(hints=hints)))
        if self.path(take, MIDI).exists():  # it has just ended, and has them
            path.unlink(missing_ok=True)

    def journalled_hints(self, take: str) -> StoredHints:
        try:
            return _JournalledHints.model_validate_json((path := self._hints_path(take)).read_bytes()).hints
        except ValidationError as error:
            self.report(self._folder.set_aside(path, syntax_fault(error) or "not a take's hints"))
        except FileNotFoundError:
            pass
        return {}

    def drop_journal(self, take: str) -> None:
        self._hints_path(take).unlink(missing_ok=True)
        self.journal_path(take).unlink(missing_ok=True)

    def newest_first(self, before: str | None = None) -> Iterator[tuple[str, Details]]:
        older = (take for take in self.names() if before is None or age(take) < age(before))
        return self.readable(sorted(older, key=age, reverse=True))

    def names(self) -> list[str]:
        try:
            return list(filter(_ID.fullmatch, os.listdir(self._takes)))  # noqa: PTH208 (a Path for each is slow)
        except FileNotFoundError:
            return []

    def readable(self, takes: Iterable[str]) -> Iterator[tuple[str, Details]]:
        for take in takes:
            try:
                yield take, self.details(take)
            except (JpdError, OSError):
                continue

    def details(self, take: str) -> Details:
        path = self.path(take, DETAILS)
        if not self.path(take, MIDI).is_file():
            raise JpdError(f"no take {take}")
        try:
            return Details.model_validate_json(read_json_bytes(path))
        except ValidationError as error:
            self.report(self._folder.set_aside(path, syntax_fault(error) or "not a take's details"))
        except FileNotFoundError:
            pass
        return self._rebuild_details(take)

    def midi(self, take: str) -> bytes:
        data = self.path(take, MIDI).read_bytes()
        if not data.startswith(b"MThd") or not data.endswith(_END_OF_TRACK):  # not as jpd wrote it: look closer
            self._read(take)
        return data

    def score(self, take: str) -> str | None:
        """None if it has yet to be written."""
        path = self.path(take, SCORE)
        try:
            text = path.read_text("utf-8-sig", "replace")
        except FileNotFoundError:
            return None
        if "</score-partwise>" in text[-1000:]:
            return text
        self.report(self._folder.set_aside(path, "it breaks off"))
        return None

    def practice_report(self, take: str) -> Any:
        path = self.path(take, REPORT)
        try:
            return json.loads(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValueError:
            self.report(self._folder.set_aside(path, "not JSON"))
            return None

    def add(self, take: str, midi: bytes, details: Details) -> None:
        """The take's folder appears whole or not at all."""
        if self.path(take, MIDI).exists():  # stored just before a crash, which left its journal
            return
        partial = self._takes / f".{take}"
        try:
            partial.mkdir(parents=True, exist_ok=True)
            write_atomically(partial / MIDI, midi)
            write_atomically(partial / DETAILS, _encode(details))
            partial.replace(self.path(take))
        finally:
            shutil.rmtree(partial, ignore_errors=True)

    def write_score(self, take: str, musicxml: str, hints: StoredHints) -> None:
        self.details(take)  # it may have been deleted meanwhile
        write_atomically(self.path(take, SCORE), musicxml.encode())
        self.update(take, {"hints": hints})

    def update(self, take: str, changes: dict[str, Any]) -> None:
        with self._updating:
            details = self.details(take)
            if (changed := details.model_copy(update=changes)) != details:
                write_atomically(self.path(take, DETAILS), _encode(changed))

    def write_practice(self, take: str, report: dict[str, Any], musicxml: str) -> None:
        write_atomically(self.path(take, COLOURED_SCORE), musicxml.encode())
        write_atomically(self.path(take, REPORT), json.dumps(report).encode())

    def _hints_path(self, take: str) -> Path:
        return self._journals / f"{take}.hints.json"

    def _rebuild_details(self, take: str) -> Details:
        performance = self._read(take)
        started = local_time(self.path(take, MIDI).stat().st_mtime - performance.seconds)
        details = Details(started=started, seconds=round(performance.seconds, 3), notes=len(performance.notes))
        try:
            write_atomically(self.path(take, DETAILS), _encode(details))
        except (JpdError, OSError) as error:
            self.report(str(error))
        return details

    def _read(self, take: str) -> Performance:
        """A take whose notes cannot be read is set aside."""
        try:
            return read_performance(self.path(take, MIDI).read_bytes(), MIDI)
        except JpdError as error:
            self.report(line := self._folder.set_aside(self.path(take), error))
            raise JpdError(line) from None


def _encode(details: BaseModel) -> bytes:
    return details.model_dump_json(indent=1).encode() + b"\n"
