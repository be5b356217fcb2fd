"""The live transcript."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import NamedTuple

from jointpianist.errors import JpdError
from jointpianist.music.score import Score
from jpd.core.commands import Json
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.midi.messages import Timed, is_press, is_release
from jpd.midi.supervisor import Ports
from jpd.takes.keeper import Takes
from jpd.takes.recording import OpenTake
from jpd.workers.worker import Worker

_CHORD_SECONDS = 0.01  # the rest of a chord is worth waiting for
_SETTLE_SECONDS = 0.5  # releases change note values, but are worth an update of their own only in a pause
_RETRY_SECONDS = 1.0


class Recent(NamedTuple):
    """The latest bars. They come with each update, as a job of their own would have to wait for the next one."""

    score: Score
    settled: int  # the number of the first bar that may still change
    version: str  # which differs between takes, and after a correction


class Transcript:
    """Notes that arrive during an update go into the next one together, so the lag cannot pile up."""

    def __init__(self, hub: Hub, tasks: Tasks, ports: Ports, live: Worker, takes: Takes) -> None:
        self._hub, self._tasks, self._takes = hub, tasks, takes
        self._jobs = live.host("jpd.takes.live_jobs:LiveJobs")
        self.listeners: list[Callable[[OpenTake, int], None]] = []  # told how many presses each update has covered
        self.recent: Recent | None = None
        self._changed = asyncio.Event()
        self._one_take_at_a_time = asyncio.Lock()
        ports.on("started", self._on_started)
        ports.on("played", self._show_keys)
        for news in ("played", "ended", "down"):
            ports.on(news, lambda *_: self.wake())

    def wake(self) -> None:
        """The open take has new notes or hints, or has ended."""
        self._changed.set()

    def _show_keys(self, messages: list[Timed]) -> None:
        if moves := [(data[1], is_press(data)) for _, data in messages if is_press(data) or is_release(data)]:
            self._hub.show("keys", moves=moves)

    def _on_started(self, *_: object) -> None:
        assert self._takes.open
        self._changed, self.recent = asyncio.Event(), None
        self._tasks.start(self._transcribe(self._takes.open, self._changed))

    async def _transcribe(self, take: OpenTake, changed: asyncio.Event) -> None:
        start = covered = failures = 0
        followed = take.hints
        async with self._one_take_at_a_time:
            while take is self._takes.open or (covered < take.keyboard.presses and not failures):
                await self._wait_for_news(take, changed, covered, followed)
                hints = take.hints
                if not (presses := take.keyboard.presses):
                    continue
                try:
                    news, start = await self._jobs.update(take.id, start, take.performance(start), hints)
                except JpdError as error:
                    if not failures:
                        self._hub.report(f"the live transcript failed: {error}; recording goes on")
                    failures += 1
                    await asyncio.sleep(_RETRY_SECONDS * min(failures, 10))
                    continue
                if news:
                    (event, self.recent), covered, followed, failures = news, presses, hints, 0
                    self._hub.emit("transcript", take=take.id, **event)
                    for listener in self.listeners:
                        listener(take, presses)

    async def _wait_for_news(self, take: OpenTake, changed: asyncio.Event, covered: int, followed: Json) -> None:
        def is_written() -> bool:
            return take.keyboard.presses == covered and take.hints is followed

        if is_written():
            await changed.wait()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_SETTLE_SECONDS):
                    while is_written() and take is self._takes.open:
                        changed.clear()
                        await changed.wait()
            await asyncio.sleep(_CHORD_SECONDS)
        changed.clear()
