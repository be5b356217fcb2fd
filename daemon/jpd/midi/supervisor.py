"""The service's side of the port process."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from jointpianist.errors import JpdError
from jpd.core.child import Child
from jpd.core.commands import Arguments, Json, handles
from jpd.core.config import Config
from jpd.core.folder import DataFolder
from jpd.core.hub import Hub
from jpd.midi.choice import Choices
from jpd.midi.file_ports import file_of
from jpd.midi.seeking import AUTO, VIRTUAL

log = logging.getLogger(__name__)

_NOUNS = {"in": "keyboard", "out": "instrument"}
_ANSWER_SECONDS = 5


class Ports:
    """Keeps a port process running. Listeners hear what its recorder tells, and "up" and "down"."""

    def __init__(self, config: Config, hub: Hub) -> None:
        self._config, self._hub = config, hub
        self._listeners: dict[str, list[Callable[..., object]]] = defaultdict(list)
        self._child: Child | None = None
        self._answers: list[asyncio.Future[Any]] = []
        self._closing = False
        self.ready = asyncio.Event()  # once set, the driver is known to work
        self.running = False
        self.left_sounding = False  # whether the next process should begin by releasing every key
        self._choices = Choices(DataFolder(config.data), {"in": config.in_port, "out": config.out_port}, hub.report)
        self._changing: str | None = None  # the side whose port is being replaced by request
        wanted = {side: self._choices.wanted(side) for side in _NOUNS}
        for side, name in wanted.items():
            if name != self._choices.configured[side]:
                log.info("%s: %r was chosen in place of %r", side, name, self._choices.configured[side])
        hub.update_status(
            ports={side: {"name": n, "connected": False, "virtual": n == VIRTUAL} for side, n in wanted.items()}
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
        await self._ask("end_take")

    @handles("port/list")
    async def list_ports(self, _: Arguments) -> Json:
        choices = await self._ask("choices") or {}
        return {side: {"chosen": self._choices.wanted(side), "choices": choices.get(side, [])} for side in _NOUNS}

    @handles("port/use")
    async def use(self, arguments: Arguments) -> Json:
        if not (names := arguments.model_dump(exclude_none=True)):
            raise JpdError("port/use needs in or out")
        for side, name in names.items():
            if file_of(name):  # whoever can send a request must not be able to read or overwrite files
                raise JpdError(f"{side}: a file can be a port only from the start, with --{side}")
            if file_of(self._choices.configured[side]):
                raise JpdError(f"{side}: jpd was started with a file as its {_NOUNS[side]}, and keeps it")
            if not name.strip() or not name.replace("\N{NO-BREAK SPACE}", " ").isprintable():
                raise JpdError(f"{side}: must be auto, virtual, or part of a name from port/list")
        for side, name in names.items():
            if name != self._choices.wanted(side):
                await self._change(side, name)
        return await self.list_ports(arguments)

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

    async def _change(self, side: str, name: str) -> None:
        """If the process is down, the next one begins with the new port."""
        self._changing = side
        try:
            if fault := await self._ask("use", side, name):
                raise JpdError(fault)
        finally:
            self._changing = None
        self._choices.choose(side, name)
        await asyncio.to_thread(self._choices.save)

    async def _ask(self, *order: object) -> Any:
        """The process's answer; None if it is down, or does not answer and is killed for that."""
        if not (self.running and (child := self._child)):
            return None
        self._answers.append(answer := asyncio.get_running_loop().create_future())
        self.send(*order)
        if not (await asyncio.wait([answer], timeout=_ANSWER_SECONDS))[0]:
            child.kill()
        return await asyncio.shield(answer)

    async def _run_process(self) -> str:
        config, failure = self._config, ""
        child = self._child = Child("jpd.midi.process")
        settings = config.model_dump(include={"backend", "data", "silence", "soundfont"})
        settings |= {f"{side}_port": self._choices.wanted(side) for side in _NOUNS}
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
            elif before["connected"] and not port["connected"] and side != self._changing:
                self._hub.report(f"the {_NOUNS[side]} {before['name']!r} has gone; waiting for it to return")
            elif port["connected"] and not (before["connected"] and before["name"] == port["name"]):
                log.info("%s: %s", side, port["name"])
            elif not port["connected"] and (not self.running or side == self._changing):
                what = "to be plugged in" if port["name"] == AUTO else repr(port["name"])
                log.warning("waiting for the %s %s; `jpd ports` lists what is there", _NOUNS[side], what)
        self._hub.update_status(ports=ports)
        if not self.running:
            self.running, self.left_sounding = True, False
            self.ready.set()
            self._announce("up")

    def _on_answer(self, answer: object = None) -> None:
        self._answers.pop(0).set_result(answer)

    def _on_down(self) -> None:
        was_running, self.running = self.running, False
        ports = self._hub.status["ports"]
        self._hub.update_status(ports={side: port | {"connected": False} for side, port in ports.items()})
        if was_running:
            self._announce("down")
        while self._answers:
            self._on_answer()
