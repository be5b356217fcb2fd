"""Background tasks whose failures are reported, not lost."""

import asyncio
import logging
from collections.abc import Coroutine
from typing import Any, TypeVar

from jointpianist.errors import JpdError
from jpd.core.errors import explain
from jpd.core.hub import Hub

log = logging.getLogger(__name__)

T = TypeVar("T")


class Tasks:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._running: set[asyncio.Task[Any]] = set()

    def start(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(self._finished)
        return task

    async def cancel(self) -> None:
        for task in self._running:
            task.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)

    def _finished(self, task: asyncio.Task[Any]) -> None:
        self._running.discard(task)
        if not task.cancelled() and (error := task.exception()):
            if not isinstance(error, JpdError | OSError):
                log.error("a task failed", exc_info=error)
            self._hub.report(explain(error))
