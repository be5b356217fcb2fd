"""Lay a score's notes out as chords and rests, voice by voice and bar by bar."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np

from jointpianist.music.score import Score
from jointpianist.notation.beams import beam_groups, beams_of
from jointpianist.notation.metre import QUARTER, Frame, divide
from jointpianist.notation.rhythm import Figure, write_rhythm
from jointpianist.notation.ticks import SLACK_QUARTERS, Timeline, make_timeline

VOICES = 4  # on a staff; notation programs take no more
_SEMITONES = np.array([0, 2, 4, 5, 7, 9, 11])


@dataclass(slots=True)
class Chord:
    """The heads on one stem, as indices of notes from the lowest up. A rest has none."""

    start: int
    end: int
    figure: Figure
    beams: tuple[str, ...]
    heads: list[int]
    graces: list[list[int]] | None = None  # the grace chords that lead to it
    hidden: bool = False
    stem: str = ""
    rest_degree: int | None = None  # where a rest is drawn, if not in its voice's usual place


@dataclass(slots=True)
class Line:
    """One voice in one bar, from barline to barline."""

    voice: int
    chords: list[Chord]
    groups: tuple[list[int], ...]  # indices of the chords that share a beam, or stand alone
    closing_graces: list[list[int]] = field(default_factory=list)


@dataclass(frozen=True)
class Layout:
    """`staves[staff][bar]` holds that bar's lines. The lists after it have an item for each note."""

    timeline: Timeline
    staves: list[list[list[Line]]]
    onsets: list[int]
    ends: list[int]
    degrees: list[int]  # lines and spaces above C0, so middle C is 28
    alters: list[int]
    voices: list[int]  # 0 to 3 on the upper staff, 4 to 7 on the lower


def lay_out(score: Score) -> Layout:
    notes, timeline = score.notes, make_timeline(score)
    grace = (notes["grace"] > 0) | (notes["value_quarters"] <= 0)
    voices = _free_voices(notes, grace)
    onsets, ends, bars = _note_ticks(notes, grace, voices, timeline)
    degrees, alters = _places_on_staff(notes)
    staves: list[list[list[Line]]] = [[[] for _ in timeline.frames] for _ in range(2)]
    layout = Layout(
        timeline, staves, onsets.tolist(), ends.tolist(), degrees.tolist(), alters.tolist(), voices.tolist()
    )
    for voice in np.unique(voices).tolist():
        graces: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(dict)
        for note in np.flatnonzero((voices == voice) & grace).tolist():
            graces[int(bars[note]), layout.onsets[note]].setdefault(-int(notes["grace"][note]), []).append(note)
        runs = {place: [chords[key] for key in sorted(chords)] for place, chords in graces.items()}
        _lay_out_voice(layout, voice, np.flatnonzero((voices == voice) & ~grace).tolist(), runs)
    for staff in staves:
        for frame, lines in zip(timeline.frames, staff, strict=True):
            if len(lines) > 1:
                _hide_spare_rests(frame, lines)
    return layout


def _places_on_staff(notes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    pitch, spelling = notes["pitch"].astype(int), notes["spelling"].astype(int)
    pitch = np.where(pitch < 12, pitch + 12, pitch)  # MusicXML has no octave below 0
    wrong = ((7 * spelling - pitch) % 12 != 0) | (spelling < -15) | (spelling > 19) | (pitch < 14)
    spelling = np.where(wrong, (7 * pitch + 3) % 12 - 3, spelling)
    step, alter = 4 * spelling % 7, (spelling + 1) // 7
    return 7 * ((pitch - alter - _SEMITONES[step]) // 12 - 1) + step, alter


def _free_voices(notes: np.ndarray, grace: np.ndarray) -> np.ndarray:
    """Each note's voice, changed only where it would overlap another note of that voice and a spare one is silent."""
    lower = notes["staff"] >= 2
    voices = np.clip(notes["voice"].astype(np.int64), 1, VOICES) - 1 + VOICES * lower
    onsets, ends = notes["onset_quarters"], notes["onset_quarters"] + notes["value_quarters"]
    main = np.flatnonzero(~grace)
    main = main[np.lexsort((onsets[main], voices[main]))]
    before, after = main[:-1], main[1:]
    chord = (onsets[after] - onsets[before] < SLACK_QUARTERS) & (np.abs(ends[after] - ends[before]) < SLACK_QUARTERS)
    if ((voices[before] == voices[after]) & ~chord & (onsets[after] < ends[before] - SLACK_QUARTERS)).any():
        main = main[np.lexsort((-notes["pitch"][main], voices[main], onsets[main].round(3)))]
        held = [(-1.0, -1.0)] * (2 * VOICES)
        for note, own, onset, end in zip(
            *(a.tolist() for a in (main, voices[main], onsets[main], ends[main])), strict=True
        ):
            first = own - own % VOICES
            for voice in (own, *range(first, first + VOICES)):
                since, until = held[voice]
                if until < onset + SLACK_QUARTERS or max(abs(since - onset), abs(until - end)) < SLACK_QUARTERS:
                    voices[note], held[voice] = voice, (onset, end)
                    break
            else:  # it shares stems with its own voice, and ties carry whichever is longer
                held[own] = (-1.0, max(end, held[own][1]))
    for note in np.flatnonzero(grace).tolist():
        near = np.arange(*np.searchsorted(onsets, onsets[note] + np.array([-SLACK_QUARTERS, SLACK_QUARTERS])))
        near = near[~grace[near] & (lower[near] == lower[note])]
        if len(near) and voices[note] not in voices[near]:
            voices[note] = voices[near[np.abs(notes["pitch"][near] - notes["pitch"][note]).argmin()]]
    return voices


def _note_ticks(
    notes: np.ndarray, grace: np.ndarray, voices: np.ndarray, timeline: Timeline
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each note starts and ends, and the bar in which it starts."""
    count, edges = len(notes), np.array(timeline.edges)
    times = np.concatenate([notes["onset_quarters"], notes["onset_quarters"] + notes["value_quarters"]])
    closing = grace & (notes["bar"] == timeline.bar_at(times[:count]) - 1)  # as at the end of a trill
    bars = timeline.bar_at(times, np.concatenate([closing, ~grace | closing]))
    ticks, steps = timeline.ticks(times, bars, np.tile(voices, 2))
    onsets = np.where(grace, ticks[:count], np.minimum(ticks[:count], edges[-1] - steps[:count]))
    ends = np.where(ticks[count:] > onsets, ticks[count:], np.minimum(onsets + steps[:count], edges[-1]))
    return onsets, np.where(grace, onsets, ends), bars[:count]


def _lay_out_voice(
    layout: Layout, voice: int, notes: list[int], graces: dict[tuple[int, int], list[list[int]]]
) -> None:
    edges, ends, degrees = layout.timeline.edges, layout.ends, layout.degrees
    struck: dict[int, list[int]] = defaultdict(list)
    for note in notes:
        struck[layout.onsets[note]].append(note)
    cuts = sorted({*edges, *struck, *(ends[note] for note in notes), *(tick for _, tick in graces)})
    graced = {bar for bar, _ in graces}
    sounding: list[int] = []
    for bar, (frame, (start, end)) in enumerate(zip(layout.timeline.frames, pairwise(edges), strict=True)):
        inside = cuts[bisect_left(cuts, start) : bisect_right(cuts, end)]
        events = []
        for cut in inside[:-1]:
            sounding = [note for note in sounding if ends[note] > cut]
            if cut in struck:
                sounding += struck[cut]
                sounding.sort(key=degrees.__getitem__)
            events.append(sounding)
        if not any(events) and bar not in graced:
            continue
        origin = start - frame.start
        figures, beams, groups = _figures(
            frame, tuple([cut - origin for cut in inside]), tuple([not e for e in events])
        )
        chords = [
            Chord(origin + figure.start, origin + figure.end, figure, beam, events[figure.event])
            for figure, beam in zip(figures, beams, strict=True)
        ]
        line = Line(voice, chords, groups)
        if bar in graced:
            line.closing_graces = graces.get((bar, end), [])
            for chord in chords:
                chord.graces = graces.get((bar, chord.start))
        layout.staves[voice // VOICES][bar].append(line)


@lru_cache(maxsize=4096)
def _figures(
    frame: Frame, cuts: tuple[int, ...], rests: tuple[bool, ...]
) -> tuple[tuple[Figure, ...], tuple[tuple[str, ...], ...], tuple[list[int], ...]]:
    """A line's figures, their beams and the groups that these make. Music repeats its rhythms, hence the cache."""
    figures = write_rhythm(frame, cuts, rests)
    groups = beam_groups(frame, figures, rests)
    beams: list[tuple[str, ...]] = [()] * len(figures)
    for group in groups:
        for index, beam in zip(group, beams_of([figures[index] for index in group]), strict=True):
            beams[index] = beam
    return figures, tuple(beams), tuple(groups)


def _hide_spare_rests(frame: Frame, lines: list[Line]) -> None:
    """The fullest voice shows its rests. Another shows only those without which its notes could not be counted."""
    beats = divide(frame)[1]
    main = max(lines, key=lambda line: sum(chord.end - chord.start for chord in line.chords if chord.heads))
    for line in lines:
        others = [chord for other in lines if other is not line for chord in other.chords if chord.heads]
        if line is main:
            for chord in line.chords:
                if not chord.heads and line is not lines[0]:
                    chord.hidden = _is_covered(chord, others) and chord.end - chord.start >= QUARTER
            continue
        struck = {chord.start for chord in others}
        needed, next_beat = False, 0
        for chord in reversed(line.chords):
            beat = bisect_right(beats, chord.figure.start)
            if chord.heads:
                needed, next_beat = chord.start not in struck, beat
            else:
                leads_in = beat == next_beat and line.voice % VOICES < 2
                chord.hidden = not (needed or leads_in or _in_tuplet_with_notes(chord, line))
                needed = needed and chord.start not in struck


def _in_tuplet_with_notes(rest: Chord, line: Line) -> bool:
    tuplet = rest.figure.tuplet
    return tuplet is not None and any(chord.heads and chord.figure.tuplet == tuplet for chord in line.chords)


def _is_covered(rest: Chord, others: list[Chord]) -> bool:
    reached = rest.start
    for chord in sorted(others, key=lambda chord: chord.start):
        if chord.start <= reached < chord.end:
            reached = chord.end
    return reached >= rest.end
