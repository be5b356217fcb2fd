"""A score as the fingers meet it: one key for each pitch of each chord, and the keys that ornaments may add."""

from typing import Literal, NamedTuple

import numpy as np

from jointpianist.music.score import Mark, Score
from jointpianist.notation.metre import beat_quarters

Hands = Literal["both", "right", "left"]
HANDS: tuple[Hands, ...] = ("both", "right", "left")  # one hand's index is its staff
BOTH_HANDS = 0

SHAKES = Mark.TRILL | Mark.MORDENT | Mark.INVERTED_MORDENT | Mark.TURN | Mark.INVERTED_TURN
TREMOLOS = Mark.TREMOLO | Mark.TREMOLO_PAIR
NEIGHBOUR_SEMITONES = 2
TRILL_QUARTERS, TRILL_NOTES = 0.17, 5  # a trill that is written out has notes no longer than this, and no fewer


class Ornament(NamedTuple):
    note: int
    start_quarters: float  # the span over which it may be played out
    end_quarters: float
    pitches: range


def chord_numbers(notes: np.ndarray) -> np.ndarray:
    """For written notes in reading order, the chord of each, from 0. Grace notes are chords of their own."""
    onsets, grace = notes["onset_quarters"].round(6), notes["grace"]
    begins = np.ones(len(notes), bool)
    begins[1:] = (onsets[1:] != onsets[:-1]) | (grace[1:] != grace[:-1])
    return np.cumsum(begins) - 1


def for_hand(notes: np.ndarray, hand: int) -> np.ndarray:
    """Which written notes are for this hand, or for both."""
    return (notes["staff"] == hand) | (hand == BOTH_HANDS)


def unison_leaders(notes: np.ndarray, hand: int = BOTH_HANDS) -> np.ndarray:
    """For each written note, the one that stands for its key in its chord: mostly itself.

    Two voices that meet on a pitch need one key press. It goes to the hand that is playing, and to the longer note.
    """
    keys = chord_numbers(notes) * 128 + notes["pitch"]
    order = np.lexsort((-notes["value_quarters"], ~for_hand(notes, hand), keys))
    return order[np.searchsorted(keys[order], keys)]


def unisons(notes: np.ndarray) -> dict[int, list[int]]:
    """For each note that shares its key with another of its chord, all those that do."""
    leaders = unison_leaders(notes)
    groups: dict[int, list[int]] = {}
    for note in np.flatnonzero(leaders != np.arange(len(notes))).tolist():
        leader = int(leaders[note])
        groups[note] = groups.setdefault(leader, [leader])
        groups[note].append(note)
    return groups


def ornaments(notes: np.ndarray) -> list[Ornament]:
    found = []
    onsets = notes["onset_quarters"]
    for trill in written_trills(notes):
        low, high = sorted(notes["pitch"][trill[:2]].tolist())
        end = onsets[trill[-1]] + notes["value_quarters"][trill[-1]]
        found.append(Ornament(int(trill[0]), onsets[trill[0]], end, range(low, high + 1)))
    for index in np.flatnonzero(notes["marks"] & (SHAKES | TREMOLOS)).tolist():
        note = notes[index]
        pitch, start, value = int(note["pitch"]), float(note["onset_quarters"]), float(note["value_quarters"])
        end, reach = start + value, NEIGHBOUR_SEMITONES if note["marks"] & SHAKES else 0
        if note["marks"] & Mark.TREMOLO_PAIR:
            near = notes[slice(*np.searchsorted(onsets, [start - value - 1e-6, end + 1e-6]))]
            near = near[(near["marks"] & Mark.TREMOLO_PAIR > 0) & (near["staff"] == note["staff"])]
            start, end = near["onset_quarters"][0], (near["onset_quarters"] + near["value_quarters"]).max()
        found.append(Ornament(index, start, end, range(max(pitch - reach, 0), min(pitch + reach + 1, 128))))
    return found


def written_trills(notes: np.ndarray) -> list[np.ndarray]:
    """The notes of each trill that is written out. Nobody plays just as many as the edition happens to print."""
    quick = np.flatnonzero((notes["value_quarters"] <= TRILL_QUARTERS) & (notes["grace"] == 0))
    quick = quick[np.lexsort((notes["voice"][quick], notes["staff"][quick]))]
    line, trills = notes[quick], []
    steps = np.diff(line["pitch"])
    joined = (np.abs(np.diff(line["onset_quarters"]) - line["value_quarters"][:-1]) < 1e-3) & (steps != 0)
    joined &= np.abs(steps) <= NEIGHBOUR_SEMITONES
    returns = joined[1:] & joined[:-1] & (steps[1:] == -steps[:-1])
    for first, end in np.flatnonzero(np.diff(returns, prepend=False, append=False)).reshape(-1, 2).tolist():
        if end + 2 - first >= TRILL_NOTES:
            trills.append(quick[first : end + 2])
    return trills


def in_written_trills(notes: np.ndarray) -> np.ndarray:
    """Which notes follow the first of such a trill."""
    inside = np.zeros(len(notes), bool)
    for trill in written_trills(notes):
        inside[trill[1:]] = True
    return inside


def spelt_out(notes: np.ndarray) -> dict[int, np.ndarray]:
    """For each ornamented note that has them, the quick notes that spell it out. Files hide such notes for playback."""
    found, onsets = {}, notes["onset_quarters"]
    for index in np.flatnonzero(notes["marks"] & SHAKES).tolist():
        start, value, pitch, staff = notes[["onset_quarters", "value_quarters", "pitch", "staff"]][index].item()
        during = np.arange(*np.searchsorted(onsets, [start - 1e-6, start + value - 1e-6]))
        near = notes[during]
        quick = (near["staff"] == staff) & (near["value_quarters"] < min(value / 2.9, 0.26))
        quick &= np.abs(near["pitch"] - pitch) <= NEIGHBOUR_SEMITONES
        if quick.sum() >= 3 and pitch in near["pitch"][quick]:
            found[index] = during[quick]
    return found


def optional(notes: np.ndarray) -> np.ndarray:
    """Which notes only show one way to play an ornament, or are for some passes: to leave one out is no mistake."""
    inside = in_written_trills(notes) | (notes["marks"] & Mark.SOME_PASSES > 0)
    for host, members in spelt_out(notes).items():
        inside[host] = inside[members] = True
    return inside


def beats(score: Score) -> np.ndarray:
    """The beat of each note as a musician counts it, from 1: two to a bar of 6/8, and an upbeat in 3/4 is 3."""
    bars = score.bars
    beat = np.array([beat_quarters(*time) for time in bars[["beats", "unit"]].tolist()])
    lacking = np.maximum(4 * bars["beats"] / bars["unit"] - bars["length_quarters"], 0)
    completes = np.append(True, bars["length_quarters"][1:] <= lacking[:-1] + 1e-6)  # a bar divided by a repeat sign
    origin = bars["start_quarters"] - lacking * completes
    bar = score.notes["bar"]
    return (1 + (score.notes["onset_quarters"] - origin[bar]) / beat[bar]).round(3)
