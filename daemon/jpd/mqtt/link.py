"""The hub on MQTT. Nothing else in the daemon ever waits for the broker."""

import asyncio
import contextlib
import hashlib
import json
import logging
import socket
from collections import deque
from typing import Any

import aiomqtt

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.commands import Json
from jpd.core.config import Config
from jpd.core.hub import Hub, Subscription
from jpd.core.payloads import decode_request, refuse
from jpd.core.tasks import Tasks
from jpd.mqtt.broker import broker_client, refusal
from jpd.mqtt.home_assistant import BIRTH_TOPIC, HomeAssistant

log = logging.getLogger(__name__)

_ONLINE, _OFFLINE = b'{"state": "online"}', b'{"state": "offline"}'
_KEEPALIVE_SECONDS, _CONNECT_SECONDS, _PUBLISH_SECONDS = 20, 5, 30
_EVENTS_WAITING = _RESPONSES_WAITING = 2000
_LONGEST_COMMAND = 200


class MqttLink:
    def __init__(self, config: Config, hub: Hub, tasks: Tasks, ready: asyncio.Event) -> None:
        self._config, self._hub, self._tasks, self._ready = config, hub, tasks, ready
        self._state_topic, self._request_prefix = f"{config.topic}/state", f"{config.topic}/request/"
        self._responses: deque[tuple[str, Json]] = deque(maxlen=_RESPONSES_WAITING)  # they outlast a connection
        self._responded, self._say_online = asyncio.Event(), asyncio.Event()
        self._bytes_waiting = 0
        self._from_the_start = [hub.subscribe(_EVENTS_WAITING)]  # the first connection tells what start-up found
        self.tried = asyncio.Event()  # set when the broker has let jpd in, or turned out to be away
        self._closing = asyncio.Event()

    async def run(self) -> None:
        """Raises if the very first attempt is refused for good. After that it keeps trying, until `close`."""
        broker, complaint = self._config.broker_address, ""
        while not self._closing.is_set():
            stream = self._from_the_start.pop() if self._from_the_start else self._hub.subscribe(_EVENTS_WAITING)
            try:
                with stream:
                    async with self._client() as client:
                        await self._subscribe(client)
                        log.info("connected to the broker at %s:%d", broker.host, broker.port)
                        complaint = ""
                        self.tried.set()
                        await self._serve(client, stream)
            except UnicodeError:  # from looking the name up; aiomqtt lets it through
                raise JpdError(f"--broker: {broker.host!r} cannot be the name of a host") from None
            except aiomqtt.MqttError as error:
                advice = refusal(self._config, error)
                if advice and not self.tried.is_set():
                    raise JpdError(advice) from None
                away = f"no connection to the broker at {broker.host}:{broker.port} ({error}); jpd keeps trying"
                if not self._closing.is_set() and (not complaint or advice not in (None, complaint)):
                    self._hub.report(complaint := advice or away)
                self.tried.set()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        await self._closing.wait()

    def close(self) -> None:
        self._closing.set()

    def _client(self) -> aiomqtt.Client:
        # With the same id each time, the broker drops a stalled connection, and sends its will, before taking the next.
        who = f"{socket.gethostname()} {self._config.data.resolve()}".encode(errors="replace")
        return broker_client(
            self._config,
            identifier=f"jpd{hashlib.sha256(who).hexdigest()[:16]}",
            will=aiomqtt.Will(self._state_topic, _OFFLINE, qos=1, retain=True),
            keepalive=_KEEPALIVE_SECONDS,
            timeout=_CONNECT_SECONDS,
        )

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        """aiomqtt gives a refusal as a result, not as an error."""
        topics = [f"{self._request_prefix}#", self._state_topic, *[BIRTH_TOPIC] * self._config.home_assistant]
        granted: Any = await client.subscribe([(topic, 1) for topic in topics])
        if granted[0].is_failure:
            self._hub.report(f"the broker will not pass on requests: allow jpd's user to subscribe to {topics[0]}")

    async def _serve(self, client: aiomqtt.Client, stream: Subscription) -> None:
        async def retain(topic: str, payload: Json) -> None:
            await client.publish(topic, json.dumps(payload), qos=1, retain=True, timeout=_PUBLISH_SECONDS)

        assistant = HomeAssistant(self._hub, self._config) if self._config.home_assistant else None
        work = [
            self._receive(client, assistant),
            self._forward(client, stream),
            self._respond(client, stream),
            self._stay_online(client, stream),
            self._until_closed(stream),
            *([assistant.run(retain)] if assistant else []),
        ]
        tasks = [asyncio.create_task(job) for job in work]
        try:
            finished, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finished.pop().result()
        finally:
            for task in tasks:
                task.cancel()
                task.add_done_callback(lambda task: task.cancelled() or task.exception())  # they all fail alike
        # A clean disconnection sends no will.
        await client.publish(self._state_topic, _OFFLINE, qos=1, retain=True)

    async def _until_closed(self, stream: Subscription) -> None:
        await self._closing.wait()
        await stream.caught_up()

    async def _receive(self, client: aiomqtt.Client, assistant: HomeAssistant | None) -> None:
        async for message in client.messages:
            topic, payload = message.topic.value, bytes(message.payload)
            if topic == self._state_topic and payload != _ONLINE and not message.retain:
                self._say_online.set()  # the late will of an earlier connection
            elif topic == BIRTH_TOPIC and assistant:
                assistant.heard(payload)
            elif topic.startswith(self._request_prefix) and not message.retain:
                self._tasks.start(self._answer(topic.removeprefix(self._request_prefix)[:_LONGEST_COMMAND], payload))

    async def _answer(self, command: str, payload: bytes) -> None:
        self._bytes_waiting += len(payload)
        try:
            if len(payload) > 1000 and self._bytes_waiting - len(payload) > limits.BYTES_WAITING:
                raise JpdError(f"too many requests: over {limits.BYTES_WAITING >> 20} MB are waiting for an answer")
            response = await self._hub.request(command, decode_request(payload))
        except JpdError as error:
            response = refuse(payload, error)
        finally:
            self._bytes_waiting -= len(payload)
        self._responses.append((command, response))
        self._responded.set()

    async def _respond(self, client: aiomqtt.Client, stream: Subscription) -> None:
        """A response follows the status and the events that its request caused."""
        while self._responses or await self._responded.wait():
            self._responded.clear()
            await stream.caught_up()
            if self._responses:
                command, response = self._responses.popleft()
                topic = f"{self._config.topic}/response/{command}"
                await client.publish(topic, _encode(response), qos=1, timeout=_PUBLISH_SECONDS)

    async def _forward(self, client: aiomqtt.Client, stream: Subscription) -> None:
        """At QoS 0: waiting for each receipt would add the broker's round trip to the transcript's lag."""
        async for name, payload in stream:
            topic = f"{self._config.topic}/{name}"
            await client.publish(topic, _encode(payload), retain=name == "status", timeout=_PUBLISH_SECONDS)

    async def _stay_online(self, client: aiomqtt.Client, stream: Subscription) -> None:
        await self._ready.wait()
        self._say_online.set()
        while await self._say_online.wait():
            self._say_online.clear()
            await stream.caught_up()
            await client.publish(self._state_topic, _ONLINE, qos=1, retain=True, timeout=_PUBLISH_SECONDS)


def _encode(payload: Json) -> str:
    try:
        return json.dumps(payload)
    except RecursionError:  # a transaction that was nested just shallowly enough to be read
        return json.dumps(payload | {"transaction": None})
