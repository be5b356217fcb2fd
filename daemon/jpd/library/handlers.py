"""The answers to the library's commands, and the gesture that stars a take."""

import asyncio
import contextlib
import re
import time
from itertools import islice

from jointpianist.errors import JpdError
from jpd.core.commands import Arguments, Json, handles
from jpd.core.exports import exported, new_export
from jpd.core.folder import DataFolder
from jpd.core.hub import Hub
from jpd.library.archive import write_archive
from jpd.library.commands import ScoreHistory, Selection, TakeExport, TakeFind, TakeKeep, TakeList, TakeUpdate
from jpd.library.history import history
from jpd.library.indexer import Indexer
from jpd.library.search import condition
from jpd.scores.shelf import Scores
from jpd.takes.keeper import Takes
from jpd.takes.store import SCORE, age

_HISTORY_SECONDS = 3  # of comparing takes with their score, for one answer


class Library:
    def __init__(self, hub: Hub, folder: DataFolder, takes: Takes, scores: Scores, indexer: Indexer) -> None:
        self._hub, self._folder, self._takes, self._scores, self._indexer = hub, folder, takes, scores, indexer
        self._store, self._jobs = takes.store, indexer.jobs
        self._waiting: dict[str, Json] = {}  # changes to takes that are not stored yet
        takes.listeners.insert(0, self._on_stored)

    async def star(self) -> None:
        await self._update(TakeUpdate(starred=True))

    async def _on_stored(self, take: str) -> None:
        if changes := self._waiting.pop(take, None):
            await asyncio.to_thread(self._store.update, take, changes)

    async def _rows(self, takes: list[str]) -> list[Json]:
        return await asyncio.to_thread(lambda: self._takes.rows(self._store.readable(takes)))

    async def _select(self, selection: Selection, before: str | None = None, limit: int = -1) -> list[str]:
        text, values = condition(selection)
        query = f"SELECT take FROM known WHERE {text} AND age < ? ORDER BY age DESC LIMIT ?"
        values += [age(before) if before else "2", limit]
        return await self._indexer.ask(lambda index: [take for (take,) in index.execute(query, values)])

    @handles("take/list")
    async def _list(self, request: TakeList) -> Json:
        selecting = request.search or request.starred is not None or request.score
        if request.deleted:
            if selecting or request.before:
                raise JpdError("deleted takes cannot be searched: give deleted alone, or with limit")
            found = await asyncio.to_thread(lambda: list(islice(self._takes.trash.latest_first(), request.limit)))
            deleted = {take: when.astimezone().isoformat(timespec="seconds") for take, _, when in reversed(found)}
            rows = await asyncio.to_thread(self._takes.rows, [entry[:2] for entry in found])
            return {"takes": [row | {"deleted": deleted[row["take"]]} for row in rows]}
        if selecting:
            return {"takes": await self._rows(await self._select(request, request.before, request.limit))}

        def newest() -> list[Json]:
            return self._takes.rows(islice(self._store.newest_first(request.before), request.limit))

        return {"takes": await asyncio.to_thread(newest)}

    @handles("take/update")
    async def _update(self, request: TakeUpdate) -> Json:
        changes: Json = {} if request.starred is None else {"starred": request.starred}
        if "title" in request.model_fields_set:
            changes["title"] = (request.title or "").strip() or None
        if "score" in request.model_fields_set:
            changes["of_score"] = await asyncio.to_thread(self._scores.name_of, request.score) if request.score else ""
        if not changes:
            raise JpdError("take/update needs title, starred or score")
        if (current := self._takes.open) and request.take in (None, current.id):
            self._waiting.setdefault(current.id, {}).update(changes)
            return {"take": current.id}
        take = await self._takes.stored(request.take)
        await asyncio.to_thread(self._store.update, take, changes)
        await self._takes.changed(take)
        row = await asyncio.to_thread(self._takes.row, take)
        self._hub.emit("take", take=take, state="updated", notes=row["notes"])
        return row

    @handles("take/find")
    async def _find(self, request: TakeFind) -> Json:
        phrase: object
        if request.data is not None:
            if request.take:
                raise JpdError("give take or data, not both")
            own, phrase = None, request.data
        elif (current := self._takes.open) and request.take in (None, current.id):
            own, phrase = current.id, current.performance()
        else:
            own = await self._takes.stored(request.take)
            phrase = await asyncio.to_thread(self._store.midi, own)
        await self._indexer.study_the_latest()
        places = dict(await self._jobs.find(phrase, own, request.limit))
        rows = await self._rows(list(places))
        for row in rows:
            place = places[row["take"]]
            bar = await asyncio.to_thread(self._bar_of, row["take"], place.press)
            row["place"] = {"seconds": place.seconds, "bar": bar, "press": place.press, "semitones": place.semitones}
        return {"takes": rows}

    def _bar_of(self, take: str, press: int) -> int | None:
        """The stored score is searched as text, since reading twenty of them would take seconds."""
        with contextlib.suppress(OSError):
            text = self._store.path(take, SCORE).read_text("utf-8", "replace")
            for at in (text.find(f' id="n{press + later}"') for later in range(8)):  # an ornament's keys have no notes
                if at > 0 and (
                    bar := re.match(r'<measure [^>]*?number="(\d+)', text[text.rfind("<measure ", 0, at) : at])
                ):
                    return int(bar[1])
        return None

    @handles("take/keep")
    async def _keep(self, request: TakeKeep) -> Json:
        take, first, last = await self._takes.stored(request.take), request.from_bar, request.to_bar
        music = await asyncio.to_thread(self._store.midi, take), await self._takes.score(take)
        midi, notes, seconds, hints = await self._jobs.keep(*music, first, last)
        told = (await asyncio.to_thread(self._store.details, take)).hints
        hints |= {name: told[name] for name in ("key", "swing") if name in told}
        bars = f"bar {first}" if first == last else f"bars {first}–{last}"
        return await self._takes.add(
            midi, notes, seconds, request.title or f"{await self._takes.title(take)}, {bars}", hints
        )

    @handles("take/export")
    async def _export(self, request: TakeExport) -> Json:
        if request.takes and request.model_dump(exclude_none=True).keys() != {"takes"}:
            raise JpdError("give takes or a search, not both")
        takes = [await self._takes.stored(take) for take in request.takes or ()] or (await self._select(request))[::-1]
        if not (rows := await self._rows(takes)):
            raise JpdError("no take matches, so there is nothing to export")
        for row in rows:
            await self._takes.score(row["take"])  # which is written if it is missing
        await asyncio.to_thread(write_archive, path := new_export(self._folder, ".zip"), rows, self._store)
        return await asyncio.to_thread(exported, path) | {"takes": len(rows)}

    @handles("take/calendar")
    async def _calendar(self, _: Arguments) -> Json:
        query = "SELECT day, round(sum(minutes), 1) FROM takes WHERE minutes > 0 GROUP BY day"
        return {"days": await self._indexer.ask(lambda index: dict(map(tuple, index.execute(query))))}

    @handles("score/history")
    async def _history(self, request: ScoreHistory) -> Json:
        name, end = await asyncio.to_thread(self._scores.name_of, request.score), time.monotonic() + _HISTORY_SECONDS
        await self._indexer.study_the_latest()
        while (pending := await self._jobs.analyse(name)) and time.monotonic() < end:
            pass
        figures, bars = await self._indexer.ask(lambda index: history(index, name))
        titles = await self._indexer.ask(
            lambda index: index.execute("SELECT title FROM scores WHERE name = ?", [name]).fetchone()
        )
        kept = ("take", "started", "seconds", "starred")
        takes = [{key: row[key] for key in kept} | figures[row["take"]] for row in await self._rows(list(figures))]
        return {"title": (titles and titles[0]) or name, "takes": takes, "bars": bars, "pending": pending}
