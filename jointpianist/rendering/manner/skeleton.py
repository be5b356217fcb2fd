"""The notes of a take with the playing taken out.

A transcription writes some of the playing down: staccato as rests, a late hand as another rhythm, loudness as a mark.
Measured against that, a habit would look like faithfulness to the score. So those things are undone here.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jointpianist.music.performance import Performance, make_performance
from jointpianist.music.score import Mark, Score, reading_order

_ORNAMENTS = Mark.TRILL | Mark.MORDENT | Mark.INVERTED_MORDENT | Mark.TURN | Mark.INVERTED_TURN | Mark.TREMOLO
_HANDS_APART_SECONDS, _ROLL_STEP_SECONDS, _WIDEST_CHORD_SECONDS = 0.12, 0.07, 0.3
_LONGEST_FILLED_SECONDS = 1.2  # a longer silence in one hand is a rest, however that hand plays
_LONGEST_SWUNG_SECONDS = 0.8  # of a pair of notes
_LAGS, _TOGETHER_SECONDS = np.linspace(-0.09, 0.09, 37), 0.012
_NEAR = 1e-3  # quarter notes


class Skeleton(NamedTuple):
    score: Score  # with no markings but ornaments and changes of tempo
    played: np.ndarray  # the index of each note's key press


def skeleton(take: Performance, transcribe: Callable[[Performance], Score], kept: Collection[str] = ()) -> Skeleton:
    """Where one hand was so far ahead that it was written as another rhythm, the hands are heard again, together.

    `kept` are further kinds of direction to leave in.
    """
    transcription, source = transcribe(take), np.arange(len(take.notes))
    played = _key_presses(transcription)
    if lag := _written_lag(transcription.notes, take.notes["onset_seconds"][played]):
        moved, early = take.notes.copy(), played[(transcription.notes["staff"] > 1) == (lag > 0)]
        for column in ("onset_seconds", "release_seconds"):
            moved[column][early] += abs(lag)
        source, take = np.lexsort((moved["pitch"], moved["onset_seconds"])), make_performance(moved, take.pedals)
        transcription = transcribe(take)
        played = _key_presses(transcription)
    notes, presses = transcription.notes.copy(), take.notes[played]
    notes["marks"] &= _ORNAMENTS
    notes["grace"][_held_into_chord(notes, presses)] = 0
    _join_chords(notes, presses)
    _even_out_swing(notes, presses, transcription.bars)
    _fill_rests(notes, presses)
    notes["bar"] = np.searchsorted(transcription.bars["start_quarters"], notes["onset_quarters"] + _NEAR) - 1
    order = reading_order(notes)
    tempos = tuple(replace(mark, text="") for mark in transcription.directions if mark.kind == "tempo")
    others = tuple(mark for mark in transcription.directions if mark.kind in kept)
    return Skeleton(Score(notes[order], transcription.bars, tempos + others), source[played[order]])


def _key_presses(transcription: Score) -> np.ndarray:
    return np.array([int(name[1:]) for name in transcription.notes["id"]], int)


def _written_lag(notes: np.ndarray, onset: np.ndarray) -> float:
    """The seconds by which the right hand keeps following the left, if that has often been written down. Else 0."""
    left, right = (np.flatnonzero((notes["staff"] > 1) == side) for side in (True, False))
    if min(len(left), len(right)) < 12:
        return 0.0
    right = right[np.argsort(onset[right])]
    wanted = onset[left] + _LAGS[:, None]
    partners = right[np.searchsorted((onset[right[1:]] + onset[right[:-1]]) / 2, wanted)]
    meeting = np.exp(-0.5 * ((onset[partners] - wanted) / _TOGETHER_SECONDS) ** 2)
    shares = meeting.mean(1)
    best = int(shares.argmax())
    parted = np.abs(notes["onset_quarters"][partners[best]] - notes["onset_quarters"][left]) > _NEAR
    steady = shares[best] > max(0.25, 2 * shares[len(_LAGS) // 2]) and 0 < best < len(_LAGS) - 1
    return float(_LAGS[best]) if steady and np.average(parted, weights=meeting[best]) > 0.1 else 0.0


def _chords(notes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.unique(notes["onset_quarters"].round(5), return_inverse=True)


def _held_into_chord(notes: np.ndarray, presses: np.ndarray) -> np.ndarray:
    """Grace notes that stay down with their chord are the start of a roll, or an early bass."""
    quarters, chord = _chords(notes)
    struck = np.full(len(quarters), -np.inf)
    np.maximum.at(struck, chord, presses["onset_seconds"])
    keys = 128 * chord + notes["pitch"]
    beside = np.isin(keys, keys[notes["grace"] == 0][:, None] + np.arange(-2, 3))
    held = presses["release_seconds"] > struck[chord] + 0.05
    return held & ~beside & (struck[chord] - presses["onset_seconds"] < _WIDEST_CHORD_SECONDS)


def _join_chords(notes: np.ndarray, presses: np.ndarray) -> None:
    """Two written onsets are one chord if they are much nearer to each other than to their neighbours."""
    main = np.flatnonzero(notes["grace"] == 0)
    for _ in range(3):  # a roll may have been written as several
        quarters, chord = np.unique(notes["onset_quarters"][main].round(5), return_inverse=True)
        members = np.split(main[np.argsort(chord, kind="stable")], np.cumsum(np.bincount(chord))[:-1])
        gaps = np.diff(np.bincount(chord, presses["onset_seconds"][main]) / np.bincount(chord))
        before = notes["onset_quarters"].copy()
        around = np.pad(gaps, 1, constant_values=1.0)
        lesser, greater = np.minimum(around[:-2], around[2:]), np.maximum(around[:-2], around[2:])
        near = (gaps < 0.85 * lesser) | (gaps < 0.4 * greater)
        for index in np.flatnonzero((gaps < _HANDS_APART_SECONDS) & (gaps < lesser) & near).tolist():
            early, late = members[index : index + 2]
            both = np.append(early, late)
            if np.ptp(presses["onset_seconds"][both]) > _WIDEST_CHORD_SECONDS:
                continue
            apart = np.abs(notes["pitch"][early, None] - notes["pitch"][late]).min()
            held = presses["release_seconds"][early].min() > presses["onset_seconds"][late].max() + 0.03
            other_hand = not set(notes["staff"][early]) & set(notes["staff"][late])
            one_after_other = other_hand and gaps[index] < (0.85 if held else 0.6) * lesser[index]
            rolled = held and gaps[index] < min(_ROLL_STEP_SECONDS, 0.4 * greater[index])
            if apart > 2 and (one_after_other or rolled):
                notes["onset_quarters"][both] = min(quarters[index : index + 2], key=_weakness)
        if (before == notes["onset_quarters"]).all():
            return


def _weakness(quarters: float) -> int:
    """Into how many parts a quarter note must be cut to reach this place."""
    return 48 // int(np.gcd(round(48 * quarters), 48))


def _even_out_swing(notes: np.ndarray, presses: np.ndarray, bars: np.ndarray) -> None:
    """Where nearly every quick, divided beat goes long, short, the notes are even and the lilt is the player's."""
    bar = bars[notes["bar"]]
    place = (notes["onset_quarters"] - bar["start_quarters"] + _NEAR) % 1 - _NEAR
    simple = (bar["unit"] <= 4) & (notes["grace"] == 0)
    late, divided = simple & (np.abs(place - 2 / 3) < _NEAR), simple & (place > _NEAR)
    if late.sum() < max(0.7 * divided.sum(), 8):
        return
    beat_seconds = np.ptp(presses["onset_seconds"]) / np.ptp(notes["onset_quarters"])
    if beat_seconds < _LONGEST_SWUNG_SECONDS:
        notes["onset_quarters"][late] -= 1 / 6


def _fill_rests(notes: np.ndarray, presses: np.ndarray) -> None:
    """Each note lasts at least until its hand plays again."""
    for staff in (1, 2):
        own = np.flatnonzero((notes["staff"] == staff) & (notes["grace"] == 0))
        if not len(own):
            continue
        quarters, first, chord = np.unique(notes["onset_quarters"][own].round(5), True, True)
        gaps = np.diff(quarters, append=quarters[-1])[chord]
        waits = np.diff(presses["onset_seconds"][own[first]], append=np.inf)[chord]
        written = notes["value_quarters"][own]
        written = np.where(written < 1.5 * gaps, np.minimum(written, gaps), written)  # a joined chord has moved
        notes["value_quarters"][own] = np.maximum(written, np.where(waits < _LONGEST_FILLED_SECONDS, gaps, 1 / 8))
