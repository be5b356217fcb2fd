"""Keeps the index up to date in the background, and answers from it."""

import asyncio
import contextlib
import json
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

from jointpianist.errors import JpdError
from jpd.core.commands import Json
from jpd.core.errors import explain
from jpd.core.hub import Hub
from jpd.library.index import IndexLost, opened
from jpd.library.survey import Survey
from jpd.scores.shelf import Scores
from jpd.takes.keeper import Takes
from jpd.workers.worker import Worker

T = TypeVar("T")

_LOOK_SECONDS, _CLOSE_LOOK_SECONDS = 2, 60
_NEWS_SECONDS = 1  # between two events, while it catches up


class Indexer:
    """While a take is being played it does nothing but name the one before."""

    def __init__(self, hub: Hub, librarian: Worker, path: Path, takes: Takes, scores: Scores) -> None:
        self._hub, self._path, self._takes = hub, path, takes
        self.jobs = librarian.host("jpd.library.jobs:LibraryJobs")
        self._survey, self._surveyor = Survey(path, takes.store, scores), ThreadPoolExecutor(1)
        self._first: set[str] = set()  # takes that have just changed
        self._news = asyncio.Event()
        self._surveyed = False  # since the start
        takes.listeners.append(self._on_change)
        takes.learnt = self._learnt

    async def run(self) -> None:
        looked, fault = -_CLOSE_LOOK_SECONDS - 1.0, ""
        while True:
            self._news.clear()
            try:
                if self._first or not self._takes.open:
                    if closely := not self._takes.open and time.monotonic() - looked > _CLOSE_LOOK_SECONDS:
                        looked = time.monotonic()
                    await self._catch_up(changed=await self._look(closely=closely))
            except IndexLost:
                pass
            except (JpdError, OSError) as error:
                if fault != (fault := explain(error)):
                    self._hub.report(f"the library's index is behind: {fault}")
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _LOOK_SECONDS)

    async def ask(self, question: Callable[[sqlite3.Connection], T]) -> T:
        """An index that has gone is first given what the takes' details say, so that no search misses a title."""

        def answer() -> T:
            with opened(self._path) as index:
                if not (self._surveyed and index.execute("SELECT * FROM surveyed").fetchone()):
                    raise LookupError
                return question(index)

        for _ in range(3):
            with contextlib.suppress(IndexLost, LookupError):
                return await asyncio.to_thread(answer)
            with contextlib.suppress(IndexLost):
                await self._look(closely=True)
        raise JpdError("the library's index cannot be made")

    async def study_the_latest(self) -> None:
        """So that a take that has just ended can be found by its notes."""
        if first := sorted(self._first):
            await self.jobs.catch_up(first)

    async def _look(self, *, closely: bool) -> bool:
        changed = await self._in_turn(partial(self._survey.look, closely=closely or not self._surveyed))
        self._surveyed = True
        return changed

    async def _catch_up(self, *, changed: bool) -> None:
        told = looked = time.monotonic()
        noted = set(self._first)  # if there is no work, nothing that changed in these needs the librarian
        while (self._first or not self._takes.open) and await self._in_turn(self._survey.has_work):
            first = sorted(self._first)
            await self.jobs.catch_up(first)
            self._first.difference_update(first)
            if changed := not first and time.monotonic() - told < _NEWS_SECONDS:
                continue
            told = time.monotonic()
            await self._tell()
            if time.monotonic() - looked > _LOOK_SECONDS:
                looked = time.monotonic()
                await self._look(closely=False)
        self._first -= noted
        if changed:
            await self._tell()

    async def _tell(self) -> None:
        await self._takes.changed()
        self._hub.emit("library", indexing=await self._in_turn(self._survey.has_work))

    async def _on_change(self, take: str) -> None:
        with contextlib.suppress(JpdError, OSError):  # `run` reports it, and finds the take later
            await self._in_turn(partial(self._survey.note, [take]))
        self._first.add(take)
        self._news.set()

    async def _in_turn(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._surveyor, work)

    def _learnt(self, takes: list[str]) -> dict[str, Json]:
        query = """SELECT take, title, score, key, opening FROM known LEFT JOIN outlines USING (take)
            WHERE take IN (SELECT value FROM json_each(?))"""
        try:
            with opened(self._path) as index:
                rows = index.execute(query, [json.dumps(takes)]).fetchall()
        except (JpdError, OSError):
            return {}
        return {row["take"]: dict(row) | {"opening": json.loads(row["opening"] or "null")} for row in rows}
