"""Which channels of a MIDI file play drums, and when."""

from bisect import bisect_left, bisect_right
from operator import itemgetter

from jointpianist.formats.midi.chunks import SYSEX, Event, Track
from jointpianist.music.performance import SUSTAIN

_DRUM_CHANNEL = 9  # General MIDI's channel 10
_GM2_DRUM_BANK, _GM2_MELODY_BANK = 120, 121
_XG_DRUM_BANKS = (126, 127)  # which other synthesisers use for melodic sounds


class Drums:
    """Channel 10, unless a GM2 or XG bank or a GS message says otherwise."""

    def __init__(self, tracks: list[Track]) -> None:
        self._changes: list[list[tuple[int, bool]]] = [[(-1, channel == _DRUM_CHANNEL)] for channel in range(16)]
        if _is_a_piano_on_channel_10(tracks):
            self._changes[_DRUM_CHANNEL] = [(-1, False)]
        banks: dict[int, int] = {}
        xg = False
        settings = [event for track in tracks for event in track.events if _is_setting(event[1])]
        for tick, message in sorted(settings, key=itemgetter(0)):
            channel = message[0] & 15
            if message[0] == SYSEX:
                xg |= message[1:2] == b"\x43" and message[3:4] == b"\x4c"
                if (change := _gs_rhythm_part(message)) is not None:
                    self._changes[change[0]].append((tick, change[1]))
            elif message[0] >> 4 == 0xB:
                banks[channel] = message[2]
            elif banks.get(channel) == _GM2_MELODY_BANK:  # a bank takes effect with the next program change
                self._changes[channel].append((tick, False))
            elif banks.get(channel) == _GM2_DRUM_BANK or (xg and banks.get(channel) in _XG_DRUM_BANKS):
                self._changes[channel].append((tick, True))
            elif channel != _DRUM_CHANNEL and channel in banks:
                self._changes[channel].append((tick, False))

    def holds(self, event: Event) -> bool:
        """Whether a channel message goes to drums. At the tick of a change, a release still belongs to its note."""
        tick, message = event
        changes = self._changes[message[0] & 15]
        if len(changes) == 1:
            return changes[0][1]
        before, after = (changes[find(changes, tick, key=itemgetter(0)) - 1][1] for find in (bisect_left, bisect_right))
        return after and (before or is_strike(message))


def is_strike(message: bytes) -> bool:
    return message[0] >> 4 == 0x9 and message[2] > 0 and message[1] < 128


def _is_setting(message: bytes) -> bool:
    return message[0] == SYSEX or message[0] >> 4 == 0xC or (message[0] >> 4 == 0xB and message[1] == 0)


def _is_a_piano_on_channel_10(tracks: list[Track]) -> bool:
    """No other channel plays, and this one uses the sustain pedal."""
    pedal = bytes((0xB0 | _DRUM_CHANNEL, SUSTAIN))
    pedalled = False
    for track in tracks:
        for _, message in track.events:
            if is_strike(message) and message[0] & 15 != _DRUM_CHANNEL:
                return False
            pedalled |= message.startswith(pedal) and message[2] > 0
    return pedalled


def _gs_rhythm_part(message: bytes) -> tuple[int, bool] | None:
    """Roland's "use for rhythm part". Its blocks count channels 10, 1 to 9, then 11 to 16."""
    if len(message) < 9 or (message[1], message[3:6], message[6] >> 4, message[7]) != (0x41, b"\x42\x12\x40", 1, 0x15):
        return None
    block = message[6] & 15
    return _DRUM_CHANNEL if block == 0 else block - (block <= 9), message[8] > 0
