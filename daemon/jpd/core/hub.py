"""Where requests come in, and status and events go out. MQTT, the page and Home Assistant are its clients."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Mapping
from typing import Any, Self

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.commands import Command, Handler, Json, find_command, parse_arguments
from jpd.core.errors import explain

log = logging.getLogger(__name__)


class Subscription:
    """(topic, payload) pairs: the present status at first and whenever it has changed, and events in order.

    A listener that falls behind loses the oldest events, and holds up nobody.
    """

    def __init__(self, hub: "Hub", size: int, page: bool) -> None:
        self._hub, self.page = hub, page
        self._status: Json | None = None  # the last one given
        self._events: deque[tuple[str, Json]] = deque(maxlen=size)
        self._news, self._caught_up = asyncio.Event(), asyncio.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._hub._subscriptions.discard(self)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> tuple[str, Json]:
        while self._status is self._hub.status:
            if self._events:
                return self._events.popleft()
            self._caught_up.set()
            self._news.clear()
            await self._news.wait()
        self._status = self._hub.status
        return "status", self._status

    async def caught_up(self) -> None:
        """Wait until the listener has dealt with everything so far."""
        await self._caught_up.wait()

    def _wake(self, *events: tuple[str, Json]) -> None:
        self._events.extend(events)
        self._caught_up.clear()
        self._news.set()


class Hub:
    def __init__(self, commands: Mapping[str, Command]) -> None:
        self._commands = commands
        self.status: Json = {}  # replaced at each change, never altered
        self._handlers: dict[str, Handler] = {}
        self._subscriptions: set[Subscription] = set()
        self._turn = asyncio.Lock()
        self._unanswered = 0
        self._allowance, self._allowance_at = float(limits.REQUEST_BURST), time.monotonic()

    def handle(self, handlers: dict[str, Handler]) -> None:
        self._handlers.update(handlers)

    async def request(self, command: str, arguments: object) -> Json:
        """The response to a request. It never raises, and echoes `transaction`."""
        echo = {}
        if isinstance(arguments, dict) and "transaction" in arguments:
            arguments = dict(arguments)
            echo["transaction"] = arguments.pop("transaction")
        self._unanswered += 1
        try:
            return {"status": "ok", "data": await self._run(command, arguments) or {}, **echo}
        except (JpdError, OSError) as error:
            return {"status": "error", "error": explain(error), **echo}
        except Exception as error:
            log.exception("%s failed", command)
            return {"status": "error", "error": explain(error), **echo}
        finally:
            self._unanswered -= 1

    def subscribe(self, size: int = 256, *, page: bool = False) -> Subscription:
        """Use as `with hub.subscribe() as stream: async for topic, payload in stream`."""
        subscription = Subscription(self, size, page)
        self._subscriptions.add(subscription)
        return subscription

    def emit(self, kind: str, **payload: Any) -> None:
        self._broadcast((f"event/{kind}", payload))

    def show(self, kind: str, **payload: Any) -> None:
        """News for the page alone, which is no part of the public interface."""
        for subscription in self._subscriptions:
            if subscription.page:
                subscription._wake((f"page/{kind}", payload))

    def report(self, error: str) -> None:
        """Tell of a failure that no request caused."""
        log.error("%s", error)
        self.emit("error", error=error)

    def update_status(self, **changes: Any) -> None:
        if (status := self.status | changes) != self.status:
            self.status = status
            self._broadcast()

    def _broadcast(self, *events: tuple[str, Json]) -> None:
        for subscription in self._subscriptions:
            subscription._wake(*events)

    async def _run(self, name: str, arguments: object) -> Json | None:
        if name not in self._commands or self._commands[name].rationed:
            self._admit()
        command = find_command(name, self._commands)
        checked = parse_arguments(command, arguments)
        if not (command.in_turn(checked) if callable(command.in_turn) else command.in_turn):
            return await self._handlers[name](checked)
        async with self._turn:
            return await self._handlers[name](checked)

    def _admit(self) -> None:
        now = time.monotonic()
        earned = (now - self._allowance_at) * limits.REQUESTS_A_SECOND
        self._allowance, self._allowance_at = min(self._allowance + earned, limits.REQUEST_BURST), now
        if self._allowance < 1:
            raise JpdError(f"too many requests: the limit is {limits.REQUESTS_A_SECOND} a second")
        if self._unanswered > limits.REQUESTS_WAITING:
            raise JpdError(f"too many requests: {limits.REQUESTS_WAITING} are waiting for an answer")
        self._allowance -= 1
