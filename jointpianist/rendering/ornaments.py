"""Play out what a score abbreviates: grace notes, arpeggios, trills, mordents, turns, tremolos and glissandos."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jointpianist.music.performance import PLAYED_NOTE
from jointpianist.music.pitch import in_key
from jointpianist.music.score import Mark, Score

# From one key to the next, where there is time enough.
_GRACE_SECONDS = 0.075
_APPOGGIATURA_SECONDS = 0.11
_ROLL_SECONDS = 0.04
_ORNAMENT_SECONDS = 0.07
_TRILL_SECONDS = 0.085
_TREMOLO_SECONDS = 0.11
_GLISSANDO_SECONDS = 0.07
_FASTEST_SECONDS = 0.035

_LONGEST_ROLL_SECONDS = 0.24
_LONG_NOTE_SECONDS = 0.7  # a turn on a longer note comes at its end
_HELD = 0.9  # the share of its time for which a quick note's key is down
_LIGHTER = 0.88  # the velocity of an added note over its written note's
_RECALLED_NOTES = 64  # how far back in the bar an accidental is looked for

_BLACK_KEYS = (1, 3, 6, 8, 10)
_FIGURES = Mark.TRILL | Mark.MORDENT | Mark.INVERTED_MORDENT | Mark.TURN | Mark.INVERTED_TURN | Mark.TREMOLO
_FIXED_NEIGHBOURS = {1: (Mark.UPPER_SEMITONE, Mark.UPPER_TONE), -1: (Mark.LOWER_SEMITONE, Mark.LOWER_TONE)}


class _Figure(NamedTuple):
    """The key presses that stand for one written note."""

    note: int
    onset_seconds: np.ndarray
    release_seconds: np.ndarray
    semitones: np.ndarray  # from the written pitch
    own: int = 0  # which of them is the written note itself


def realise(score: Score, played: np.ndarray) -> np.ndarray:
    """The key presses, in no order, for an unfolded score and one press for each of its notes.

    Grace notes come in with their main note's onset. They and arpeggios go out ahead of it, even if that is before 0.
    """
    return realise_traced(score, played)[0]


def realise_traced(score: Score, played: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `realise`, with the index of each press's written note and whether the press was added to it.

    The first presses are the written notes themselves, in the score's order.
    """
    notes, presses = score.notes, played.copy()
    parts, sources = [presses], [np.arange(len(notes))]
    if len(notes):
        until = _written_ends(notes, played)
        _roll_chords(notes, presses, until)
        _place_graces(notes, presses)
        for figure in _figures(score, presses.copy(), until):
            keys = _presses(figure, presses[figure.note])
            presses[figure.note] = keys[figure.own]
            parts.append(np.delete(keys, figure.own))
            sources.append(np.full(len(keys) - 1, figure.note))
    source = np.concatenate(sources)
    return np.concatenate(parts), source, np.arange(len(source)) >= len(notes)


def _written_ends(notes: np.ndarray, played: np.ndarray) -> np.ndarray:
    """When each note's value runs out. A trill lasts that long, however soon its first key is let go."""
    quarters, chord = np.unique(notes["onset_quarters"].round(6), return_inverse=True)
    seconds = np.bincount(chord, played["onset_seconds"]) / np.bincount(chord)
    ends = notes["onset_quarters"] + notes["value_quarters"]
    recent = max(len(quarters) - 5, 0)
    pace = (seconds[-1] - seconds[recent]) / max(quarters[-1] - quarters[recent], 1e-6)
    until = np.interp(ends, quarters, seconds) + np.maximum(ends - quarters[-1], 0) * pace
    if len(quarters) == 1:
        until = played["release_seconds"]
    return np.maximum(until, played["onset_seconds"] + 2 * _FASTEST_SECONDS)


def _at_once(notes: np.ndarray, indices: np.ndarray) -> list[np.ndarray]:
    """These notes, grouped by their written onset."""
    edges = np.flatnonzero(np.diff(notes["onset_quarters"][indices]) > 1e-6) + 1
    return np.split(indices, edges) if len(indices) else []


def _roll_chords(notes: np.ndarray, presses: np.ndarray, until: np.ndarray) -> None:
    """An arpeggio straddles its beat, so that neither the bass nor the melody is far from it."""
    onsets, releases = presses["onset_seconds"], presses["release_seconds"]
    for chord in _at_once(notes, np.flatnonzero((notes["marks"] & Mark.ARPEGGIO != 0) & (notes["grace"] == 0))):
        pitches, place = np.unique(notes["pitch"][chord], return_inverse=True)
        if (notes["marks"][chord] & Mark.ARPEGGIO_DOWN).any():
            place = len(pitches) - 1 - place
        beat = onsets[chord].mean()
        spread = min(_ROLL_SECONDS * (len(pitches) - 1), _LONGEST_ROLL_SECONDS, 0.6 * (until[chord].min() - beat))
        onsets[chord] = beat + max(spread, 0) * (place / max(len(pitches) - 1, 1) - 0.6)
        releases[chord] = np.maximum(releases[chord], onsets[chord] + _FASTEST_SECONDS)


def _place_graces(notes: np.ndarray, presses: np.ndarray) -> None:
    """Grace notes share the time since their hand last played, and end as its next note begins."""
    onsets, quarters = presses["onset_seconds"], notes["onset_quarters"].round(6)
    hands = {}
    for staff in np.unique(notes["staff"]):
        main = (notes["staff"] == staff) & (notes["grace"] == 0)
        hands[staff] = quarters[main], onsets[main]
    for graces in _at_once(notes, np.flatnonzero(notes["grace"])):
        beat, previous = onsets[graces].mean(), -np.inf
        for staff in np.unique(notes["staff"][graces]):
            written, seconds = hands[staff]
            first, last = (np.searchsorted(written, quarters[graces[0]], side) for side in ("left", "right"))
            beat = seconds[first:last].min(initial=beat)
            previous = max(previous, seconds[first - 1] if first else -np.inf)
        before = notes["grace"][graces]
        leaning = before.max() == 1 and not (notes["marks"][graces] & Mark.SLASHED).any()
        usual = _APPOGGIATURA_SECONDS if leaning else _GRACE_SECONDS
        step = np.clip((beat - previous) / (before.max() + 1), _FASTEST_SECONDS, usual)
        onsets[graces] = beat - before * step
        presses["release_seconds"][graces] = onsets[graces] + _HELD * step


def _figures(score: Score, presses: np.ndarray, until: np.ndarray) -> Iterator[_Figure]:
    notes, onsets = score.notes, presses["onset_seconds"]
    marks = np.where(notes["grace"] == 0, notes["marks"], 0)
    paired = np.zeros(len(notes), bool)
    for first, second in _tremolo_pairs(notes, np.flatnonzero(marks & Mark.TREMOLO_PAIR)):
        paired[first + second] = True
        yield from _alternation(notes, first, second, onsets, until)
    for index in np.flatnonzero((marks & Mark.GLISSANDO != 0) & (marks & (_FIGURES | Mark.TREMOLO_PAIR) == 0)).tolist():
        yield from _glissando(notes, index, presses, until[index])
    closing: dict[tuple[int, int, float], float] = {}  # when the grace notes that end a trill begin
    for index in np.flatnonzero(notes["grace"])[::-1]:
        note = notes[index]
        closing[note["staff"], note["voice"], note["onset_quarters"].round(4)] = onsets[index]
    for index in np.flatnonzero((marks & (_FIGURES | Mark.TREMOLO_PAIR) != 0) & ~paired).tolist():
        note, start = notes[index], onsets[index]
        after = (note["staff"], note["voice"], (note["onset_quarters"] + note["value_quarters"]).round(4))
        end = max(min(until[index], closing.get(after, np.inf)), start + 2 * _FASTEST_SECONDS)
        times, sides = _shape(note, start, end)
        releases = times + _HELD * np.diff(times, append=end)
        if not note["marks"] & (Mark.TRILL | Mark.TREMOLO | Mark.TREMOLO_PAIR):
            releases[-1] = max(presses["release_seconds"][index], times[-1] + _HELD * (times[-1] - times[-2]))
        releases = np.maximum(releases, times + _HELD * _FASTEST_SECONDS)
        semitones = np.array([0, _neighbour(score, index, 1), -_neighbour(score, index, -1)])[sides]
        yield _Figure(index, times, releases, semitones, own=int(np.argmax(sides == 0)))


def _shape(note: np.void, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """When each key of an ornament is struck, and whether it is above the written note (1), on it or below."""
    marks, seconds = Mark(int(note["marks"])), end - start
    if marks & Mark.TRILL:
        count = 2 * max(round((seconds / _TRILL_SECONDS - 1) / 2), 1) + 1  # it begins and ends on the written note
        lengths = 1 + 0.25 * 0.5 ** np.arange(count)  # and gathers speed
        times = start + max(seconds, count * _FASTEST_SECONDS) * (np.cumsum(lengths) - lengths) / lengths.sum()
        return times, np.arange(count) % 2
    if marks & (Mark.TREMOLO | Mark.TREMOLO_PAIR):
        count = _strokes(marks, note["value_quarters"], seconds, _TREMOLO_SECONDS)
        return np.linspace(start, end, count, endpoint=False), np.zeros(count, int)
    if marks & (Mark.TURN | Mark.INVERTED_TURN):
        sides = np.array([1, 0, -1, 0]) * (1 if marks & Mark.TURN else -1)
        if marks & Mark.DELAYED or seconds > _LONG_NOTE_SECONDS:
            step = float(np.clip(seconds / 8, _FASTEST_SECONDS, _APPOGGIATURA_SECONDS))
            times = max(end - 4 * step, start + step) + step * np.arange(4)
            return np.append(start, times), np.append(0, sides)
    else:
        sides = np.array([0, -1 if marks & Mark.MORDENT else 1, 0])
    step = float(np.clip(seconds / (len(sides) + 0.5), _FASTEST_SECONDS, _ORNAMENT_SECONDS))
    return start + step * np.arange(len(sides)), sides


def _glissando(notes: np.ndarray, index: int, presses: np.ndarray, end: float) -> Iterator[_Figure]:
    """Over the white keys to the next note, or over the black ones between two of those."""
    note = notes[index]
    arrival = note["onset_quarters"] + note["value_quarters"]
    later = notes[np.searchsorted(notes["onset_quarters"], arrival - 1e-4) :][:_RECALLED_NOTES]
    for alike in ((later["staff"] == note["staff"]) & (later["voice"] == note["voice"]), later["pitch"] >= 0):
        if len(goals := later[alike & (later["onset_quarters"] < arrival + 2)]):
            break
    else:
        return
    near = notes[max(index - 16, 0) : index + 16]
    chord = near[near[["onset_quarters", "staff", "voice"]] == note[["onset_quarters", "staff", "voice"]]]
    goals = goals["pitch"][goals["onset_quarters"] == goals["onset_quarters"][0]]
    pitch = int(note["pitch"])
    goal = int(goals[max(len(goals) - 1 - np.count_nonzero(chord["pitch"] > pitch), 0)])
    black = pitch % 12 in _BLACK_KEYS and goal % 12 in _BLACK_KEYS
    keys = [key for key in range(pitch, goal, 1 if goal > pitch else -1)[1:] if (key % 12 in _BLACK_KEYS) == black]
    start = presses["onset_seconds"][index]
    if keys:
        step = min((end - start) / (len(keys) + 1), _GLISSANDO_SECONDS)
        times = np.append(start, end - step * np.arange(len(keys), 0, -1))
        releases = np.append(times[1:], end) + _FASTEST_SECONDS / 2
        yield _Figure(index, times, releases, np.array([pitch, *keys]) - pitch)


def _strokes(marks: int, quarters: float, seconds: float, usual_seconds: float) -> int:
    """How many notes a tremolo has: as measured, if a hand can play that."""
    if marks & (Mark.IN_EIGHTHS | Mark.IN_SIXTEENTHS):
        each = (2 if marks & Mark.IN_EIGHTHS else 4) * (1.5 if marks & Mark.IN_TRIPLETS else 1)
        wanted = min(quarters * each, seconds / _FASTEST_SECONDS)
    else:
        wanted = seconds / usual_seconds
    return max(round(wanted), 2)


def _tremolo_pairs(notes: np.ndarray, marked: np.ndarray) -> Iterator[tuple[list[int], list[int]]]:
    """The two chords of each tremolo. The second follows in the same voice, unless it is on the other staff."""
    waiting: dict[float, dict[tuple[int, int], list[int]]] = defaultdict(dict)  # by where it ends, then its voice
    for group in _at_once(notes, marked):
        chords: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index in group.tolist():
            chords[notes["staff"][index], notes["voice"][index]].append(index)
        onset = notes["onset_quarters"][group[0]]
        firsts = waiting.pop(onset.round(4), {})
        for voice in sorted(chords, key=lambda voice: voice not in firsts):
            if firsts:
                yield firsts.pop(voice if voice in firsts else next(iter(firsts))), chords[voice]
            else:
                waiting[(onset + notes["value_quarters"][chords[voice]].min()).round(4)][voice] = chords[voice]


def _alternation(
    notes: np.ndarray, first: list[int], second: list[int], onsets: np.ndarray, until: np.ndarray
) -> Iterator[_Figure]:
    start = onsets[first].mean()
    seconds = max(until[second].min() - start, 2 * _FASTEST_SECONDS)
    quarters = notes["value_quarters"][first].min() + notes["value_quarters"][second].min()
    rounds = (_strokes(notes["marks"][first[0]], quarters, seconds, _TRILL_SECONDS) + 1) // 2
    step = seconds / (2 * rounds)
    for turn, chord in enumerate((first, second)):
        times = start + step * (turn + 2 * np.arange(rounds))
        for index in chord:
            own = int(np.abs(times - onsets[index]).argmin())
            yield _Figure(index, times, times + _HELD * step, np.zeros(rounds, int), own)


def _neighbour(score: Score, index: int, side: int) -> int:
    """Semitones to the letter above (`side` 1) or below (-1): as marked, else as last in the bar, else in the key."""
    note = score.notes[index]
    for semitones, mark in enumerate(_FIXED_NEIGHBOURS[side], 1):
        if note["marks"] & mark:
            return semitones
    spelling = in_key(int(note["spelling"]) + 2 * side, int(score.bars["fifths"][note["bar"]]))
    near = score.notes[max(index - _RECALLED_NOTES, 0) : index + 8]
    heard = (near["bar"] == note["bar"]) & (near["onset_quarters"] <= note["onset_quarters"])
    same_letter = near["spelling"][heard & ((near["spelling"] - spelling) % 7 == 0)]
    spelling = int(same_letter[-1]) if len(same_letter) else spelling
    # On the line of fifths a tone is 2 steps and a semitone -5. Anything wider or narrower is played as one of these.
    return 2 if side * (spelling - note["spelling"]) > 0 else 1


def _presses(figure: _Figure, written: np.void) -> np.ndarray:
    keys = np.zeros(len(figure.semitones), PLAYED_NOTE)
    keys["onset_seconds"], keys["release_seconds"] = figure.onset_seconds, figure.release_seconds
    keys["pitch"] = np.clip(written["pitch"] + figure.semitones, 0, 127)
    swell = 0.06 * np.sin(np.linspace(0, np.pi, len(keys))) - 0.04 * (figure.semitones != 0)
    keys["velocity"] = np.maximum(np.round(written["velocity"] * (_LIGHTER + swell)), 1)
    keys["velocity"][figure.own] = written["velocity"]
    return keys
