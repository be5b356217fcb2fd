"""The service's side of the port process."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from jointpianist.errors import JpdError
from jpd.core.child import Child
from jpd.core.commands import Json
from jpd.core.config import Config
from jpd.core.hub import Hub

log = logging.getLogger(__name__)

_NOUNS = {"in": "keyboard", "out": "instrument"}
_ANSWER_SECONDS = 5


class Ports:
    """Keeps a port process running. Listeners hear what its recorder tells, and "up" and "down"."""

    def __init__(self, config: Config, hub: Hub) -> None:
        self._config, self._hub = config, hub
        self._listeners: dict[str, list[Callable[..., object]]] = defaultdict(list)
        self._child: Child | None = None
        self._answers: list[asyncio.Future[None]] = []
        self._closing = False
        self.ready = asyncio.Event()  # once set, the driver is known to work
        self.running = False
        self.left_sounding = False  # whether the next process should begin by releasing every key
        wanted = {"in": config.in_port, "out": config.out_port}
        hub.update_status(
            ports={side: {"name": n, "connected": False, "virtual": n == "virtual"} for side, n in wanted.items()}
        )
        self.on("error", hub.report)
        self.on("ports", self._on_ports)
        self.on("answer", self._on_answer)

    def on(self, kind: str, listener: Callable[..., object]) -> None:
        self._listeners[kind].append(listener)

    def send(self, *order: object) -> None:
        if self._child:
            self._child.send(*order)

    async def end_take(self) -> None:
        """Returns when the listeners have heard all of the take."""
        if self.running and (child := self._child):
            self._answers.append(answer := asyncio.get_running_loop().create_future())
            self.send("end_take")
            if not (await asyncio.wait([answer], timeout=_ANSWER_SECONDS))[0]:
                child.kill()
                await asyncio.shield(answer)

    async def run(self) -> None:
        """Raises if the ports cannot be opened the first time. Later failures are reported, and it keeps trying."""
        while not self._closing:
            failure = await self._run_process()
            if self._closing:
                return
            if not self.ready.is_set():
                raise JpdError(failure)
            was_running = self.running
            if was_running:
                self._hub.report(failure)
            self._on_down()
            await asyncio.sleep(0.1 if was_running else 2)

    async def close(self) -> None:
        self._closing = True
        if self._child:
            await self._child.close()
        self._on_down()

    async def _run_process(self) -> str:
        config, failure = self._config, ""
        child = self._child = Child("jpd.midi.process")
        settings = config.model_dump(include={"in_port", "out_port", "backend", "data", "silence"})
        gestures = {"gesture": config.gesture_pitches, "star": config.star_gesture_pitches}
        child.send(settings | {"gestures": gestures, "sweep": self.left_sounding})
        async for kind, *arguments in child.messages():
            if kind == "failed":
                failure = arguments[0]
            self._announce(kind, *arguments)
        ending = await child.close()
        return failure or f"the port process stopped ({ending}); starting it again"

    def _announce(self, kind: str, *arguments: Any) -> None:
        for listener in self._listeners[kind]:
            listener(*arguments)

    def _on_ports(self, ports: dict[str, Json]) -> None:
        for side, port in ports.items():
            before = self._hub.status["ports"][side]
            if "error" in port and "error" not in before:
                self._hub.report(port["error"])
            elif before["connected"] and not port["connected"]:
                self._hub.report(f"the {_NOUNS[side]} {before['name']!r} has gone; waiting for it to return")
            elif port["connected"] and not before["connected"]:
                log.info("%s: %s", side, port["name"])
            elif not port["connected"] and not self.running:
                log.warning("waiting for the %s %r; `jpd ports` lists what is there", _NOUNS[side], port["name"])
        self._hub.update_status(ports=ports)
        if not self.running:
            self.running, self.left_sounding = True, False
            self.ready.set()
            self._announce("up")

    def _on_answer(self) -> None:
        self._answers.pop(0).set_result(None)

    def _on_down(self) -> None:
        was_running, self.running = self.running, False
        ports = self._hub.status["ports"]
        self._hub.update_status(ports={side: port | {"connected": False} for side, port in ports.items()})
        if was_running:
            self._announce("down")
        while self._answers:
            self._on_answer()
