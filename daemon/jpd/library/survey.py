"""Brings the index into line with the folders, as far as that needs no notes. Everything here blocks."""

import contextlib
import os
import sqlite3
from collections.abc import Iterable
from pathlib import Path

from jointpianist.errors import JpdError
from jointpianist.recognition.keys import Key
from jpd.library.index import opened
from jpd.library.search import day_words, folded
from jpd.scores.shelf import Scores
from jpd.takes.store import DETAILS, MIDI, Details, TakeStore, age

_TOLD = ("age", "stamp", "midi_stamp", "day", "day_words", "minutes", "words", "starred", "told_key", "chosen")
_WRITE = f"""INSERT INTO takes (take, {", ".join(_TOLD)}) VALUES (?{", ?" * len(_TOLD)})
    ON CONFLICT DO UPDATE SET {", ".join(f"{name} = excluded.{name}" for name in _TOLD)}"""


class Survey:
    def __init__(self, path: Path, store: TakeStore, scores: Scores) -> None:
        self._path, self._store, self._scores = path, store, scores
        self._takes = os.fspath(store.path(""))
        self._seen_takes = ""
        self._seen_scores: dict[str, str] | None = None

    def look(self, *, closely: bool = False) -> bool:
        """Whether anything had changed. Takes that have come or gone are seen at once, edited ones only `closely`."""
        with opened(self._path) as index:
            if not index.execute("SELECT * FROM surveyed").fetchone():
                closely, self._seen_scores = True, None
        changed = self._look_at_scores()
        if (stamp := _stamp(self._takes)) != self._seen_takes or closely:
            with opened(self._path) as index:
                stamps = dict(map(tuple, index.execute("SELECT take, stamp || midi_stamp FROM takes")))
            there = set(self._store.names())
            edited = (take for take in there & stamps.keys() if closely and stamps[take] != "".join(self._stamps(take)))
            self.note(differing := [*(there ^ stamps.keys()), *edited], whole=True)
            self._seen_takes, changed = stamp, changed or bool(differing)
        return changed

    def note(self, takes: Iterable[str], *, whole: bool = False) -> None:
        stamps = {take: self._stamps(take) for take in takes}  # before they are read, so that no later edit is missed
        found = dict(self._store.readable(stamps))
        with opened(self._path) as index:
            for take, (stamp, midi_stamp) in stamps.items():
                if index.execute("DELETE FROM takes WHERE take = ? AND midi_stamp != ?", [take, midi_stamp]).rowcount:
                    index.execute("DELETE FROM outlines WHERE take = ?", [take])
                if take in found:
                    index.execute(_WRITE, [take, age(take), stamp, midi_stamp, *_told(found[take])])
            if whole:
                index.execute("INSERT OR IGNORE INTO surveyed VALUES (1)")

    def has_work(self) -> bool:
        """For the librarian."""
        with opened(self._path) as index:
            query = "SELECT 1 FROM scores WHERE title IS NULL UNION ALL SELECT 1 FROM takes WHERE tried IS NULL"
            return index.execute(query).fetchone() is not None

    def _stamps(self, take: str) -> tuple[str, str]:
        return _stamp(f"{self._takes}/{take}/{DETAILS}"), _stamp(f"{self._takes}/{take}/{MIDI}")

    def _look_at_scores(self) -> bool:
        paths = (f"{folder}/{name}" for folder, _, names in os.walk(self._scores.path) for name in names)
        if (seen := {path: _stamp(path) for path in paths}) == self._seen_scores:
            return False
        there = {(name, _stamp(f"{self._scores.path}/{name}")) for name in self._scores.names()}
        with opened(self._path) as index:
            changed = _replace_scores(index, there)
        self._seen_scores = seen
        return changed


def _replace_scores(index: sqlite3.Connection, there: set[tuple[str, str]]) -> bool:
    known = set(map(tuple, index.execute("SELECT name, stamp FROM scores")))
    for table in ("scores", "score_outlines"):
        index.executemany(f"DELETE FROM {table} WHERE name = ?", [[name] for name, _ in known - there])
    index.executemany("INSERT INTO scores (name, stamp) VALUES (?, ?)", there - known)
    if known != there:
        index.execute("UPDATE takes SET tried = NULL")
    return known != there


def _told(details: Details) -> list[object]:
    day, key = details.started.date(), None
    with contextlib.suppress(JpdError):
        key = Key.parse(str(details.hints["key"])).name if "key" in details.hints else None
    minutes, words = 0 if details.imported else details.seconds / 60, folded(details.title or "")
    return [str(day), day_words(day), minutes, words, details.is_starred, key, details.chosen_score]


def _stamp(path: str) -> str:
    try:
        status = os.stat(path)  # noqa: PTH116 (a Path for each is slow)
    except OSError:
        return ""
    return f"{status.st_mtime_ns} {status.st_size};"
