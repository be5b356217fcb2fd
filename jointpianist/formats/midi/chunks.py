"""Split a MIDI file into tracks of events, forgiving what sequencers forgive."""

import re
from dataclasses import dataclass, field

from jointpianist.errors import JpdError
from jointpianist.formats.source import decode_text
from jointpianist.music import limits

META, SYSEX = 0xFF, 0xF0
TRACK_NAME, END_OF_TRACK, TEMPO, TIME_SIGNATURE, KEY_SIGNATURE = 0x03, 0x2F, 0x51, 0x58, 0x59

_ESCAPE = 0xF7
_WRAPPER_BYTES = 4096  # RMID and MacBinary put a short header of their own first
_CHUNK_TYPE = re.compile(rb"[!-~][ -~]{3}")
_DEFAULTS = (b"\xff\x51\x07\xa1\x20", b"\xff\x58\x04\x02")  # 120 quarters a minute in 4/4, for each sequence anew
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_WRAPPED_BYTES, _MOST_NEGATIVE = 10, 1 << 16
_LEAST_WRAPPED = (1 << 28) - _MOST_NEGATIVE
_TOO_LONG = "the MIDI file is damaged: a time or a length is longer than four bytes"

Event = tuple[int, bytes]  # tick and message; a meta event is 0xFF, its type and its data, with no length


@dataclass
class Track:
    events: list[Event] = field(default_factory=list)
    end_tick: int = 0
    name: str = ""
    slips: set[str] = field(default_factory=set)  # what had to be forgiven, if that may be heard


@dataclass(frozen=True)
class MidiFile:
    """Tracks that play together: those of a type 2 file have been put one after another."""

    tracks: list[Track]
    ticks_per_quarter: float
    smpte: bool  # ticks are a fixed time, counted as if at 120 quarters a minute, and tempo events do not apply


def is_midi(data: bytes) -> bool:
    return data.startswith(b"MThd") or b"MThd\0\0\0\6" in data[:_WRAPPER_BYTES]


def parse(data: bytes) -> MidiFile:
    if not is_midi(data):
        raise JpdError("not a MIDI file")
    at = data.index(b"MThd")
    if len(data) < at + 14:
        raise JpdError("the MIDI file is cut off in its header")
    kind, division = int.from_bytes(data[at + 8 : at + 10]), int.from_bytes(data[at + 12 : at + 14])
    smpte = division >= 0x8000
    frames = 256 - (division >> 8)
    ticks_per_quarter = (30 / 1.001 if frames == 29 else frames) * (division & 0xFF) / 2 if smpte else division
    if not ticks_per_quarter:
        raise JpdError("the MIDI file's header gives a resolution of 0 ticks")
    tracks: list[Track] = []
    room = limits.MIDI_EVENTS
    declared = int.from_bytes(data[at + 4 : at + 8])  # a later version of the standard may lengthen the header
    at += 8 + (declared if declared > 6 and _is_a_chunk(data, at + 8 + declared) else 6)
    while (at := _find_track(data, at)) >= 0:
        tick = tracks[-1].end_tick if kind == 2 and tracks else 0
        track, at = _read_track(data, at, tick, room)
        if tick:
            track.events[:0] = [(tick, message) for message in _DEFAULTS]
        room -= len(track.events) + 1
        tracks.append(track)
    return MidiFile(tracks, ticks_per_quarter, smpte)


def _find_track(data: bytes, at: int) -> int:
    """Step over unknown chunks; where the lengths lead nowhere, search."""
    probe = at
    while _is_a_chunk(data, probe):
        if data.startswith(b"MTrk", probe):
            return probe
        probe += 8 + int.from_bytes(data[probe + 4 : probe + 8])
    return data.find(b"MTrk", at)


def _is_a_chunk(data: bytes, at: int) -> bool:
    return _CHUNK_TYPE.match(data, at) is not None


def _read_track(data: bytes, at: int, tick: int, room: int) -> tuple[Track, int]:
    """The track whose chunk starts at `at`, and where to look for the next."""
    start = at + 8
    end = start + int.from_bytes(data[at + 4 : start])
    after = data[end : end + 8]
    another_chunk = _is_a_chunk(after, 0) and after[4:5] == b"\0"
    padding = end > start and not after.strip(b"\0\x1a")
    sound = data.endswith(b"\xff\x2f\0", start, end) or another_chunk or padding or after.startswith(b"LIST")
    if (cut_off := end > len(data)) or not sound:  # a recorder that crashed never came back to fill in the length
        end = following if (following := data.find(b"MTrk", start)) >= 0 else len(data)
    body, track = data[start:end], Track(end_tick=tick)
    events, at, running = track.events, 0, 0
    try:
        for _ in range(room):
            if (delta := body[at]) < 0x80:
                at += 1
            else:
                delta, at = _quantity(body, at, _WRAPPED_BYTES)
                if delta >= _LEAST_WRAPPED:
                    delta = _unwrapped(delta, track)
            tick += delta
            if (status := body[at]) >= 0x80:
                at += 1
            elif not (status := running):
                raise JpdError("the MIDI file is damaged: a track has data that belongs to no message")
            if status < 0xF0:
                running = status
                if 0xC0 <= status < 0xE0:
                    events.append((tick, bytes((status, body[at]))))
                    at += 1
                else:
                    events.append((tick, bytes((status, body[at], body[at + 1]))))
                    at += 2
            elif status in (META, SYSEX, _ESCAPE):
                head = body[at - 1 : at + (status == META)]
                if head == b"\xff\x2f":
                    track.end_tick = tick
                    break
                size, at = _quantity(body, at + (status == META))
                events.append((tick, head + body[at : at + size]))
                if head == b"\xff\x03" and not track.name:
                    track.name = decode_text(body[at : at + size]).strip("\0 ")
                at += size
            else:
                at += _SYSTEM_DATA_BYTES.get(status, 0)
        else:
            raise JpdError(f"more than the limit of {limits.MIDI_EVENTS:,} MIDI events")
    except IndexError:  # no end-of-track event, or the file is cut off: what came before it stands
        if cut_off:
            track.slips.add("the file is cut off, and what came before the cut is played")
        track.end_tick = events[-1][0] if events else track.end_tick
    return track, max(start, end)


def _unwrapped(delta: int, track: Track) -> int:
    """Some sequencers write a small negative time as it lies in 28, 32, 35 or 64 bits. It counts as 0."""
    if any(0 < (1 << bits) - delta <= _MOST_NEGATIVE for bits in (28, 32, 35, 64, 70)):
        track.slips.add("a time that runs backwards is taken as none")
        return 0
    if delta >> 28:
        raise JpdError(_TOO_LONG)
    return delta


def _quantity(body: bytes, at: int, most_bytes: int = 4) -> tuple[int, int]:
    """A variable-length number, and the place after it."""
    value = 0
    for place in range(at, at + most_bytes):
        value = value << 7 | body[place] & 0x7F
        if body[place] < 0x80:
            return value, place + 1
    raise JpdError(_TOO_LONG)
