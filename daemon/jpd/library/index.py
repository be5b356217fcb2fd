"""The index: an SQLite file that holds nothing but what the folders give again. Everything here blocks.

The service writes what a take's details say, and the librarian what needs its notes. NULL marks what is yet to do.
"""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from jointpianist.errors import JpdError

VERSION = 1  # an index of any other is thrown away, so raise it when outlines or recognition change
_SCHEMA = f"""
PRAGMA journal_mode = WAL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS takes (
    take TEXT PRIMARY KEY, age TEXT, stamp TEXT, midi_stamp TEXT,
    day TEXT, day_words TEXT, minutes REAL, words TEXT, starred INT, told_key TEXT, chosen TEXT,
    heard_key TEXT, found TEXT, tried INT, analysed TEXT
);
CREATE INDEX IF NOT EXISTS by_age ON takes (age);
CREATE TABLE IF NOT EXISTS outlines (take TEXT PRIMARY KEY, opening TEXT, analysis TEXT, figures BLOB, chords BLOB);
CREATE TABLE IF NOT EXISTS scores (name TEXT PRIMARY KEY, stamp TEXT, title TEXT, words TEXT, key TEXT);
CREATE TABLE IF NOT EXISTS score_outlines (name TEXT PRIMARY KEY, numbers BLOB, figures BLOB, chords BLOB);
CREATE TABLE IF NOT EXISTS surveyed (once INT PRIMARY KEY);
CREATE VIEW IF NOT EXISTS known AS
    SELECT takes.*, scores.name AS score, scores.title AS title, coalesce(scores.words, '') AS score_words,
        coalesce(told_key, scores.key, nullif(heard_key, '')) AS key, scores.name || scores.stamp AS edition
    FROM takes LEFT JOIN scores ON scores.name = coalesce(chosen, found);
PRAGMA user_version = {VERSION};
COMMIT;
"""
_DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB}


class IndexLost(JpdError):
    """It was damaged, and has been removed. The next use begins a new one."""


@contextlib.contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """One transaction. A connection is never kept, so that the file may be deleted at any time."""
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=30)) as index:
            index.row_factory = sqlite3.Row
            index.execute("PRAGMA synchronous = NORMAL")
            if (version := index.execute("PRAGMA user_version").fetchone()[0]) not in (0, VERSION):
                raise IndexLost("the index is of another jpd")
            if not version:
                index.executescript(_SCHEMA)
            with index:
                yield index
    except (sqlite3.DatabaseError, IndexLost) as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if not (isinstance(error, IndexLost) or code in _DAMAGE or str(error).startswith("no such")):
            raise JpdError(f"{path}: {error}") from error
        for ending in ("", "-wal", "-shm"):
            Path(f"{path}{ending}").unlink(missing_ok=True)
        raise IndexLost("the library's index is being made again") from error
