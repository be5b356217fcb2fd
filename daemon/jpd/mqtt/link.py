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
from paho.mqtt.subscribeoptions import SubscribeOptions

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.commands import Json
from jpd.core.config import Config
from jpd.core.hub import Hub, Subscription
from jpd.core.payloads import decode_request, refuse
from jpd.core.tasks import Tasks
from jpd.mqtt.broker import Client, broker_client, refusal
from jpd.mqtt.home_assistant import BIRTH_TOPIC, HomeAssistant, Publish

log = logging.getLogger(__name__)

ECHO_SECONDS = 3.0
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
        self._heard_requests, self._may_check = False, True
        self._refused: set[str] = set()  # the topics that this connection has been warned of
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

    def _client(self) -> contextlib.AbstractAsyncContextManager[Client]:
        # With the same id each time, the broker drops a stalled connection, and sends its will, before taking the next.
        who = f"{socket.gethostname()} {self._config.data.resolve()}".encode(errors="replace")
        return broker_client(
            self._config,
            identifier=f"jpd{hashlib.sha256(who).hexdigest()[:16]}",
            will=aiomqtt.Will(self._state_topic, _OFFLINE, qos=1, retain=True),
            keepalive=_KEEPALIVE_SECONDS,
            timeout=_CONNECT_SECONDS,
        )

    async def _subscribe(self, client: Client) -> None:
        """aiomqtt gives a refusal as a result, not as an error."""
        # Erasing a retained request delivers an empty one, which only its retain flag tells from a real one.
        options = SubscribeOptions(1, retainAsPublished=True, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND)
        others = [self._state_topic, *[BIRTH_TOPIC] * self._config.home_assistant]
        topics: list[Any] = [(f"{self._request_prefix}#", options), *((topic, SubscribeOptions(1)) for topic in others)]
        granted: Any = await client.subscribe(topics if client.is_version_5 else [(topic, 1) for topic, _ in topics])
        self._heard_requests = False
        self._refused.clear()
        if granted[0].is_failure:
            self._may_check = False
            self._report_deafness()

    async def _serve(self, client: Client, stream: Subscription) -> None:
        async def announce(topic: str, payload: Json) -> None:
            await self._deliver(client, topic, json.dumps(payload), retain=True)

        async def publish(name: str, payload: Json) -> None:
            """At QoS 0: waiting for each receipt would add the broker's round trip to the transcript's lag."""
            topic = f"{self._config.topic}/{name}"
            await client.publish(topic, _encode(payload), retain=name == "status", timeout=_PUBLISH_SECONDS)

        assistant = HomeAssistant(self._config, announce, publish) if self._config.home_assistant else None
        work = [
            self._receive(client, assistant),
            _forward(stream, assistant.publish if assistant else publish),
            self._respond(client, stream),
            self._stay_online(client, stream),
            self._check_hearing(client),
            self._until_closed(stream),
            *([assistant.run()] if assistant else []),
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
        await client.deliver(self._state_topic, _OFFLINE, _CONNECT_SECONDS, retain=True)

    async def _until_closed(self, stream: Subscription) -> None:
        await self._closing.wait()
        await stream.caught_up()

    async def _check_hearing(self, client: Client) -> None:
        """mosquitto grants a subscription that its ACL then starves, so jpd sends itself a message and listens for it.

        That proves nothing if jpd may not write there, which only MQTT 5 tells. Some brokers hang up instead.
        """
        if client.is_version_5 and self._may_check and not self._config.broker_address.embedded:
            self._may_check = False
            probe = self._request_prefix.removesuffix("/")  # the filter matches it, and it names no command
            accepted = await client.deliver(probe, b"{}", _PUBLISH_SECONDS)
            self._may_check = True
            if accepted:
                await asyncio.sleep(ECHO_SECONDS)
                if not self._heard_requests:
                    self._report_deafness()
        await asyncio.Future()

    def _report_deafness(self) -> None:
        self._hub.report(f"the broker will not pass on requests: allow jpd's user to read {self._request_prefix}#")

    async def _receive(self, client: Client, assistant: HomeAssistant | None) -> None:
        async for message in client.messages:
            topic, payload = message.topic.value, bytes(message.payload)
            if topic == self._state_topic and payload != _ONLINE and not message.retain:
                self._say_online.set()  # the late will of an earlier connection
            elif topic == BIRTH_TOPIC and assistant:
                assistant.heard(payload)
            elif f"{topic}/".startswith(self._request_prefix):
                self._heard_requests = True
                # With MQTT 5 the flag is the sender's. Before, it marks what was there when jpd subscribed.
                is_request = not message.retain or (client.is_version_5 and payload)
                if is_request and topic.startswith(self._request_prefix):
                    command = topic.removeprefix(self._request_prefix)[:_LONGEST_COMMAND]
                    self._tasks.start(self._answer(command, payload))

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

    async def _respond(self, client: Client, stream: Subscription) -> None:
        """A response follows the status and the events that its request caused."""
        while self._responses or await self._responded.wait():
            self._responded.clear()
            await stream.caught_up()
            if self._responses:
                command, response = self._responses.popleft()
                await self._deliver(client, f"{self._config.topic}/response/{command}", _encode(response))

    async def _stay_online(self, client: Client, stream: Subscription) -> None:
        await self._ready.wait()
        self._say_online.set()
        while await self._say_online.wait():
            self._say_online.clear()
            await stream.caught_up()
            await self._deliver(client, self._state_topic, _ONLINE, retain=True)

    async def _deliver(self, client: Client, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        if not await client.deliver(topic, payload, _PUBLISH_SECONDS, retain=retain):
            responses = f"{self._config.topic}/response/"
            if (needed := f"{responses}#" if topic.startswith(responses) else topic) not in self._refused:
                self._refused.add(needed)
                log.warning("the broker refuses jpd's messages: allow jpd's user to write %s", needed)


async def _forward(stream: Subscription, publish: Publish) -> None:
    async for name, payload in stream:
        await publish(name, payload)


def _encode(payload: Json) -> str:
    try:
        return json.dumps(payload)
    except RecursionError:  # a transaction that was nested just shallowly enough to be read
        return json.dumps(payload | {"transaction": None})
