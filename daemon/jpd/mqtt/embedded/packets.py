"""MQTT's packets as bytes. Section numbers are those of the OASIS standard for version 5."""

import enum
from collections.abc import Callable
from typing import Any


class Kind(enum.IntEnum):
    CONNECT, CONNACK, PUBLISH, PUBACK, PUBREC, PUBREL, PUBCOMP = range(1, 8)
    SUBSCRIBE, SUBACK, UNSUBSCRIBE, UNSUBACK, PINGREQ, PINGRESP, DISCONNECT = range(8, 15)


class Reason(enum.IntEnum):
    SUCCESS = 0x00
    NO_SUCH_SUBSCRIPTION = 0x11
    FAILURE = 0x80
    MALFORMED = 0x81
    PROTOCOL_ERROR = 0x82
    SHUTTING_DOWN = 0x8B
    BAD_AUTHENTICATION_METHOD = 0x8C
    SILENT_TOO_LONG = 0x8D
    TAKEN_OVER = 0x8E
    BAD_TOPIC = 0x90
    BAD_TOPIC_ALIAS = 0x94
    NO_SHARED_SUBSCRIPTIONS = 0x9E


class Property(enum.IntEnum):
    """Those that the broker acts on."""

    MESSAGE_EXPIRY = 0x02
    SUBSCRIPTION_ID = 0x0B
    SESSION_EXPIRY = 0x11
    ASSIGNED_CLIENT_ID = 0x12
    AUTHENTICATION_METHOD = 0x15
    WILL_DELAY = 0x18
    RECEIVE_MAXIMUM = 0x21
    TOPIC_ALIAS = 0x23
    MAXIMUM_PACKET_SIZE = 0x27
    SHARED_SUBSCRIPTIONS = 0x2A


_FOR_SUBSCRIBERS = {0x01, 0x03, 0x08, 0x09, 0x26}  # format, content type, response topic, correlation, the user's own
_FLAGS: dict[int, int] = dict.fromkeys([Kind.PUBREL, Kind.SUBSCRIBE, Kind.UNSUBSCRIBE], 2)


class Violation(Exception):
    """The client has broken the protocol, and is cut off."""

    def __init__(self, reason: Reason = Reason.MALFORMED) -> None:
        self.reason = reason


class Fields:
    """A packet's body, read from left to right."""

    def __init__(self, body: bytes) -> None:
        self._body, self._at = body, 0

    def __bool__(self) -> bool:
        return self._at < len(self._body)

    def take(self, count: int) -> bytes:
        if self._at + count > len(self._body):
            raise Violation
        self._at += count
        return self._body[self._at - count : self._at]

    def rest(self) -> bytes:
        return self.take(len(self._body) - self._at)

    def number(self, size: int = 1) -> int:
        return int.from_bytes(self.take(size))

    def varint(self) -> int:
        if not (found := _varint_at(self._body, self._at)):
            raise Violation
        value, self._at = found
        return value

    def binary(self) -> bytes:
        return self.take(self.number(2))

    def text(self) -> str:
        try:
            text = self.binary().decode()
        except UnicodeDecodeError:
            raise Violation from None
        if "\0" in text:
            raise Violation
        return text

    def packet_id(self) -> int:
        if not (number := self.number(2)):
            raise Violation
        return number

    def properties(self) -> tuple[dict[int, Any], bytes]:
        """Their values, and the bytes of those that travel on with a message."""
        fields, values, passed_on = Fields(self.take(self.varint())), {}, []
        while fields:
            start, name = fields._at, fields.number()
            if name not in _READERS:
                raise Violation
            values[name] = _READERS[name](fields)
            if name in _FOR_SUBSCRIBERS:
                passed_on.append(fields._body[start : fields._at])
        return values, b"".join(passed_on)


_READERS: dict[int, Callable[[Fields], object]] = {  # what a client may send (2.2.2.2)
    **dict.fromkeys([0x01, 0x17, 0x19], Fields.number),
    **dict.fromkeys([0x21, 0x22, 0x23], lambda fields: fields.number(2)),
    **dict.fromkeys([0x02, 0x11, 0x18, 0x27], lambda fields: fields.number(4)),
    **dict.fromkeys([0x03, 0x08, 0x15, 0x1C, 0x1F], Fields.text),
    **dict.fromkeys([0x09, 0x16], Fields.binary),
    0x0B: Fields.varint,
    0x26: lambda fields: (fields.text(), fields.text()),
}


def next_packet(buffer: bytearray) -> tuple[int, int, Fields] | None:
    """Takes a packet off the front, if all of it has come: its kind, flags and body."""
    if not (length := _varint_at(buffer, 1)) or len(buffer) < (end := sum(length)):
        return None
    kind, flags = divmod(buffer[0], 16)
    if kind != Kind.PUBLISH and flags & 7 != _FLAGS.get(kind, 0):  # version 3.1 sets the fourth on a second try
        raise Violation
    body = bytes(memoryview(buffer)[length[1] : end])
    del buffer[:end]
    return kind, flags, Fields(body)


def packet(kind: Kind, *parts: bytes, flags: int = 0) -> bytes:
    return b"".join([bytes([kind << 4 | flags | _FLAGS.get(kind, 0)]), varint(sum(map(len, parts))), *parts])


def varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def string(text: str) -> bytes:
    return len(data := text.encode()).to_bytes(2) + data


def _varint_at(data: bytes | bytearray, start: int) -> tuple[int, int] | None:
    """Its value and its end; None if it is cut short."""
    value = 0
    for place, byte in enumerate(data[start : start + 4]):
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, start + place + 1
    if len(data) >= start + 4:
        raise Violation
    return None
