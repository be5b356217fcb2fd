"""The daemon as its MQTT clients see it, for `jpd send` and `jpd demo`."""

import asyncio
import json
import sys
import time
import uuid
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from typing import Any, TypeVar

import aiomqtt

from jointpianist.errors import JpdError
from jpd.core.commands import Json
from jpd.core.config import Config
from jpd.mqtt.broker import Client, broker_client, refusal

Listener = Callable[[str, Json], None]  # takes a topic without its prefix, and the payload
T = TypeVar("T")

ABSENT_SECONDS = 2.0  # how long to wait for an answer from a daemon that has not said that it is online
DEAF_SECONDS = 8.0  # and for any sign from one that has
_SLOWEST_BYTES_A_SECOND = 200_000


class Daemon:
    def __init__(self, client: Client, config: Config, listener: Listener | None) -> None:
        self.online = False
        self._client, self._config, self._listener = client, config, listener
        self._answers: dict[str, Json | None] = {}  # by transaction
        self._changed = asyncio.Event()
        self._reader = asyncio.create_task(self._read())
        self._reader.add_done_callback(lambda _: self._changed.set())

    async def request(self, command: str, arguments: Json, seconds: float = 120) -> Json:
        """The response, with `transaction` only if the arguments had one."""
        await self._client.subscribe(f"{self._config.topic}/response/{command}", qos=1)
        key, size = await self._send(command, {"transaction": uuid.uuid4().hex} | arguments, seconds)
        deadline = time.monotonic() + seconds
        if not await self._answered([key], min(seconds, ABSENT_SECONDS)) and self.online and seconds > ABSENT_SECONDS:
            await self._check_heard(command, key, size, deadline)
            await self._answered([key], deadline - time.monotonic())
        if (response := self._answers.pop(key)) is not None:
            return {name: value for name, value in response.items() if name != "transaction" or name in arguments}
        if self.online:
            raise JpdError(f"{command}: no response within {seconds:g} s")
        where = f"{_address(self._config)} under the topic {self._config.topic}"
        raise JpdError(f"no jpd is online at {where}: start it, or check --broker and --topic")

    async def _check_heard(self, command: str, key: str, size: int, deadline: float) -> None:
        """Tells a slow request from one that an ACL has swallowed: an unknown argument is refused at once."""
        patience = DEAF_SECONDS + size / _SLOWEST_BYTES_A_SECOND
        if self._config.broker_address.embedded or time.monotonic() + patience > deadline:
            return
        check, _ = await self._send(command, {"transaction": uuid.uuid4().hex, "are_you_there": True}, patience)
        heard = await self._answered([key, check], patience)
        del self._answers[check]
        if self.online and not heard:
            request, response = (f"{self._config.topic}/{kind}/{command}" for kind in ("request", "response"))
            raise JpdError(
                f"jpd is online but does not answer: the broker must let jpd's user read {request} and write "
                f"{response}, and let you read that"
            )

    async def _send(self, command: str, arguments: Json, seconds: float) -> tuple[str, int]:
        """The key of its answer, and its size."""
        key, payload = json.dumps([command, arguments["transaction"]]), json.dumps(arguments)
        self._answers[key] = None
        topic = f"{self._config.topic}/request/{command}"
        if not await self._client.deliver(topic, payload, max(seconds, 10)):
            raise JpdError(f"the broker at {_address(self._config)} does not let you write {topic}")
        return key, len(payload)

    async def _answered(self, keys: list[str], seconds: float) -> bool:
        """Waits for any of them, but not for long on a daemon that is not online."""
        started = asyncio.get_running_loop().time()
        while all(self._answers[key] is None for key in keys):
            if self._reader.done():
                self._reader.result()
            self._changed.clear()
            try:
                async with asyncio.timeout_at(started + (seconds if self.online else min(seconds, ABSENT_SECONDS))):
                    await self._changed.wait()
            except TimeoutError:
                return False
        return True

    async def _read(self) -> None:
        async for message in self._client.messages:
            topic = message.topic.value.removeprefix(f"{self._config.topic}/")
            try:
                payload = json.loads(message.payload)
            except (ValueError, RecursionError):
                continue  # another program's
            if topic == message.topic.value or not isinstance(payload, dict):
                continue
            if topic == "state":
                self.online = payload.get("state") == "online"
            elif topic.startswith("response/") and not message.retain:
                key = json.dumps([topic.removeprefix("response/"), payload.get("transaction")])
                if key in self._answers:
                    self._answers[key] = payload
            if self._listener:
                self._listener(topic, payload)
            self._changed.set()


@asynccontextmanager
async def connect(config: Config, listener: Listener | None = None) -> AsyncIterator[Daemon]:
    """A connection to the daemon's broker. A listener hears the daemon's state and events."""
    connected = False
    try:
        async with broker_client(config) as client:
            connected = True
            daemon = Daemon(client, config, listener)
            try:
                for topic in ("state", "event/#") if listener else ("state",):
                    await client.subscribe(f"{config.topic}/{topic}", qos=1)
                yield daemon
            finally:
                daemon._reader.cancel()
                await asyncio.gather(daemon._reader, return_exceptions=True)
    except aiomqtt.MqttError as error:
        if connected:
            raise JpdError(f"lost the broker at {_address(config)}: {error}") from error
        advice = "start jpd first, or name its broker" if config.broker_address.embedded else "check it is running"
        unreachable = f"cannot reach the broker at {_address(config)} ({error}): {advice}"
        raise JpdError(refusal(config, error) or unreachable) from error


def run_client(work: Coroutine[Any, Any, T]) -> T:
    """aiomqtt needs a loop that watches sockets, which Windows' default one cannot."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop if sys.platform == "win32" else None) as runner:
        return runner.run(work)


def _address(config: Config) -> str:
    return f"{config.broker_address.host}:{config.broker_address.port}"
