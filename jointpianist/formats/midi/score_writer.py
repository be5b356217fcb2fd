"""Write a score as a quantised MIDI file, with a track for each hand, for sequencers and notation programs."""

import io

import mido
import numpy as np

from jointpianist.music.score import Score

_TICKS = 960  # in a quarter
_GRACE_TICKS = _TICKS // 8
_DEFAULT_TEMPO = 120.0
_KEYS = ("Cb", "Gb", "Db", "Ab", "Eb", "Bb", "F", "C", "G", "D", "A", "E", "B", "F#", "C#")

_Events = list[tuple[int, mido.Message | mido.MetaMessage]]


def midi_bytes(score: Score) -> bytes:
    """The bars as printed, once each. Silence fills up a pickup bar, so that a sequencer's barlines are right.

    There is no pedal, which importers would add to the notes' values.
    """
    first = score.bars[0]
    lead = max(0.0, 4 * int(first["beats"]) / int(first["unit"]) - first["length_quarters"]) * (len(score.bars) > 1)
    file = mido.MidiFile(ticks_per_beat=_TICKS, charset="utf-8")
    upper, lower = _keys(score, lead)
    file.tracks.append(_track(score.title.encode(errors="replace").decode(), _conductor(score, lead)))
    file.tracks.append(_track("Right hand", upper))
    file.tracks.append(_track("Left hand", lower))
    buffer = io.BytesIO()
    file.save(file=buffer)
    return buffer.getvalue()


def _conductor(score: Score, lead: float) -> _Events:
    events: _Events = []
    time, key = None, None
    for index, (start, length, beats, unit, fifths, _) in enumerate(score.bars.tolist()):
        tick = round((start + lead) * _TICKS) if index else 0
        held = length + lead * (index == 0)
        if index < len(score.bars) - 1 and abs(held - 4 * beats / unit) > 1e-3:  # MIDI has no other word for an odd bar
            unit = next((u for u in (4, 8, 16, 32) if abs(held * u / 4 - round(held * u / 4)) < 1e-3), 64)
            beats = round(held * unit / 4)
        if (beats, unit) != time and 0 < beats < 256 and unit.bit_count() == 1:
            time = (beats, unit)
            events.append((tick, mido.MetaMessage("time_signature", numerator=beats, denominator=unit)))
        if fifths != key and abs(fifths) <= 7:
            key = fifths
            events.append((tick, mido.MetaMessage("key_signature", key=_KEYS[fifths + 7])))
    tempos = sorted((d.onset_quarters, d.value) for d in score.directions if d.kind == "tempo" and d.value > 0)
    for index, (quarters, tempo) in enumerate(tempos or [(0.0, _DEFAULT_TEMPO)]):
        tick = round((quarters + lead) * _TICKS) if index else 0
        events.append((tick, mido.MetaMessage("set_tempo", tempo=min(mido.bpm2tempo(tempo), 0xFFFFFF))))
    return events


def _keys(score: Score, lead: float) -> tuple[_Events, _Events]:
    notes = score.notes
    onsets = np.round((notes["onset_quarters"] + lead) * _TICKS).astype(int)
    ends = np.round((notes["onset_quarters"] + notes["value_quarters"] + lead) * _TICKS).astype(int)
    onsets = np.maximum(onsets - _GRACE_TICKS * notes["grace"].astype(int), 0)
    ends = np.where(ends - onsets > _GRACE_TICKS * notes["grace"].astype(int), ends, onsets + _GRACE_TICKS)
    dynamics = sorted((d.onset_quarters, d.value) for d in score.directions if d.kind == "dynamic")
    levels = np.array([0.0] + [level for _, level in dynamics])
    level = levels[np.searchsorted([quarters for quarters, _ in dynamics], notes["onset_quarters"] + 1e-6)]
    velocities = np.clip(np.round(66 + 10 * level), 1, 127).astype(int)
    hands: tuple[_Events, _Events] = ([], [])
    struck_again: dict[int, int] = {}
    for note in np.lexsort((ends, onsets))[::-1].tolist():
        pitch, onset = int(notes["pitch"][note]), int(onsets[note])
        end = min(int(ends[note]), struck_again.get(pitch, int(ends[note])))  # one key cannot sound twice
        struck_again[pitch] = onset
        if end > onset:
            hand = hands[int(notes["staff"][note] >= 2)]
            hand.append((end, mido.Message("note_off", note=pitch)))
            hand.append((onset, mido.Message("note_on", note=pitch, velocity=int(velocities[note]))))
    return hands[0][::-1], hands[1][::-1]


def _track(name: str, events: _Events) -> mido.MidiTrack:
    track = mido.MidiTrack([mido.MetaMessage("track_name", name=name)] if name else [])
    now = 0
    for tick, message in sorted(events, key=lambda event: (event[0], event[1].type == "note_on")):
        message.time, now = tick - now, tick
        track.append(message)
    return track
