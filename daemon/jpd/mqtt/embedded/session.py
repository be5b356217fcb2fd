"""What the broker keeps for one client: its subscriptions, and the messages on their way to it."""

import asyncio
import math
import time
from collections import deque
from dataclasses import dataclass
from typing import Protocol

from jpd.mqtt.embedded.packets import Kind, Reason

BYTES_WAITING = 128 * 2**20  # for one client. What comes on top of that is dropped for it, and for it alone
KEPT_WHILE_AWAY = 1000
_UPKEEP_BYTES = 400  # what Python needs to hold a message


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    qos: int
    retain: bool
    properties: bytes = b""
    expires: float = math.inf  # by time.monotonic

    @property
    def size(self) -> int:
        return len(self.topic) + len(self.payload) + len(self.properties) + _UPKEEP_BYTES


@dataclass(frozen=True, slots=True)
class Subscription:
    qos: int
    no_local: bool
    retain_as_published: bool
    identifier: int  # 0 for none


@dataclass(slots=True)
class Delivery:
    message: Message
    qos: int
    retain: bool
    identifiers: list[int]
    received: bool = False  # at QoS 2: the client has it, and has yet to say that it is done with its id


class Line(Protocol):
    """A session's view of its connection."""

    window: int  # how many messages may await a receipt
    congested: bool

    def send_message(self, delivery: Delivery, packet_id: int, *, again: bool = False) -> bool: ...
    def send_receipt(self, kind: Kind, packet_id: int) -> None: ...
    def hang_up(self, reason: Reason | None = None) -> None: ...


class Session:
    def __init__(self, name: str) -> None:
        self.name = name
        self.line: Line | None = None
        self.subscriptions: dict[str, Subscription] = {}
        self.unreleased: set[int] = set()  # the client's QoS 2 messages that have been passed on, and may come again
        self.will: tuple[Message, float] | None = None  # with the seconds for which it may be kept, once it is sent
        self.timers: list[asyncio.TimerHandle] = []  # while it is away: for its will, and for its end
        self._waiting: deque[Delivery] = deque()
        self._unconfirmed: dict[int, Delivery] = {}
        self._bytes = self._packet_id = 0

    def resume(self, line: Line) -> None:
        self.line = line
        for packet_id, delivery in list(self._unconfirmed.items()):
            if delivery.received:
                line.send_receipt(Kind.PUBREL, packet_id)
            elif not line.send_message(delivery, packet_id, again=True):
                self._bytes -= self._unconfirmed.pop(packet_id).message.size
        self.flush()

    def offer(self, delivery: Delivery) -> None:
        if self._bytes < BYTES_WAITING and (self.line or (delivery.qos and len(self._waiting) < KEPT_WHILE_AWAY)):
            self._bytes += delivery.message.size
            self._waiting.append(delivery)
            self.flush()

    def flush(self) -> None:
        """Send what the client has room for, in order."""
        while self._waiting and (line := self.line) and not line.congested:
            if self._waiting[0].qos and len(self._unconfirmed) >= line.window:
                return
            delivery = self._waiting.popleft()
            packet_id = self._free_packet_id() if delivery.qos else 0
            if delivery.message.expires > time.monotonic() and line.send_message(delivery, packet_id) and packet_id:
                self._unconfirmed[packet_id] = delivery
            else:
                self._bytes -= delivery.message.size

    def received(self, packet_id: int) -> None:
        if delivery := self._unconfirmed.get(packet_id):
            delivery.received = True

    def confirmed(self, packet_id: int) -> None:
        if delivery := self._unconfirmed.pop(packet_id, None):
            self._bytes -= delivery.message.size
            self.flush()

    def _free_packet_id(self) -> int:
        while True:
            self._packet_id = self._packet_id % 0xFFFF + 1
            if self._packet_id not in self._unconfirmed:
                return self._packet_id
