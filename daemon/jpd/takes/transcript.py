"""The live transcript."""

import asyncio
import contextlib
from collections.abc import Callable

from jointpianist.errors import JpdError
from jointpianist.music.score import Score
from jpd.core.commands import Json
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.midi.supervisor import Ports
from jpd.takes.keeper import Takes
from jpd.takes.recording import OpenTake
from jpd.workers.worker import Worker

_CHORD_SECONDS = 0.01  # the rest of a chord is worth waiting for
_SETTLE_SECONDS = 0.5  # releases change note values, but are worth an update of their own only in a pause
_RETRY_SECONDS = 1.0


class Transcript:
    """Notes that arrive during an update go into the next one together, so the lag cannot pile up."""

    def __init__(self, hub: Hub, tasks: Tasks, ports: Ports, live: Worker, takes: Takes) -> None:
        self._hub, self._tasks, self._takes = hub, tasks, takes
        self._jobs = live.host("jpd.takes.live_jobs:LiveJobs")
        self.listeners: list[Callable[[OpenTake, int], None]] = []  # told how many presses each update has covered
        self._changed = asyncio.Event()
        self._one_take_at_a_time = asyncio.Lock()
        ports.on("started", self._on_started)
        for news in ("played", "ended", "down"):
            ports.on(news, lambda *_: self.wake())

    def wake(self) -> None:
        """The open take has new notes or hints, or has ended."""
        self._changed.set()

    async def recent(self, bars: int) -> Score | None:
        return await self._jobs.recent(bars)

    def _on_started(self, *_: object) -> None:
        assert self._takes.open
        self._changed = asyncio.Event()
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
                    event, start = await self._jobs.update(take.id, start, take.performance(start), hints)
                except JpdError as error:
                    if not failures:
                        self._hub.report(f"the live transcript failed: {error}; recording goes on")
                    failures += 1
                    await asyncio.sleep(_RETRY_SECONDS * min(failures, 10))
                    continue
                if event:
                    covered, followed, failures = presses, hints, 0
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
