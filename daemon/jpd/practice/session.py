"""Following the pianist through a score, over as many takes as the practice lasts."""

import asyncio
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.music.keyboard import Keyboard
from jointpianist.music.performance import Performance
from jpd.core.commands import Arguments, Json, handles
from jpd.core.errors import explain
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.midi.clock import now
from jpd.midi.messages import Timed, is_press, is_release
from jpd.midi.supervisor import Ports
from jpd.playback.transport import Transport
from jpd.practice.commands import PracticeReport, PracticeStart
from jpd.practice.duet import Duet
from jpd.practice.preparation import Preparation
from jpd.scores.commands import AScore, Draw
from jpd.scores.drawing import Drawing
from jpd.scores.file import ScoreFile
from jpd.scores.shelf import Scores
from jpd.styles.shelf import StyleShelf
from jpd.takes.keeper import Takes
from jpd.takes.store import COLOURED_SCORE
from jpd.workers.worker import Worker


@dataclass
class Session:
    file: ScoreFile
    prepared: Preparation
    duet: Duet | None
    keyboard: Keyboard = field(default_factory=Keyboard)
    moves: asyncio.Queue[tuple[float, int, int]] = field(default_factory=asyncio.Queue)  # yet to be followed
    verdicts: dict[str, str] = field(default_factory=dict)  # the latest on each note id, for a page that opens late
    latest: Json | None = None  # event, likewise
    origin: float | None = None  # of its first note, on the shared clock
    take: str | None = None  # the latest that it has heard


class Practice:
    def __init__(
        self,
        hub: Hub,
        tasks: Tasks,
        ports: Ports,
        studio: Worker,
        takes: Takes,
        scores: Scores,
        drawing: Drawing,
        styles: StyleShelf,
        transport: Transport,
    ) -> None:
        self._hub, self._tasks, self._ports = hub, tasks, ports
        self._jobs = studio.host("jpd.practice.jobs:PracticeJobs")
        self._takes, self._scores, self._engrave = takes, scores, drawing.engrave
        self._styles, self._transport = styles, transport
        self.session: Session | None = None
        self._following: asyncio.Task[Any] | None = None
        hub.update_status(practice=None)
        ports.on("played", self._on_played)
        ports.on("up", self._rejoin)
        for news in ("unplugged", "down"):
            ports.on(news, self._hush)
        transport.on_halt.append(self._hush)
        drawing.subjects |= {"practice": self._draw_session, "report": self._draw_report}

    @handles("practice/start")
    async def _start(self, request: PracticeStart) -> Json:
        file, style = await self._scores.fetch(request), request.style or self._styles.in_use
        options = request.model_copy(update={"musicxml": None, "data": None})
        prepared: Preparation = await self._jobs.prepare(file, options, style, *self._styles.sources())
        await self._ports.end_take()  # warming up is no part of the practice
        self._leave()
        if prepared.part and self._transport.items:
            self._transport.pause()
        duet = Duet(self._ports, prepared.part, wait=request.wait) if prepared.part else None
        self.session = Session(file, prepared, duet)
        self._following = self._tasks.start(self._follow(self.session))
        told = {"title": prepared.title or file.name, "warnings": list(prepared.warnings)}
        place = {"bar_index": prepared.bar_index if request.loop else request.bar_index}
        started = {"started": datetime.now().astimezone().isoformat()}
        self._hub.update_status(
            practice=told | started | place | request.model_dump(include={"accompany", "wait", "loop"})
        )
        return told | {"bars": prepared.bars}

    @handles("practice/stop")
    async def _stop(self, _: Arguments) -> Json:
        session = self._current()
        await self._ports.end_take()
        self._leave()
        if session.origin is None or session.take is None:
            raise JpdError("the practice has stopped; nothing was played, so there is no report")
        performance = session.keyboard.performance(now() - session.origin)
        return await self._report(session.file, session.take, performance, session.prepared.staff)

    @handles("practice/report")
    async def _report_on_a_take(self, request: PracticeReport) -> Json:
        take, file = await self._takes.stored(request.take), await self._scores.fetch(AScore(score=request.score))
        return await self._report(file, take, await asyncio.to_thread(self._takes.store.midi, take), None)

    async def _report(self, file: ScoreFile, take: str, playing: Performance | bytes, staff: int | None) -> Json:
        report, musicxml = await self._jobs.practice_report(file, playing, staff)
        report["title"] = report["title"] or file.name
        try:
            await asyncio.to_thread(self._takes.store.write_practice, await self._takes.stored(take), report, musicxml)
        except (JpdError, OSError) as error:
            self._hub.report(f"cannot store the practice report: {explain(error)}")
        return {**report, "take": take}

    async def _draw_session(self, request: Draw) -> Json:
        session = self._current()
        pages = await self._engrave.file(session.file.data, request.width)
        return pages | {"verdicts": dict(session.verdicts), "latest": session.latest, "own": session.prepared.own}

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
        if self.session and self.session.duet:
            self.session.duet.end()
        self.session = self._following = None
        self._hub.update_status(practice=None)

    def _rejoin(self) -> None:
        if self.session and self.session.duet:
            self.session.duet.begin()

    def _hush(self) -> None:
        if self.session and self.session.duet:
            self.session.duet.hush()

    def _on_played(self, messages: list[Timed]) -> None:
        if not (session := self.session) or not (take := self._takes.open):
            return
        session.take = take.id
        if session.origin is None:
            session.origin = take.origin
        for take_seconds, message in messages:
            seconds, presses = take.origin + take_seconds, session.keyboard.presses
            session.keyboard.feed(seconds - session.origin, message)
            if is_release(message) or (is_press(message) and session.keyboard.presses > presses):
                session.moves.put_nowait((seconds, message[1], message[2] * is_press(message)))

    async def _follow(self, session: Session) -> None:
        """A note takes about a millisecond, which the event loop can spare."""
        while True:
            seconds, pitch, velocity = await session.moves.get()
            if not velocity:
                if session.duet:
                    session.duet.release(seconds, pitch)
                continue
            update = session.prepared.follower.feed(seconds, pitch)
            if session.duet:
                session.duet.press(seconds, pitch, velocity, None if update.lost else update.id)
            session.latest = event = update.as_dict()
            for note_id in event["withdrawn"]:
                session.verdicts.pop(note_id, None)
            session.verdicts.update({note["id"]: note["verdict"] for note in event["notes"] if note["id"]})
            self._hub.emit("practice", **event)
            await asyncio.sleep(0)
