"""The service's handle on a worker process."""

import asyncio
import contextlib
import logging
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from jointpianist.errors import JpdError
from jpd.core.child import Child, start_process
from jpd.core.tasks import Tasks
from jpd.workers.nursery import Nursery

log = logging.getLogger(__name__)

_IDLE_SECONDS = 60
_QUIET_SECONDS, _GROWN_MEGABYTES = 8, 25


class Jobs:
    """Stands for an object in a worker process: `await jobs.transcribe(path)` calls its method there."""

    def __init__(self, call: Callable[..., Awaitable[Any]]) -> None:
        self._call = call

    def __getattr__(self, method: str) -> Callable[..., Awaitable[Any]]:
        return partial(self._call, method)


class Worker:
    """A process that does one job after another. It starts when it is first needed.

    A resident worker is started again if it dies. Any other leaves when it has had nothing to do for a while.
    `niceness` is how far it yields the processor; a job that lasts `hung_seconds` gets it killed.
    """

    def __init__(
        self,
        name: str,
        tasks: Tasks,
        *settings: object,
        resident: bool,
        niceness: int,
        hung_seconds: float,
        nursery: Nursery | None = None,
    ) -> None:
        self._nursery = nursery
        self._name, self._tasks, self._settings, self._resident = name, tasks, settings, resident
        self._niceness, self._hung_seconds = niceness, hung_seconds
        self._classes: dict[str, Jobs] = {}
        self._child: Child | None = None
        self._waiting: deque[asyncio.Future[Any]] = deque()
        self._timer: asyncio.TimerHandle | None = None
        self._closed, self._sent = False, 0
        self._answered_at = math.inf  # of the latest job, unless the process has been weighed since

    def host(self, name: str) -> Jobs:
        """Name a class as `module:Class`, before the first job. Only the worker imports it, so it may need torch."""
        assert self._child is None
        if self._nursery:
            self._nursery.modules.add(name.partition(":")[0])
        return self._classes.setdefault(name, Jobs(partial(self._call, name)))

    async def warm_up(self) -> None:
        await self._call("all", "warm_up")  # one job, so that a process that dies in it has never worked

    async def renew_if_grown(self) -> bool:
        """Python's heap hardly shrinks, so an idle process that has grown is replaced. True if it was weighed."""
        if self._waiting or not (child := self._child) or time.monotonic() - self._answered_at < _QUIET_SECONDS:
            return False
        with contextlib.suppress(JpdError):  # its death is reported already
            sent = self._sent
            grown = await self._call("all", "growth") > _GROWN_MEGABYTES
            if self._sent == sent + 1:  # no other job came meanwhile, which might leave something there
                if grown and child is self._child:
                    self._dismiss()
                    await asyncio.gather(self.warm_up(), child.close())
                else:
                    self._answered_at = math.inf
        return True

    async def _call(self, name: str, method: str, *arguments: object) -> Any:
        if self._closed:
            raise JpdError("jpd is stopping")
        if self._child is None:
            start = self._nursery.start if self._nursery else start_process
            self._child, self._waiting = Child("jpd.workers.process", self._name, start=start), deque()
            self._child.send(self._niceness, list(self._classes), self._settings)
            self._tasks.start(self._listen(self._child, self._waiting))
        self._child.send(name, method, *arguments)
        self._sent += 1
        self._waiting.append(answer := asyncio.get_running_loop().create_future())
        if len(self._waiting) == 1:
            self._set_timer()
        return await answer

    async def close(self) -> None:
        self._closed = True
        if child := self._dismiss():
            await child.close()

    async def _listen(self, child: Child, waiting: deque[asyncio.Future[Any]]) -> None:
        worked = False
        async for result, error, trace in child.messages():
            answer, worked, self._answered_at = waiting.popleft(), True, time.monotonic()
            self._set_timer()
            if trace:
                log.error("%s", trace)
            if answer.cancelled():
                continue
            if error:
                answer.set_exception(JpdError(error))
            else:
                answer.set_result(result)
        died = child is self._child and self._dismiss()
        failure = f"the {self._name} process stopped ({await child.close()})"
        for answer in waiting:
            if not answer.cancelled():
                answer.set_exception(JpdError(failure))
        if died and worked and self._resident:
            self._tasks.start(self.warm_up())
            raise JpdError(f"{failure}; starting it again")

    def _dismiss(self) -> Child | None:
        child, self._child = self._child, None
        self._set_timer()
        return child

    def _set_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        loop = asyncio.get_running_loop()
        if self._child and self._waiting:
            self._timer = loop.call_later(self._hung_seconds, self._child.kill)
        elif self._child and not self._resident:
            self._timer = loop.call_later(_IDLE_SECONDS, self._leave)

    def _leave(self) -> None:
        if child := self._dismiss():
            self._tasks.start(child.close())
