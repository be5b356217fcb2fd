"""One client's connection: its packets in, and the broker's out."""

import asyncio
import math
import secrets
import time
from typing import Any, cast

from jpd.mqtt.embedded.packets import Fields, Kind, Property, Reason, Violation, next_packet, packet, string, varint
from jpd.mqtt.embedded.router import FOR_EVER, Router
from jpd.mqtt.embedded.session import Delivery, Message, Session, Subscription
from jpd.mqtt.embedded.topics import is_filter, is_topic

CONNECT_SECONDS = 30.0
_VERSIONS = {("MQIsdp", 3), ("MQTT", 4), ("MQTT", 5)}
_WINDOW = 1000
_LARGEST_PACKET = 2**28 - 1
_WRONG_VERSION, _NEEDS_A_NAME = 1, 2  # refusals before version 5
_SEND_RETAINED, _SEND_RETAINED_IF_NEW = 0, 1


class Connection(asyncio.Protocol):
    def __init__(self, router: Router, connections: set["Connection"]) -> None:
        self._router, self._connections = router, connections
        self._buffer = bytearray()
        self._session: Session | None = None
        self._version_5 = self._ended = self.congested = False
        self.window, self._largest_packet = _WINDOW, _LARGEST_PACKET
        self._kept_seconds = self._will_delay_seconds = 0
        self._patience_seconds, self._heard_at = CONNECT_SECONDS, time.monotonic()
        self._watch: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._connections.add(self)
        self._check_silence()

    def connection_lost(self, _: Exception | None) -> None:
        self.hang_up()

    def pause_writing(self) -> None:
        self.congested = True

    def resume_writing(self) -> None:
        self.congested = False
        if self._session:
            self._session.flush()

    def data_received(self, data: bytes) -> None:
        self._heard_at = time.monotonic()
        self._buffer += data
        try:
            if not self._session and self._buffer[0] != Kind.CONNECT << 4:  # a browser, perhaps
                raise Violation
            while not self._ended and (found := next_packet(self._buffer)):
                if self._session:
                    self._handle(self._session, *found)
                else:
                    self._connect(found[2])
        except Violation as violation:
            self.hang_up(violation.reason)

    def hang_up(self, reason: Reason | None = None) -> None:
        if self._ended:
            return
        self._ended = True
        self._connections.discard(self)
        if self._watch:
            self._watch.cancel()
        if reason and self._version_5 and self._session:
            self._write(packet(Kind.DISCONNECT, bytes([reason, 0])))
        self._transport.abort()  # closing would wait for a client that has stopped reading
        if session := self._session:
            self._session = None
            self._router.leave(session, self._kept_seconds, self._will_delay_seconds)

    def send_message(self, delivery: Delivery, packet_id: int, *, again: bool = False) -> bool:
        """False if it is larger than the client takes."""
        message, properties = delivery.message, delivery.message.properties
        if message.expires < math.inf:
            seconds = max(math.ceil(message.expires - time.monotonic()), 0)
            properties += bytes([Property.MESSAGE_EXPIRY]) + seconds.to_bytes(4)
        properties += b"".join(bytes([Property.SUBSCRIPTION_ID]) + varint(number) for number in delivery.identifiers)
        head = string(message.topic) + (packet_id.to_bytes(2) if packet_id else b"") + self._listed(properties)
        data = packet(Kind.PUBLISH, head, message.payload, flags=again << 3 | delivery.qos << 1 | delivery.retain)
        if fits := len(data) <= self._largest_packet:
            self._write(data)
        return fits

    def send_receipt(self, kind: Kind, packet_id: int) -> None:
        self._write(packet(kind, packet_id.to_bytes(2)))

    def _connect(self, fields: Fields) -> None:
        """A user and password are not read: any will do."""
        if (version := (fields.text(), fields.number())) not in _VERSIONS:
            return self._refuse(_WRONG_VERSION)
        self._version_5 = version[1] == 5
        flags, keepalive_seconds = fields.number(), fields.number(2)
        options, _ = self._properties(fields)
        name, clean = fields.text(), bool(flags & 2)
        will = self._read_will(fields, flags) if flags & 4 else None
        self.window = min(options.get(Property.RECEIVE_MAXIMUM, _WINDOW), _WINDOW)
        self._largest_packet = min(options.get(Property.MAXIMUM_PACKET_SIZE, _LARGEST_PACKET), _LARGEST_PACKET)
        if flags & 1 or not self.window or not self._largest_packet:
            raise Violation
        if Property.AUTHENTICATION_METHOD in options:
            return self._refuse(Reason.BAD_AUTHENTICATION_METHOD)
        if not (name or clean or self._version_5):
            return self._refuse(_NEEDS_A_NAME)
        terms = bytes([Property.SHARED_SUBSCRIPTIONS, 0])
        if not name:
            terms += bytes([Property.ASSIGNED_CLIENT_ID]) + string(name := f"auto-{secrets.token_hex(8)}")
        self._kept_seconds = options.get(Property.SESSION_EXPIRY, 0 if clean or self._version_5 else FOR_EVER)
        self._session, resumed = self._router.join(name, clean=clean)
        self._session.will = will
        self._write(packet(Kind.CONNACK, bytes([resumed and version[1] > 3, Reason.SUCCESS]), self._listed(terms)))
        self._session.resume(self)
        self._patience_seconds = 1.5 * keepalive_seconds
        self._check_silence()

    def _read_will(self, fields: Fields, flags: int) -> tuple[Message, float]:
        options, properties = self._properties(fields)
        self._will_delay_seconds = options.get(Property.WILL_DELAY, 0)
        message = Message(_topic(fields.text()), fields.binary(), _qos(flags >> 3), bool(flags & 32), properties)
        return message, options.get(Property.MESSAGE_EXPIRY, math.inf)

    def _refuse(self, code: int) -> None:
        self._write(packet(Kind.CONNACK, bytes([0, code]), self._listed(b"")))
        self.hang_up()

    def _handle(self, session: Session, kind: int, flags: int, fields: Fields) -> None:
        match kind:
            case Kind.PUBLISH:
                self._publish(session, flags, fields)
            case Kind.PUBACK | Kind.PUBCOMP:
                session.confirmed(fields.packet_id())
            case Kind.PUBREC:
                packet_id = fields.packet_id()
                if fields and fields.number() >= Reason.FAILURE:
                    return session.confirmed(packet_id)
                session.received(packet_id)
                self.send_receipt(Kind.PUBREL, packet_id)
            case Kind.PUBREL:
                session.unreleased.discard(packet_id := fields.packet_id())
                self.send_receipt(Kind.PUBCOMP, packet_id)
            case Kind.SUBSCRIBE:
                self._subscribe(session, fields)
            case Kind.UNSUBSCRIBE:
                self._unsubscribe(session, fields)
            case Kind.PINGREQ:
                self._write(packet(Kind.PINGRESP))
            case Kind.DISCONNECT:
                if not fields or fields.number() == Reason.SUCCESS:
                    session.will = None
                if fields and self._kept_seconds:
                    self._kept_seconds = self._properties(fields)[0].get(Property.SESSION_EXPIRY, self._kept_seconds)
                self.hang_up()
            case _:
                raise Violation(Reason.PROTOCOL_ERROR)

    def _publish(self, session: Session, flags: int, fields: Fields) -> None:
        topic, qos = fields.text(), _qos(flags >> 1)
        packet_id = fields.packet_id() if qos else 0
        options, properties = self._properties(fields)
        if Property.TOPIC_ALIAS in options:  # none was offered
            raise Violation(Reason.BAD_TOPIC_ALIAS)
        expires = time.monotonic() + options.get(Property.MESSAGE_EXPIRY, math.inf)
        message = Message(_topic(topic), fields.rest(), qos, bool(flags & 1), properties, expires)
        if qos < 2 or packet_id not in session.unreleased:
            self._router.publish(message, session)
        if qos == 2:
            session.unreleased.add(packet_id)
        if qos:
            self.send_receipt(Kind.PUBACK if qos == 1 else Kind.PUBREC, packet_id)

    def _subscribe(self, session: Session, fields: Fields) -> None:
        packet_id, identifier = fields.packet_id(), self._properties(fields)[0].get(Property.SUBSCRIPTION_ID, 0)
        results, owed = bytearray(), []
        while fields or not results:
            pattern, options = fields.text(), fields.number()
            if options >= (0x30 if self._version_5 else 3) or not is_filter(pattern):
                raise Violation
            if pattern.startswith("$share/"):
                results.append(Reason.NO_SHARED_SUBSCRIPTIONS if self._version_5 else Reason.FAILURE)
                continue
            subscription = Subscription(_qos(options), bool(options & 4), bool(options & 8), identifier)
            is_new, handling = pattern not in session.subscriptions, options >> 4
            if handling == _SEND_RETAINED or (handling == _SEND_RETAINED_IF_NEW and is_new):
                owed.append((pattern, subscription))
            session.subscriptions[pattern] = subscription
            results.append(subscription.qos)
        self._write(packet(Kind.SUBACK, packet_id.to_bytes(2), self._listed(b""), bytes(results)))
        for pattern, subscription in owed:
            self._router.send_retained(session, pattern, subscription)

    def _unsubscribe(self, session: Session, fields: Fields) -> None:
        packet_id, _, results = fields.packet_id(), self._properties(fields), bytearray()
        while fields or not results:
            existed = session.subscriptions.pop(fields.text(), None)
            results.append(Reason.SUCCESS if existed else Reason.NO_SUCH_SUBSCRIPTION)
        self._write(packet(Kind.UNSUBACK, packet_id.to_bytes(2), b"\0" + results if self._version_5 else b""))

    def _check_silence(self) -> None:
        if self._watch:
            self._watch.cancel()
        if not self._patience_seconds:
            return
        if (left := self._heard_at + self._patience_seconds - time.monotonic()) <= 0:
            return self.hang_up(Reason.SILENT_TOO_LONG)
        self._watch = asyncio.get_running_loop().call_later(left, self._check_silence)

    def _properties(self, fields: Fields) -> tuple[dict[int, Any], bytes]:
        return fields.properties() if self._version_5 else ({}, b"")

    def _listed(self, properties: bytes) -> bytes:
        return varint(len(properties)) + properties if self._version_5 else b""

    def _write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)


def _topic(text: str) -> str:
    if not is_topic(text):
        raise Violation(Reason.BAD_TOPIC)
    return text


def _qos(bits: int) -> int:
    if bits & 3 == 3:
        raise Violation
    return bits & 3
