"""The service's handle on a worker process."""

import asyncio
import logging
from collections import deque
from typing import Any

from jointpianist.errors import JpdError
from jpd.child import Child
from jpd.tasks import Tasks

log = logging.getLogger(__name__)

_HUNG_SECONDS = {"live": 180, "engraver": 300, "studio": 1800}  # for one job, with the largest model on a slow CPU
_IDLE_SECONDS = 60


class Worker:
    """Calls the methods of an object in another process, in order. The process starts when it is first needed.

    A resident worker is started again if it dies. Any other leaves when it has had nothing to do for a while.
    """

    def __init__(self, name: str, tasks: Tasks, *settings: object, resident: bool) -> None:
        self._name, self._tasks, self._settings, self._resident = name, tasks, settings, resident
        self._child: Child | None = None
        self._waiting: deque[asyncio.Future[Any]] = deque()
        self._timer: asyncio.TimerHandle | None = None
        self._closed = False

    async def call(self, method: str, *arguments: object) -> Any:
        if self._closed:
            raise JpdError("jpd is stopping")
        if self._child is None:
            self._child, self._waiting = Child("jpd.workers.process", self._name), deque()
            self._child.send(*self._settings)
            self._tasks.start(self._listen(self._child, self._waiting))
        self._child.send(method, *arguments)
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
            answer, worked = waiting.popleft(), True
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
            self._tasks.start(self.call("warm_up"))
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
            self._timer = loop.call_later(_HUNG_SECONDS[self._name], self._child.kill)
        elif self._child and not self._resident:
            self._timer = loop.call_later(_IDLE_SECONDS, self._leave)

    def _leave(self) -> None:
        if child := self._dismiss():
            self._tasks.start(child.close())
