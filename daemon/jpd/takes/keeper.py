"""Takes from their first note to their stored score, and the answers to their commands."""

import asyncio
import base64
import contextlib
import time
from collections.abc import Awaitable, Callable, Iterable
from datetime import date
from itertools import count, islice

from jointpianist.errors import JpdError
from jpd.core.commands import Arguments, Json, handles
from jpd.core.errors import explain
from jpd.core.folder import DataFolder, new_id
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.midi.messages import Timed
from jpd.midi.supervisor import Ports
from jpd.takes.commands import AnyTake, OneTake
from jpd.takes.recording import OpenTake, take_of_journal
from jpd.takes.store import MIDI, REPORT, SCORE, Details, TakeStore, local_time
from jpd.takes.trash import Trash
from jpd.workers.worker import Worker

_RETRY_SECONDS = 2
_UNFINISHED_TAKES = 20  # how far back a start looks for takes that have no score yet


def title_of(row: Json) -> str:
    return str(row["title"] or f"Take of {row['started'][:16].replace('T', ' ')}")


class Takes:
    def __init__(self, hub: Hub, tasks: Tasks, ports: Ports, studio: Worker, folder: DataFolder) -> None:
        self._hub, self._tasks, self._ports, self._folder = hub, tasks, ports, folder
        self._jobs = studio.host("jpd.takes.jobs:TakeJobs")
        loop = asyncio.get_running_loop()
        self.store = TakeStore(folder, lambda line: loop.call_soon_threadsafe(hub.report, line))
        self.trash = Trash(folder, self.store)
        self.listeners: list[Callable[[str], Awaitable[None]]] = []  # are told of each take that has `changed`
        self.learnt: Callable[[list[str]], dict[str, Json]] = (
            lambda _: {}
        )  # what is known of takes beyond their folders
        self.open: OpenTake | None = None
        self._finishing: dict[str, asyncio.Task[Json]] = {}
        self._stored_seconds_today = 0.0
        self._counting = asyncio.Lock()
        self._postponed: set[str] = set()  # takes that the disk has refused
        self._corrected: dict[str, Json] = {}  # the hints of takes that have ended and are not yet stored
        self._left_over = self.store.journalled()
        hub.update_status(playing=False, take=None, hints=None, last_take=None, minutes_today=0)
        ports.on("started", self._on_started)
        ports.on("played", self._on_played)
        ports.on("ended", self._on_ended)
        ports.on("down", self._on_down)

    async def recover(self) -> None:
        """Finish what the last run could not."""
        newest = await asyncio.to_thread(lambda: list(islice(self.store.newest_first(), _UNFINISHED_TAKES)))
        unscored = [take for take, _ in newest if not self.store.path(take, SCORE).exists()]
        self._finish_all({*self._left_over, *unscored})
        await asyncio.to_thread(self._folder.keep_reserve)
        await self._count()
        self._tasks.start(asyncio.to_thread(self.trash.purge))

    async def keep_time(self) -> None:
        """Minutes played grow during a take, and start again at midnight."""
        today = date.today()
        while True:
            await asyncio.sleep(20)
            self._show()
            if today != (today := date.today()):
                await self._count()
                await asyncio.to_thread(self.trash.purge)

    async def settle(self, seconds: float | None = None) -> None:
        """Wait until the takes that have ended are written."""
        if self._finishing:
            await asyncio.wait(self._finishing.values(), timeout=seconds)

    async def stored(self, take: str | None) -> str:
        """The id of a take that is on disk; by default the latest."""
        if self.open and take == self.open.id:
            raise JpdError(f"take {take} is still being played: end it first")
        if take is None or take in self._finishing:
            await self.settle()
        if take is not None:
            await asyncio.to_thread(self.store.details, take)
            return take
        if latest := await asyncio.to_thread(lambda: next(self.store.newest_first(), None)):
            return latest[0]
        raise JpdError("there is no finished take yet: play something first")

    async def add(self, midi: bytes, notes: int, seconds: float, title: str | None, hints: Json | None = None) -> Json:
        """A take that was not played here and now."""
        take, started, seconds = new_id(), local_time(time.time()), round(seconds, 3)
        details = Details(started=started, seconds=seconds, notes=notes, imported=True, title=title, hints=hints or {})
        await asyncio.to_thread(self.store.add, take, midi, details)
        return await self._store_and_score(take, b"")

    async def score(self, take: str) -> str:
        if text := await asyncio.to_thread(self.store.score, take):
            return text
        return await self.write_score(take, (await asyncio.to_thread(self.store.details, take)).hints)

    async def write_score(self, take: str, hints: Json) -> str:
        await asyncio.to_thread(self.store.midi, take)  # a damaged one is set aside
        musicxml: str = await self._jobs.transcribe(self.store.path(take, MIDI), hints)
        await asyncio.to_thread(self.store.write_score, take, musicxml, hints)
        return musicxml

    async def title(self, take: str) -> str:
        return title_of(await asyncio.to_thread(self.row, take))

    async def changed(self, *takes: str) -> None:
        """Their folders have come, gone or been written to."""
        for take in takes:
            for listener in self.listeners:
                await listener(take)
        await self._count()

    def row(self, take: str) -> Json:
        """It blocks, as does `rows`."""
        (row,) = self.rows([(take, self.store.details(take))])
        del row["opening"]
        return row

    def rows(self, takes: Iterable[tuple[str, Details]]) -> list[Json]:
        found = dict(takes)
        learnt = self.learnt(list(found))
        return [self._row(take, details, learnt.get(take, {})) for take, details in found.items()]

    def _row(self, take: str, details: Details, learnt: Json) -> Json:
        return {
            "take": take,
            **details.model_dump(mode="json", include={"started", "seconds", "notes"}),
            "title": details.title or learnt.get("title"),
            "starred": details.is_starred,
            "practised": self.store.path(take, REPORT).exists(),
            **{name: learnt.get(name) for name in ("score", "key", "opening")},
        }

    def _on_started(self, take: str, started: float, origin: float) -> None:
        self.open = OpenTake(take, started, origin)
        self._hub.emit("take", take=take, state="started", notes=0)
        self._show()

    def _on_played(self, messages: list[Timed]) -> None:
        assert self.open
        self.open.feed(messages)

    def _on_ended(self) -> None:
        take, self.open = self.open, None
        if take:
            self._corrected[take.id] = take.hints
            self._finish(take.id, bytes(take.journal))
            self._hub.update_status(playing=False, take=None, hints=None)

    def _on_down(self) -> None:
        """The port process may have journalled a take of which it had yet to tell."""
        self._on_ended()
        self._finish_all(self.store.journalled())

    def _finish_all(self, takes: set[str]) -> None:
        for take in sorted(takes - set(self._finishing) - self._postponed):
            self._finish(take, b"")

    def _finish(self, take: str, copy: bytes) -> None:
        self._finishing[take] = task = self._tasks.start(self._store_and_score(take, copy))
        task.add_done_callback(lambda _: self._finishing.pop(take))

    async def _store_and_score(self, take: str, copy: bytes) -> Json:
        try:
            details = await asyncio.to_thread(self._store, take, copy)
        except (JpdError, OSError) as error:
            self._postponed.add(take)
            self._tasks.start(self._store_later(take, copy))
            raise JpdError(f"cannot store take {take}: {explain(error)}; it is kept, and jpd will try again") from None
        if details is None:
            return {"take": take, "notes": 0}
        try:
            await self.changed(take)
            await self.write_score(take, details.hints)
        except (JpdError, OSError) as error:
            raise JpdError(f"take {take} is stored, but its score is not: {explain(error)}") from None
        finally:
            self._hub.emit("take", take=take, state="ended", notes=details.notes)
        await asyncio.to_thread(self._folder.keep_reserve)
        return {"take": take, "notes": details.notes}

    def _store(self, take: str, copy: bytes) -> Details | None:
        path, data = self.store.journal_path(take), copy
        with contextlib.suppress(OSError):
            data = max(copy, path.read_bytes(), key=len)  # a killed port process may have written more than it told
        if not self.store.path(take, MIDI).exists():
            hints = self._corrected[take] if take in self._corrected else self.store.journalled_hints(take)
            try:
                found = take_of_journal(data, hints) if data else None
            except JpdError as error:
                self.store.report(self._folder.set_aside(path, error))
                return None
            if found is None:
                self.store.drop_journal(take)
                return None
            try:
                self.store.add(take, *found)
            except (JpdError, OSError):
                self._folder.spend_reserve()
                self.store.add(take, *found)
        self.store.drop_journal(take)
        self._corrected.pop(take, None)
        return self.store.details(take)

    async def _store_later(self, take: str, copy: bytes) -> None:
        for attempt in count():
            await asyncio.sleep(min(_RETRY_SECONDS + attempt, 60))
            with contextlib.suppress(JpdError, OSError):
                await asyncio.to_thread(self._store, take, copy)
                self._postponed.remove(take)
                return self._finish(take, b"")

    async def _count(self) -> None:
        def look() -> tuple[Json | None, float]:
            last, seconds = None, 0.0
            for take, details in self.store.newest_first():
                with contextlib.suppress(JpdError, OSError):  # it has just been deleted
                    last = last or self.row(take)
                if details.started.astimezone().date() < date.today():
                    break
                seconds += 0 if details.imported else details.seconds
            return last, seconds

        async with self._counting:
            last, self._stored_seconds_today = await asyncio.to_thread(look)
        self._show(last_take=last)

    def _show(self, **more: object) -> None:
        minutes = (self._stored_seconds_today + (self.open.seconds if self.open else 0)) / 60
        take, hints = (self.open.id, self.open.hints) if self.open else (None, None)
        self._hub.update_status(playing=bool(take), take=take, hints=hints, minutes_today=round(minutes, 1), **more)

    @handles("take/end")
    async def _end(self, _: Arguments) -> Json:
        await self._ports.end_take()
        if not self._finishing:
            raise JpdError("no take is being played")
        return await asyncio.shield(self._finishing[max(self._finishing)])

    @handles("take/get")
    async def _get(self, request: AnyTake) -> Json:
        take = await self.stored(request.take)

        def read() -> Json:
            details, midi = self.store.details(take), base64.b64encode(self.store.midi(take)).decode()
            report = self.store.practice_report(take)
            return self.row(take) | {"hints": details.hints, "midi": midi, "report": report}

        return await asyncio.to_thread(read) | {"musicxml": await self.score(take)}

    @handles("take/delete")
    async def _delete(self, request: OneTake) -> None:
        take = await self.stored(request.take)
        await asyncio.to_thread(self.trash.put, take)
        await self.changed(take)
        self._hub.emit("take", take=take, state="deleted", notes=0)

    @handles("take/restore")
    async def _restore(self, request: OneTake) -> Json:
        await asyncio.to_thread(self.trash.restore, request.take)
        await self.changed(request.take)
        row = await asyncio.to_thread(self.row, request.take)
        self._hub.emit("take", take=request.take, state="restored", notes=row["notes"])
        return row
