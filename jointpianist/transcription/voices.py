"""Share each staff's notes among as few voices as their values need."""

from dataclasses import dataclass, field, replace

import numpy as np

from jointpianist.music.score import Score
from jointpianist.transcription.values import GRID, on_grid, tidy_ends

_UPPER, _LOWER, _INNER_VOICES = 1, 2, (3, 4)


@dataclass(slots=True, eq=False)
class _Chord:
    """Notes of one staff that start and end together."""

    onset: int
    end: int
    bar: int
    height: float
    notes: list[int]
    voice: int = 0
    overlaps: list["_Chord"] = field(default_factory=list)


def assign_voices(score: Score) -> Score:
    """The draft with up to four voices a staff: 1 on top, 2 below, 3 and 4 between them.

    Values change where that removes clutter. Onsets, order and ids stay, and so does every note but the second of two
    with the same pitch and onset.
    """
    notes = _without_doubles(score.notes)
    if not len(notes):
        return score
    onsets = on_grid(notes["onset_quarters"])
    ends = tidy_ends(notes, score.bars)
    main = notes["grace"] == 0
    voices = np.ones(len(notes), int)
    for staff in np.unique(notes["staff"]):
        chords = _chords(np.flatnonzero(main & (notes["staff"] == staff)), onsets, ends, notes)
        _voice_overlapping(chords)
        _voice_lone(chords)
        members = [note for chord in chords for note in chord.notes]
        voices[members] = [chord.voice for chord in chords for _ in chord.notes]
        ends[members] = [chord.end for chord in chords for _ in chord.notes]
    for grace in np.flatnonzero(~main).tolist():
        near = np.arange(*np.searchsorted(onsets, [onsets[grace], onsets[grace] + 1]))
        near = near[main[near]]
        if len(near):  # it joins the note that it leads to, on the other staff if its own has none
            distance = np.abs(notes["pitch"][near] - notes["pitch"][grace])
            goal = near[np.lexsort((distance, notes["staff"][near] != notes["staff"][grace]))[0]]
            voices[grace], notes["staff"][grace] = voices[goal], notes["staff"][goal]
    notes["voice"] = voices
    notes["value_quarters"] = np.where(main, (ends - onsets) / GRID, 0.0)
    return replace(score, notes=notes)


def _without_doubles(notes: np.ndarray) -> np.ndarray:
    """A copy in which no key is struck twice at once. The longer of two such notes stays."""
    keys = (notes["pitch"], notes["grace"], on_grid(notes["onset_quarters"]))
    order = np.lexsort((-notes["value_quarters"], *keys))
    doubled = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    return np.delete(notes, order[1:][doubled])


def _chords(members: np.ndarray, onsets: np.ndarray, ends: np.ndarray, notes: np.ndarray) -> list[_Chord]:
    """A staff's chords in order of time, each knowing those that sound with it. No more than four sound at once."""
    by_span: dict[tuple[int, int], _Chord] = {}
    columns = (members, onsets[members], ends[members], notes["bar"][members], notes["pitch"][members])
    for note, onset, end, bar, pitch in zip(*(column.tolist() for column in columns), strict=True):
        chord = by_span.get((onset, end))
        if chord is None:
            by_span[onset, end] = _Chord(onset, end, bar, pitch, [note])
        else:
            chord.notes.append(note)
            chord.height += (pitch - chord.height) / len(chord.notes)
    chords: list[_Chord] = []
    sounding: list[_Chord] = []
    for chord in by_span.values():
        sounding = [other for other in sounding if other.end > chord.onset]
        if len(sounding) == 4:
            oldest = sounding[0]
            if oldest.onset == chord.onset:
                min(sounding, key=lambda other: abs(other.end - chord.end)).notes += chord.notes
                continue
            sounding.pop(0).end = chord.onset
            for other in [other for other in oldest.overlaps if other.onset == chord.onset]:
                oldest.overlaps.remove(other)
                other.overlaps.remove(oldest)
        for other in sounding:
            other.overlaps.append(chord)
            chord.overlaps.append(other)
        sounding.append(chord)
        chords.append(chord)
    return chords


def _voice_overlapping(chords: list[_Chord]) -> None:
    """Give a voice to each chord that sounds with others. One that is above or below them all has first claim."""
    claims = {}
    for chord in chords:
        if chord.overlaps:
            above = sum(chord.height > other.height for other in chord.overlaps)
            below = sum(chord.height < other.height for other in chord.overlaps)
            if len(chord.overlaps) in (above, below):
                claims[chord] = _UPPER if above else _LOWER
    previous: dict[int, _Chord] = {}
    for chord in chords:
        if chord.overlaps:
            taken = {other.voice for other in chord.overlaps}
            claimed = {claims.get(other) for other in chord.overlaps}
            free = [voice for voice in (_UPPER, _LOWER, *_INNER_VOICES) if voice not in taken]
            if claims.get(chord) in free:
                chord.voice = claims[chord]
            else:
                costs = [
                    10 * (v in claimed) + 2 * (v in _INNER_VOICES) - _follows(chord, previous.get(v)) for v in free
                ]
                chord.voice = free[costs.index(min(costs))]
            previous[chord.voice] = chord


def _follows(chord: _Chord, earlier: _Chord | None) -> float:
    """How well a chord carries on from an earlier one: 3 if at once and at the same pitch, 0 if not at all."""
    if earlier is None or earlier.end != chord.onset:
        return 0.0
    return max(0.0, 3 - abs(chord.height - earlier.height) / 6)


def _voice_lone(chords: list[_Chord]) -> None:
    """A chord that sounds alone takes the first voice, unless it carries on the second within a bar."""
    for index, chord in enumerate(chords):
        if chord.voice:
            continue
        chord.voice = _UPPER
        neighbours = chords[max(0, index - 4) : index + 5]
        touching = [
            other
            for other in neighbours
            if other is not chord
            and other.voice in (_UPPER, _LOWER)
            and other.bar == chord.bar
            and (other.end == chord.onset or other.onset == chord.end)
        ]
        if touching:
            chord.voice = min(touching, key=lambda other: abs(other.height - chord.height)).voice
