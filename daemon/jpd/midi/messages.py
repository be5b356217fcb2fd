"""The few MIDI messages that a piano needs."""

NOTE_OFF, NOTE_ON, CONTROL = 0x80, 0x90, 0xB0
PEDALS = (64, 66, 67)  # sustain, sostenuto, soft
ALL_SOUND_OFF, RESET_CONTROLLERS, ALL_NOTES_OFF = 120, 121, 123
_MODES = range(124, 128)  # a change of mode releases every key too
_CONTROLLERS = {*PEDALS, ALL_SOUND_OFF, RESET_CONTROLLERS, ALL_NOTES_OFF, *_MODES}

Timed = tuple[float, bytes]  # seconds, message


def is_playing(message: bytes) -> bool:
    """Keys and pedals; not clock, active sensing, SysEx, aftertouch or program changes."""
    if len(message) != 3 or max(message[1:]) > 127:
        return False
    kind = message[0] & 0xF0
    return kind in (NOTE_OFF, NOTE_ON) or (kind == CONTROL and message[1] in _CONTROLLERS)


def is_press(message: bytes) -> bool:
    return message[0] & 0xF0 == NOTE_ON and message[2] > 0


def is_release(message: bytes) -> bool:
    return message[0] & 0xF0 == NOTE_OFF or (message[0] & 0xF0 == NOTE_ON and message[2] == 0)


def is_pedal(message: bytes) -> bool:
    return message[0] & 0xF0 == CONTROL and message[1] in PEDALS


def press(pitch: int, velocity: int) -> bytes:
    return bytes((NOTE_ON, pitch, velocity))


def release(pitch: int, channel: int = 0) -> bytes:
    return bytes((NOTE_OFF | channel, pitch, 0))


def control(controller: int, value: int, channel: int = 0) -> bytes:
    return bytes((CONTROL | channel, controller, value))
