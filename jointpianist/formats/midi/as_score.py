"""A MIDI file read as a score: its notes on its own grid, or in free time if they follow none."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from jointpianist.formats.midi import grid
from jointpianist.formats.midi.chunks import KEY_SIGNATURE, Event, MidiFile
from jointpianist.formats.midi.drums import is_strike
from jointpianist.formats.midi.reader import (
    DEFAULT_QUARTER_SECONDS,
    merged,
    meta_events,
    pitched_events,
    play,
    quarters_at,
    tempo_map,
    time_signatures,
)
from jointpianist.formats.raw import Head, RawScore, Sign
from jointpianist.music import limits
from jointpianist.music.performance import PEDAL_DOWN, SUSTAIN
from jointpianist.music.pitch import nearest_spelling
from jointpianist.music.score import CLOSE_QUARTERS

_MIDDLE_C = 60
_NEIGHBOURS = 6  # notes to either side that decide where the hands divide
_KEYBOARD_PROGRAMS = {*range(8), *range(16, 21)}  # pianos and organs
_LEAST_TEMPO_CHANGE = 0.03  # smaller steps are a sequencer's rubato, not marks


def read_midi_score(file: MidiFile) -> RawScore:
    raw = RawScore(title=file.tracks[0].name if len(file.tracks) > 1 and not _has_notes(file.tracks[0].events) else "")
    tracks = pitched_events(file, file.tracks)
    for slip in {slip for track in file.tracks for slip in track.slips}:
        raw.doubts.add(None, slip)
    notes, parts = _notes(raw, file, tracks)
    raw.percussion = _strikes(tracks) < _strikes(track.events for track in file.tracks)
    seconds = notes["onset_seconds"]
    played = quarters_at(file, seconds)
    onsets = grid.on_the_files_grid(played, seconds, file.ticks_per_quarter)
    times: dict[float, tuple[int, int]] = {}
    keys: dict[float, int] = {}
    if onsets is None:
        onsets, tempo = grid.in_free_time(seconds)
        held = (notes["release_seconds"] - seconds) * tempo / 60
        signs = [Sign("tempo", 0, 0.0, tempo)]
        raw.doubts.add(None, "the notes follow no beat of the file's, so they are played in free time")
    else:
        held = quarters_at(file, notes["release_seconds"]) - played
        signs, times, keys = _tempos(file) + _pedals(file, tracks), time_signatures(file), _keys(file)
    kept = _without_doubles(onsets, notes["pitch"], held)
    onsets, pitches, parts = onsets[kept], notes["pitch"][kept], parts[kept]
    staves = _split_hands(pitches) if len(np.unique(parts)) == 1 else np.ones(len(pitches), int)
    values = grid.values(onsets, held[kept], 2 * parts + staves)
    starts = _add_bars(raw, times, onsets[0], float((onsets + values).max()))
    keys = _likely_keys(keys, pitches)
    in_force = np.searchsorted(list(keys), starts + CLOSE_QUARTERS) - 1
    fifths = np.array(list(keys.values()))[in_force.clip(0)].tolist()
    for bar, key in zip(raw.bars, fifths, strict=True):
        bar.fifths = key
    bars = np.searchsorted(starts, onsets + CLOSE_QUARTERS) - 1
    columns = (bars, onsets - starts[bars], values, pitches, parts, staves)
    for bar, offset, value, pitch, part, staff in zip(*(column.tolist() for column in columns), strict=True):
        raw.add_head(Head(bar, offset, value, pitch, nearest_spelling(pitch, fifths[bar]), part, staff, str(staff)))
    raw.signs = _from(starts[0], signs)
    return raw


def _has_notes(events: list[Event]) -> bool:
    return any(message[0] >> 4 == 0x9 for _, message in events)


def _strikes(tracks: Iterable[list[Event]]) -> int:
    return sum(is_strike(message) for events in tracks for _, message in events)


def _notes(raw: RawScore, file: MidiFile, tracks: list[list[Event]]) -> tuple[np.ndarray, np.ndarray]:
    """The key presses by onset, and the part of each. Every channel of every track is a part."""
    lines: dict[tuple[int, int], list[Event]] = defaultdict(list)
    for index, events in enumerate(tracks):
        for event in events:
            lines[index, event[1][0] & 15].append(event)
    end_tick = max(track.end_tick for track in file.tracks)
    sounding = [events for events in lines.values() if _has_notes(events)]
    if len(sounding) > limits.STAVES:
        sounding = [merged(sounding)]
    found, parts = [], []
    for events in sounding:
        program = next((message[1] for _, message in events if message[0] >> 4 == 0xC), 0)
        found.append(play(file, events, end_tick).notes)
        parts.append(np.full(len(found[-1]), raw.add_part(program in _KEYBOARD_PROGRAMS)))
    notes = np.concatenate(found)
    order = np.argsort(notes["onset_seconds"], kind="stable")
    return notes[order], np.concatenate(parts)[order]


def _without_doubles(onsets: np.ndarray, pitches: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Indices by onset and pitch. Of notes that share both, as layered sounds do, the longest stays."""
    order = np.lexsort((-held.round(3), pitches, onsets))
    return order[(np.diff(onsets[order], prepend=-1) != 0) | (np.diff(pitches[order], prepend=-1) != 0)]


def _split_hands(pitches: np.ndarray) -> np.ndarray:
    """Staves for a single line: they divide between middle C and the middle of what is being played."""
    near = np.lib.stride_tricks.sliding_window_view(np.pad(pitches, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1)
    lowest, highest = near.min(axis=1), near.max(axis=1)
    one_hand = highest - lowest <= 12
    middle = (lowest + highest) / 2
    return np.where(np.where(one_hand, middle >= _MIDDLE_C - 2, pitches >= (middle + _MIDDLE_C) / 2), 1, 2)


def _keys(file: MidiFile) -> dict[float, int]:
    return {
        tick / file.ticks_per_quarter: fifths
        for tick, data in meta_events(file, KEY_SIGNATURE, 1)
        if abs(fifths := int.from_bytes(data[:1], signed=True)) <= 7
    }


def _likely_keys(keys: dict[float, int], pitches: np.ndarray) -> dict[float, int]:
    """The file's keys, or the one whose scale holds most notes. Many programs write C major whatever is played."""
    if any(keys.values()):
        return keys
    shares = np.bincount(7 * pitches % 12, minlength=12) / len(pitches)
    held = {fifths: shares[np.arange(fifths - 1, fifths + 6) % 12].sum() for fifths in sorted(range(-6, 7), key=abs)}
    best = max(held, key=lambda fifths: round(held[fifths], 9))
    return {0.0: 0 if keys and held[best] < held[0] + 0.1 else best}


def _add_bars(raw: RawScore, times: dict[float, tuple[int, int]], first: float, last: float) -> np.ndarray:
    """Lay bars from the one that holds the `first` onset to the `last` end, and return where they start."""
    times = {0.0: (4, 4)} | times
    starts: list[float] = []
    for (start, time), until in zip(times.items(), [*list(times)[1:], np.inf], strict=True):
        full = 4 * time[0] / time[1]
        start += max((first + CLOSE_QUARTERS - start) // full, 0) * full
        while first + CLOSE_QUARTERS < until and start < min(until, last) - CLOSE_QUARTERS:
            bar = raw.bar(len(starts))
            bar.time, bar.length_quarters = time, min(full, until - start)
            starts.append(start)
            start += full
    if len(starts) > 1:
        opening, second = raw.bars[:2]
        if opening.time != second.time and 2 * opening.length_quarters <= second.length_quarters:
            opening.time = second.time  # MIDI has no pickup, so programs write a short bar
        elif 2 * (first - starts[0]) >= opening.length_quarters:  # or fill it up with silence
            opening.length_quarters, starts[0] = starts[1] - first, first
    return np.array(starts)


def _tempos(file: MidiFile) -> list[Sign]:
    signs: list[Sign] = []
    for tick, quarter_seconds in ({0: DEFAULT_QUARTER_SECONDS} | tempo_map(file)).items():
        tempo = round(60 / quarter_seconds, 2)
        if not signs or abs(tempo / signs[-1].value - 1) >= _LEAST_TEMPO_CHANGE:
            signs.append(Sign("tempo", 0, tick / file.ticks_per_quarter, tempo))
    return signs


def _pedals(file: MidiFile, tracks: list[list[Event]]) -> list[Sign]:
    signs, down, depths = [], False, {}
    for tick, message in merged([e for e in events if e[1][0] >> 4 == 0xB and e[1][1] == SUSTAIN] for events in tracks):
        depths[message[0]] = message[2]  # by channel
        if (max(depths.values()) >= PEDAL_DOWN) != down:
            quarters = round(4 * tick / file.ticks_per_quarter - 0.25) / 4  # a foot comes just after its note
            signs.append(Sign("pedal", 0, quarters, line="pedal", stop=down))
            down = not down
    return signs


def _from(origin_quarters: float, signs: list[Sign]) -> list[Sign]:
    """The signs counted from the first bar that is kept. Of the tempos before it, the last holds."""
    early = [sign for sign in signs if sign.kind == "tempo" and sign.offset_quarters <= origin_quarters]
    kept = [*early[-1:], *(sign for sign in signs if sign.kind != "tempo" or sign.offset_quarters > origin_quarters)]
    for sign in kept:
        sign.offset_quarters = max(sign.offset_quarters - float(origin_quarters), 0.0)
    return kept
