"""The kinds of note that a pianist may treat their own way: by hand, voice, place in the bar and chord, and so on."""

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.written import written_chords
from jointpianist.music.score import Score

Kinds = dict[str, np.ndarray]  # how far each note is of each kind

_NEAR = 1e-3
_RECALLED_NOTES = 24  # how far back a note that still sounds is looked for
_LONGEST_PAIRED_SECONDS = 0.45  # slower notes are not played unequally


def note_kinds(score: Score, pace: np.ndarray) -> Kinds:
    """`score` is unfolded, and `pace` is its `marked_pace`."""
    notes = score.notes
    _, gaps, chord = written_chords(score)
    pitch, left, main = notes["pitch"].astype(int), notes["staff"] > 1, notes["grace"] == 0
    below, above = _places_in_chord(pitch, chord, main)
    value = np.maximum(notes["value_quarters"], 1 / 16) * pace[chord]
    hands = (np.bincount(chord, left & main) > 0) & (np.bincount(chord, ~left & main) > 0)
    gap_octaves = np.log2(gaps * pace)
    kinds = {
        "all": np.ones(len(notes)),
        "left": left,
        "top": ~left & (above == 0),
        "under": ~left & _under_held_note(notes),
        "bass": left & (below == 0),
        "low": np.clip((54 - pitch) / 12, 0, 1),
        "high": np.clip((pitch - 66) / 12, 0, 1),
        "long": np.clip(np.log2(value / 0.25) / 2, -1, 1),
        "chordal": below + above >= 2,
        "roll": -np.minimum(above, 7) * (below + above >= 2),
        "longer_gap": np.clip(gap_octaves - moving_mean(gap_octaves, 2, 2), -1, 1)[chord],
        # Where the hands only alternate, neither can be said to lead.
        "together": np.minimum(4 * moving_mean(hands.astype(float), 4, 4), 1)[chord],
        **_places_in_bar(score, gaps[chord], pace[chord]),
    }
    kinds["left_downbeat"] = kinds["left"] * kinds["downbeat"]
    return {name: np.asarray(kind, float) for name, kind in kinds.items()}


def _places_in_chord(pitch: np.ndarray, chord: np.ndarray, main: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many other keys of its chord lie below each note, and how many above."""
    own = 128 * chord + pitch
    keys = np.unique(own[main])
    below = np.searchsorted(keys, own) - np.searchsorted(keys, 128 * chord)
    above = np.searchsorted(keys, 128 * (chord + 1)) - np.searchsorted(keys, own, "right")
    return below, above


def _under_held_note(notes: np.ndarray) -> np.ndarray:
    onset, pitch = notes["onset_quarters"], notes["pitch"]
    end, under = onset + notes["value_quarters"], np.zeros(len(notes), bool)
    for back in range(1, _RECALLED_NOTES):
        under[back:] |= (end[:-back] > onset[back:] + _NEAR) & (pitch[:-back] > pitch[back:])
    return under


def _places_in_bar(score: Score, gap: np.ndarray, pace: np.ndarray) -> Kinds:
    """`gap` is the quarter notes from each note to the next chord."""
    notes = score.notes
    bars = score.bars[notes["bar"]]
    compound = (bars["beats"] % 3 == 0) & (bars["beats"] > 3)
    full, beat = bars["beats"] * 4 / bars["unit"], 4 / bars["unit"] * np.where(compound, 3, 1)
    place = notes["onset_quarters"] - bars["start_quarters"]
    place += np.where(notes["bar"] == 0, np.maximum(full - bars["length_quarters"], 0), 0)  # a pickup ends its bar
    on_beat = _whole(place / beat)
    halves = np.log2(beat / gap)
    paired = ~compound & _whole(halves) & (halves > 0.5) & _whole(place / gap) & (gap * pace < _LONGEST_PAIRED_SECONDS)
    unequal = paired * (1 - 2 * ((place / gap).round() % 2))
    return {
        "downbeat": place < _NEAR,
        "beat": on_beat,
        "second_beat": np.abs(place - beat) < _NEAR,
        "last_beat": np.abs(place + beat - full) < _NEAR,
        "into_barline": place + gap > full - _NEAR,
        "during_first_beat": place < beat - _NEAR,
        "during_last_beat": place > full - beat - _NEAR,
        "first_of_pair": unequal,  # and -1 for the second
    }


def _whole(values: np.ndarray) -> np.ndarray:
    return np.abs(values - values.round()) < _NEAR
