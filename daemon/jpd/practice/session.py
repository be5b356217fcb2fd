"""Following the pianist through a score, over as many takes as the practice lasts."""

import asyncio
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.music.keyboard import Keyboard
from jointpianist.practice.follower import Follower
from jpd.core.commands import Arguments, Json, handles
from jpd.core.errors import explain
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.midi.clock import now
from jpd.midi.messages import Timed, is_press
from jpd.midi.supervisor import Ports
from jpd.practice.commands import PracticeStart
from jpd.scores.commands import Draw
from jpd.scores.drawing import Drawing
from jpd.scores.file import ScoreFile
from jpd.scores.shelf import Scores
from jpd.takes.keeper import Takes
from jpd.takes.store import COLOURED_SCORE
from jpd.workers.worker import Worker


@dataclass
class Session:
    file: ScoreFile
    keyboard: Keyboard = field(default_factory=Keyboard)
    presses: asyncio.Queue[tuple[float, int]] = field(default_factory=asyncio.Queue)  # yet to be followed
    verdicts: dict[str, str] = field(default_factory=dict)  # the latest on each note id, for a page that opens late
    latest: Json | None = None  # event, likewise
    origin: float | None = None  # of its first note, on the shared clock
    take: str | None = None  # the latest that it has heard


class Practice:
    def __init__(
        self, hub: Hub, tasks: Tasks, ports: Ports, studio: Worker, takes: Takes, scores: Scores, drawing: Drawing
    ) -> None:
        self._hub, self._tasks, self._ports = hub, tasks, ports
        self._jobs = studio.host("jpd.practice.jobs:PracticeJobs")
        self._takes, self._scores, self._engrave = takes, scores, drawing.engrave
        self.session: Session | None = None
        self._following: asyncio.Task[Any] | None = None
        hub.update_status(practice=None)
        ports.on("played", self._on_played)
        drawing.subjects |= {"practice": self._draw_session, "report": self._draw_report}

    @handles("practice/start")
    async def _start(self, request: PracticeStart) -> Json:
        file = await self._scores.fetch(request)
        follower, title, bars = await self._jobs.follower(file, request.bar_index or 0)
        await self._ports.end_take()  # warming up is no part of the practice
        self._leave()
        self.session = Session(file)
        self._following = self._tasks.start(self._follow(self.session, follower))
        title = title or file.name
        started = datetime.now().astimezone().isoformat()
        self._hub.update_status(practice={"title": title, "started": started, "bar_index": request.bar_index})
        return {"title": title, "bars": bars}

    @handles("practice/stop")
    async def _stop(self, _: Arguments) -> Json:
        session = self._current()
        await self._ports.end_take()
        self._leave()
        if session.origin is None or session.take is None:
            raise JpdError("the practice has stopped; nothing was played, so there is no report")
        performance = session.keyboard.performance(now() - session.origin)
        report, musicxml = await self._jobs.practice_report(session.file, performance)
        report["title"] = report["title"] or session.file.name
        try:
            take = await self._takes.stored(session.take)
            await asyncio.to_thread(self._takes.store.write_practice, take, report, musicxml)
        except (JpdError, OSError) as error:
            self._hub.report(f"cannot store the practice report: {explain(error)}")
        return {**report, "take": session.take}

    async def _draw_session(self, request: Draw) -> Json:
        session = self._current()
        pages = await self._engrave.file(session.file.data, request.width)
        return pages | {"verdicts": dict(session.verdicts), "latest": session.latest}

    async def _draw_report(self, request: Draw) -> Json:
        take = await self._takes.stored(request.take)
        if not (path := self._takes.store.path(take, COLOURED_SCORE)).exists():
            raise JpdError(f"take {take} was not practice, so it has no report")
        return await self._engrave.musicxml(await asyncio.to_thread(path.read_text, "utf-8"), request.width)

    def _current(self) -> Session:
        if not self.session:
            raise JpdError("no score is being practised")
        return self.session

    def _leave(self) -> None:
        if self._following:
            self._following.cancel()
        self.session = self._following = None
        self._hub.update_status(practice=None)

    def _on_played(self, messages: list[Timed]) -> None:
        if not (session := self.session) or not (take := self._takes.open):
            return
        session.take = take.id
        if session.origin is None:
            session.origin = take.origin
        for take_seconds, message in messages:
            seconds, presses = take.origin - session.origin + take_seconds, session.keyboard.presses
            session.keyboard.feed(seconds, message)
            if is_press(message) and session.keyboard.presses > presses:
                session.presses.put_nowait((seconds, message[1]))

    async def _follow(self, session: Session, follower: Follower) -> None:
        """A note takes about a millisecond, which the event loop can spare."""
        while True:
            session.latest = event = follower.feed(*await session.presses.get()).as_dict()
            for note_id in event["withdrawn"]:
                session.verdicts.pop(note_id, None)
            session.verdicts.update({note["id"]: note["verdict"] for note in event["notes"] if note["id"]})
            self._hub.emit("practice", **event)
            await asyncio.sleep(0)
