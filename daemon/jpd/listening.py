"""The live transcript and the live style."""

import asyncio
import contextlib

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance
from jpd.control.hub import Hub
from jpd.midi.messages import Timed
from jpd.midi.supervisor import Ports
from jpd.recording import OpenTake
from jpd.takes import Takes
from jpd.tasks import Tasks
from jpd.workers.worker import Worker

_CHORD_SECONDS = 0.01  # the rest of a chord is worth waiting for
_SETTLE_SECONDS = 0.5  # releases change note values, but are worth an update of their own only in a pause
_STYLE_SECONDS = 1.0
_STYLE_NOTES = 4
_RETRY_SECONDS = 1.0


class Listener:
    """Notes that arrive during an update go into the next one together, so the lag cannot pile up."""

    def __init__(self, hub: Hub, tasks: Tasks, ports: Ports, takes: Takes, live: Worker, studio: Worker) -> None:
        self._hub, self._tasks, self._takes, self._live, self._studio = hub, tasks, takes, live, studio
        self._last_window: Performance | None = None  # of a take that has ended, the rest of which is let go
        self._take: OpenTake | None = None
        self._changed = asyncio.Event()
        self._one_take_at_a_time = asyncio.Lock()
        self._describing: asyncio.Task[None] | None = None
        ports.on("started", self._on_started)
        ports.on("played", self._on_played)
        ports.on("ended", self._on_ended)
        ports.on("down", self._on_ended)

    def window(self) -> Performance | None:
        """The latest playing, even if its take has ended."""
        return self._take.window() if self._take and self._take.keyboard.presses else self._last_window

    def _on_started(self, *_: object) -> None:
        assert self._takes.open
        self._take, self._changed = self._takes.open, asyncio.Event()
        self._tasks.start(self._transcribe(self._take, self._changed))

    def _on_ended(self) -> None:
        if self._take and self._take.keyboard.presses:
            self._last_window = self._take.window()
        self._take = None
        self._changed.set()

    def _on_played(self, _: list[Timed]) -> None:
        self._changed.set()

    async def _transcribe(self, take: OpenTake, changed: asyncio.Event) -> None:
        start = covered = failures = 0
        async with self._one_take_at_a_time:
            while take is self._takes.open or (covered < take.keyboard.presses and not failures):
                await self._wait_for_news(take, changed, covered)
                if not (presses := take.keyboard.presses):
                    continue
                try:
                    event, start = await self._live.call("update", take.id, start, take.performance(start))
                except JpdError as error:
                    if not failures:
                        self._hub.report(f"the live transcript failed: {error}; recording goes on")
                    failures += 1
                    await asyncio.sleep(_RETRY_SECONDS * min(failures, 10))
                    continue
                if event:
                    covered, failures = presses, 0
                    self._hub.emit("transcript", take=take.id, **event)
                    if presses >= _STYLE_NOTES and (self._describing is None or self._describing.done()):
                        self._describing = self._tasks.start(self._describe(take))

    async def _wait_for_news(self, take: OpenTake, changed: asyncio.Event, covered: int) -> None:
        if take.keyboard.presses == covered:
            await changed.wait()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_SETTLE_SECONDS):
                    while take.keyboard.presses == covered and take is self._takes.open:
                        changed.clear()
                        await changed.wait()
            await asyncio.sleep(_CHORD_SECONDS)
        changed.clear()

    async def _describe(self, take: OpenTake) -> None:
        described = 0
        while described != (described := take.keyboard.presses):
            with contextlib.suppress(JpdError):  # the transcript reports a model that fails
                self._hub.emit("style", take=take.id, descriptors=await self._studio.call("describe", take.window()))
            await asyncio.sleep(_STYLE_SECONDS)
