"""The playing in a MIDI file."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from operator import itemgetter

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.midi.chunks import META, TEMPO, TIME_SIGNATURE, Event, MidiFile, Track
from jointpianist.formats.midi.drums import Drums, is_strike
from jointpianist.formats.midi.grid import is_quantised
from jointpianist.music import limits
from jointpianist.music.keyboard import Keyboard
from jointpianist.music.performance import Grid, Performance
from jointpianist.music.signatures import is_time

DEFAULT_QUARTER_SECONDS = 0.5


def to_performance(file: MidiFile, names: Collection[str] | None = None) -> Performance:
    """All tracks, or those with one of these names, as one keyboard."""
    tracks = [track for track in file.tracks if names is None or track.name in names]
    if not tracks and names is not None:
        raise JpdError(f"no track is named {' or '.join(sorted(names))}")
    performance = play(file, merged(pitched_events(file, tracks)), max(track.end_tick for track in tracks))
    return replace(performance, grid=_grid(file, performance))


def _grid(file: MidiFile, performance: Performance) -> Grid | None:
    """A recording states a metre and a tempo too, but they mean nothing, and its notes lie anywhere."""
    times = {0.0: (4, 4)} | (stated := time_signatures(file))
    if not stated or file.smpte or any(beats > 32 or unit > 32 for beats, unit in times.values()):
        return None
    if not is_quantised(quarters_at(file, performance.notes["onset_seconds"]), file.ticks_per_quarter):
        return None
    seconds = np.unique([0, *seconds_at(file, [0, *tempo_map(file)]), performance.seconds + 1])
    return Grid(seconds, quarters_at(file, seconds), tuple(times.items()))


def time_signatures(file: MidiFile) -> dict[float, tuple[int, int]]:
    """By the quarter at which each begins."""
    found = {
        tick / file.ticks_per_quarter: (data[0], 2 ** data[1]) for tick, data in meta_events(file, TIME_SIGNATURE, 2)
    }
    return {quarters: time for quarters, time in found.items() if is_time(*time)}


def play(file: MidiFile, events: list[Event], end_tick: int) -> Performance:
    """Some of a file's events on one keyboard. Keys that are never released end at `end_tick`."""
    *times, end_seconds = seconds_at(file, [*map(itemgetter(0), events), end_tick]).tolist()
    keyboard = Keyboard()
    for seconds, (_, message) in zip(times, events, strict=True):
        keyboard.feed(seconds, message)
    performance = keyboard.performance(end_seconds)
    if performance.seconds > limits.PERFORMANCE_SECONDS:
        raise JpdError(f"longer than the limit of {limits.PERFORMANCE_SECONDS // 3600} hours")
    return performance


def merged(tracks: Iterable[list[Event]]) -> list[Event]:
    return sorted((event for events in tracks for event in events), key=itemgetter(0))


def meta_events(file: MidiFile, kind: int, size: int) -> list[Event]:
    """The data of every meta event of one kind that has at least `size` bytes, in order of time."""
    head = bytes((META, kind))
    return merged(
        [(tick, message[2:]) for tick, message in track.events if message[:2] == head and len(message) >= size + 2]
        for track in file.tracks
    )


def tempo_map(file: MidiFile) -> dict[int, float]:
    """The seconds that a quarter note lasts from each tick on, as far as the file says."""
    changes = [] if file.smpte else meta_events(file, TEMPO, 3)
    return {tick: int.from_bytes(data[:3]) / 1e6 for tick, data in changes if any(data[:3])}


def seconds_at(file: MidiFile, ticks: list[int]) -> np.ndarray:
    tempos = {0: DEFAULT_QUARTER_SECONDS} | tempo_map(file)
    starts, quarter_seconds = np.array(list(tempos)), np.array(list(tempos.values()))
    elapsed = np.concatenate([[0], np.cumsum(np.diff(starts) * quarter_seconds[:-1])])
    span = np.searchsorted(starts, ticks, "right") - 1
    return (elapsed[span] + (np.array(ticks) - starts[span]) * quarter_seconds[span]) / file.ticks_per_quarter


def quarters_at(file: MidiFile, seconds: np.ndarray) -> np.ndarray:
    """The inverse of `seconds_at`, in quarter notes."""
    tempos = {0: DEFAULT_QUARTER_SECONDS} | tempo_map(file)
    starts = seconds_at(file, list(tempos))
    span = np.searchsorted(starts, seconds, "right") - 1
    elapsed = np.array(list(tempos))[span] / file.ticks_per_quarter
    return elapsed + (seconds - starts[span]) / np.array(list(tempos.values()))[span]


def pitched_events(file: MidiFile, tracks: list[Track]) -> list[list[Event]]:
    """The keys, controllers and programs of each track, without drums. Refuses tracks with nothing to play."""
    drums = Drums(file.tracks)
    kept = [
        [event for event in track.events if event[1][0] >> 4 in (0x8, 0x9, 0xB, 0xC) and not drums.holds(event)]
        for track in tracks
    ]
    count = sum(is_strike(message) for events in kept for _, message in events)
    if count > limits.NOTES:
        raise JpdError(f"more than the limit of {limits.NOTES:,} notes")
    if not count:
        struck = any(is_strike(message) for track in tracks for _, message in track.events)
        found = "only percussion (channel 10, or a drum bank)" if struck else "no notes"
        raise JpdError(f"nothing to play: it holds {found}")
    return kept
