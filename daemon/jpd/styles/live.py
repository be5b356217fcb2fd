"""The style of the latest playing."""

import asyncio
import contextlib

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.midi.supervisor import Ports
from jpd.takes.keeper import Takes
from jpd.takes.recording import OpenTake
from jpd.takes.transcript import Transcript
from jpd.workers.worker import Worker

JOBS = "jpd.styles.jobs:StyleJobs"
_REST_SECONDS = 1.0
_FEWEST_NOTES = 4


class LiveStyle:
    def __init__(
        self, hub: Hub, tasks: Tasks, ports: Ports, studio: Worker, takes: Takes, transcript: Transcript
    ) -> None:
        self._hub, self._tasks, self._takes, self._jobs = hub, tasks, takes, studio.host(JOBS)
        self._last_window: Performance | None = None  # of a take that has ended, the rest of which is let go
        self._take: OpenTake | None = None
        self._describing: asyncio.Task[None] | None = None
        for news in ("started", "ended", "down"):
            ports.on(news, self._on_change_of_take)
        transcript.listeners.append(self._on_transcribed)

    def window(self) -> Performance | None:
        """The latest playing, even if its take has ended."""
        return self._take.window() if self._take and self._take.keyboard.presses else self._last_window

    def _on_change_of_take(self, *_: object) -> None:
        self._last_window, self._take = self.window(), self._takes.open

    def _on_transcribed(self, take: OpenTake, presses: int) -> None:
        if presses >= _FEWEST_NOTES and (self._describing is None or self._describing.done()):
            self._describing = self._tasks.start(self._describe(take))

    async def _describe(self, take: OpenTake) -> None:
        described = 0
        while described != (described := take.keyboard.presses):
            with contextlib.suppress(JpdError):  # the transcript reports a model that fails
                self._hub.emit("style", take=take.id, descriptors=await self._jobs.describe(take.window()))
            await asyncio.sleep(_REST_SECONDS)
            if described == take.keyboard.presses:
                with contextlib.suppress(JpdError):
                    await self._jobs.prepare(take.window())
