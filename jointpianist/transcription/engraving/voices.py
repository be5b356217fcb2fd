"""Share each staff's notes among as few voices as their values need."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from jointpianist.music.score import Mark, Score, reading_order
from jointpianist.transcription.engraving.values import GRID, beat_steps, on_grid, tidy_ends

_UPPER, _LOWER, _INNER_VOICES = 1, 2, (3, 4)
_STRAY_OVERLAPS = 4  # overlapping chords in five bars; with more, the hand really has two voices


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

    Values change where that removes clutter. Onsets and ids stay, and so does every note but the second of two
    with the same pitch and onset.
    """
    if not len(score.notes):
        return score
    notes = _without_doubles(_without_stray_graces(score.notes))
    onsets = on_grid(notes["onset_quarters"])
    ends = tidy_ends(notes, score.bars)
    main = notes["grace"] == 0
    voices, pitches, beats = np.ones(len(notes), int), notes["pitch"].tolist(), beat_steps(score.bars)
    for staff in np.unique(notes["staff"]):
        hand = np.flatnonzero(main & (notes["staff"] == staff))
        for chord, successor in _handing_over(_chords(hand, onsets, ends, notes)):
            ends[chord.notes] = successor.onset
        chords = _chords(hand, onsets, ends, notes)
        _voice_overlapping(chords)
        chords += _part_chords(chords, pitches, beats)
        _voice_lone(chords, beats)
        members = [note for chord in chords for note in chord.notes]
        voices[members] = [chord.voice for chord in chords for _ in chord.notes]
        ends[members] = [chord.end for chord in chords for _ in chord.notes]
    for grace in np.flatnonzero(~main).tolist():
        near = np.arange(*np.searchsorted(onsets, [onsets[grace], onsets[grace] + 1]))
        near = near[main[near]]
        # It joins the note that it leads to, on the other staff if its own has none.
        distance = np.abs(notes["pitch"][near] - notes["pitch"][grace])
        goal = near[np.lexsort((distance, notes["staff"][near] != notes["staff"][grace]))[0]]
        voices[grace], notes["staff"][grace] = voices[goal], notes["staff"][goal]
    notes["voice"] = voices
    notes["value_quarters"] = np.where(main, (ends - onsets) / GRID, 0.0)
    return replace(score, notes=notes)


def _without_stray_graces(notes: np.ndarray) -> np.ndarray:
    """A copy in which a grace note that leads to no note is a 16th, since notation programs would misplace it."""
    notes, onsets = notes.copy(), on_grid(notes["onset_quarters"])
    stray = ~np.isin(onsets, onsets[notes["grace"] == 0])
    notes["grace"][stray], notes["value_quarters"][stray] = 0, 0.25
    notes["marks"][stray] &= ~int(Mark.SLASHED)
    return notes[reading_order(notes)]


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


def _handing_over(chords: list[_Chord]) -> Iterator[tuple[_Chord, _Chord]]:
    """The chords that only linger into the next of their own line, which is not worth another voice, with that one."""
    overlapping = [chord for chord in chords if chord.overlaps]
    in_bar = Counter(chord.bar for chord in overlapping)
    for chord in overlapping:
        later = [other for other in chord.overlaps if other.onset > chord.onset]
        if not later:
            continue
        successor = later[0]
        if len(chord.overlaps) == 1:
            if sum(in_bar[chord.bar + offset] for offset in range(-2, 3)) <= _STRAY_OVERLAPS:
                yield chord, successor
        elif len(later) <= 2:
            third = [abs(other.height - successor.height) for other in chord.overlaps if other in successor.overlaps]
            if third and abs(chord.height - successor.height) <= min(third):
                yield chord, successor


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


def _part_chords(chords: list[_Chord], pitches: list[int], beats: set[int]) -> list[_Chord]:
    """Two voices that fall into the same rhythm keep their own stems within the bar. Returns the lower halves."""
    ending, starting = _by_edge(chords)
    lower_halves = []
    for forwards in (True, False):
        for chord in chords if forwards else reversed(chords):
            if chord.voice or len(chord.notes) < 2:
                continue
            joint = chord.onset if forwards else chord.end
            duet = {other.voice: other for other in (ending if forwards else starting)[joint]}
            if len(duet) < 2:
                continue
            two_lines = len(chord.notes) == len(duet[_UPPER].notes) + len(duet[_LOWER].notes) == 2
            if joint not in beats or (two_lines and chord.bar in (duet[_UPPER].bar, duet[_LOWER].bar)):
                notes = sorted(chord.notes, key=pitches.__getitem__)
                cut = max(1, len(notes) - len(duet[_UPPER].notes))
                lower = replace(chord, notes=notes[:cut], height=pitches[notes[0]], voice=_LOWER)
                chord.notes, chord.height, chord.voice = notes[cut:], pitches[notes[-1]], _UPPER
                ending[chord.end] += chord, lower
                starting[chord.onset] += chord, lower
                lower_halves.append(lower)
    return lower_halves


def _by_edge(chords: list[_Chord]) -> tuple[dict[int, list[_Chord]], dict[int, list[_Chord]]]:
    """The chords of the two outer voices, by the step at which they end and by that at which they start."""
    ending, starting = defaultdict(list), defaultdict(list)
    for chord in chords:
        if chord.voice in (_UPPER, _LOWER):
            ending[chord.end].append(chord)
            starting[chord.onset].append(chord)
    return ending, starting


def _voice_lone(chords: list[_Chord], beats: set[int]) -> None:
    """Chords that sound alone take the first voice, unless they carry on the second. They change only with the beat."""
    ending, starting = _by_edge(chords)
    runs: list[list[_Chord]] = []
    latest: dict[int, _Chord] = {}  # in each bar, the chord of an outer voice that ends last
    for chord in chords:
        if chord.voice in (_UPPER, _LOWER) and chord.end > latest.setdefault(chord.bar, chord).end:
            latest[chord.bar] = chord
        if not chord.voice:
            if not runs or runs[-1][-1].end != chord.onset or chord.onset in beats:
                runs.append([])
            runs[-1].append(chord)
    for run in runs:
        first, last = run[0], run[-1]
        # (whether a beat lies between them, how far apart they are, the voice)
        links = [(first.onset in beats, abs(c.height - first.height), c.voice) for c in ending[first.onset]]
        if first.onset in beats and ending[first.onset] and ending[first.onset][0].bar != first.bar:
            links = []
        links += [
            (last.end in beats, abs(c.height - last.height), c.voice) for c in starting[last.end] if c.bar == last.bar
        ]
        for chord in run:
            chord.voice = min(links)[2] if links else latest[first.bar].voice if first.bar in latest else _UPPER
        ending[last.end].append(last)
