"""From the model's odds to a score: every key press gets its place, value, staff and letter."""

from dataclasses import dataclass

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.live.vocabulary import LENGTHS, MOST_ONSETS, TICKS, Role, length_class
from jointpianist.music.score import WRITTEN_NOTE, Direction, Mark, Score, reading_order
from jointpianist.transcription.barring import as_hinted, lay_bars, with_pickup
from jointpianist.transcription.embellishments import brushed, graces, ornaments
from jointpianist.transcription.hands import staves
from jointpianist.transcription.hearing import Odds
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.lattice import WEIGHTS, Onsets, Place, best_path
from jointpianist.transcription.spelling import key_signatures, spellings

VALUE_WEIGHT = 0.2  # of the value head, beside the head that names the onset at which a note ends
_MAY_BEGIN = 0.04  # the least probability of beginning a chord that the lattice considers
_LONGEST_CHORD_GAP_SECONDS = 0.7
_FERMATA_RATIO, _FERMATA_SECONDS = 2.0, 1.2  # how much longer than written a pause is


@dataclass(frozen=True)
class Continuing:
    """Where a live transcript goes on from: the place of its first open chord, and the key."""

    place: Place
    fifths: int


def draft(presses: np.ndarray, odds: Odds, hints: Hints, continuing: Continuing | None = None) -> Score:
    """A score with no voices yet, in which a note's id is `n` and the index of its key press."""
    pitch, staff = presses["pitch"].astype(int), staves(presses, odds["staff"])
    marks, absorbed = ornaments(presses, odds)
    absorbed |= brushed(presses, odds, absorbed)
    goal, grace = graces(presses, odds, staff, absorbed)
    first, onsets = _onsets(presses, odds, ~absorbed & (grace == 0))
    path = best_path(onsets, hints, continuing.place if continuing else None)
    steps, bars = lay_bars(path, onsets.paused | bool(hints.time))
    places, chord = np.unique(steps[np.searchsorted(first, np.arange(len(presses)), "right") - 1], return_inverse=True)
    late = (np.exp(odds["role"][:, Role.LATE]) > 0.5) & (chord > 0)
    late &= ~np.isin(128 * (chord - 1) + pitch, 128 * chord + pitch)
    chord = (chord - late)[goal]
    ticks = places[chord]
    notes = np.zeros(len(presses), WRITTEN_NOTE)
    notes["onset_quarters"], notes["value_quarters"] = (
        ticks / TICKS,
        _values(odds, places, chord) * (grace == 0) / TICKS,
    )
    notes["pitch"], notes["staff"], notes["voice"], notes["grace"] = pitch, staff, 1, grace
    notes["bar"] = np.searchsorted((bars["start_quarters"] * TICKS).round(), ticks, "right") - 1
    if hints.fifths is None:
        bars["fifths"] = key_signatures(odds, pitch, notes["bar"], len(bars), continuing.fifths if continuing else None)
    else:
        bars["fifths"] = hints.fifths
    notes["spelling"] = spellings(odds, pitch, bars["fifths"][notes["bar"]].astype(int))
    notes["marks"] = marks | np.where(odds["staccato"].argmax(1) & (grace == 0), Mark.STACCATO.value, 0)
    notes["id"] = [f"n{index}" for index in range(len(notes))]
    fermatas = _mark_fermatas(notes, presses, ~absorbed & (grace == 0))
    notes = notes[~absorbed]
    score = Score(notes[reading_order(notes)], bars, fermatas)
    return as_hinted(score if continuing else with_pickup(score), presses["onset_seconds"][press_indices(score)], hints)


def press_indices(score: Score) -> np.ndarray:
    return np.array([int(name[1:]) for name in score.notes["id"]], int)


def _onsets(presses: np.ndarray, odds: Odds, main: np.ndarray) -> tuple[np.ndarray, Onsets]:
    seconds, intervals = presses["onset_seconds"], odds["interval"].copy()
    may_begin = np.exp(intervals[:, 0]) < 1 - _MAY_BEGIN
    must_begin = np.diff(seconds, prepend=-np.inf) > _LONGEST_CHORD_GAP_SECONDS
    # One chord cannot hold a key twice.
    struck: set[int] = set()
    for index, (pitch, begins) in enumerate(zip(presses["pitch"].tolist(), intervals[:, 0] < -0.7, strict=True)):
        again = main[index] and pitch in struck
        if begins or again or must_begin[index]:
            struck.clear()
            must_begin[index] |= again
        if main[index]:
            struck.add(pitch)
    intervals[must_begin, 0] = -1e3
    # A step to the next key, taken as the last one rises, is a melody however quick it is.
    step = (np.abs(np.diff(presses["pitch"])) <= 2) & (np.diff(seconds) > 0.04) & main[1:] & main[:-1]
    step = np.append(False, step & (presses["release_seconds"][:-1] < seconds[1:] + 0.04))
    intervals[step, 0] -= 2
    may_begin |= step
    first = np.flatnonzero(may_begin | must_begin)
    sizes = np.diff(first, append=len(presses))[:, None].astype(np.float32)
    shared = {name: np.add.reduceat(odds[name], first) / sizes for name in WEIGHTS if name not in ("interval", "ratio")}
    gaps = np.diff(seconds[first], prepend=seconds[0])
    paused = (gaps > 0.8) & (gaps > 2.2 * np.exp(moving_mean(np.log(np.maximum(gaps, 0.1)), 10, 10)))
    return first, Onsets(shared | {"interval": intervals[first], "ratio": odds["ratio"][first]}, gaps, paused)


def _values(odds: Odds, places: np.ndarray, chord: np.ndarray) -> np.ndarray:
    """The ticks of each note: until a later onset, or a value that ends between onsets."""
    later = chord[:, None] + np.arange(1, MOST_ONSETS + 1)
    until = places[np.minimum(later, len(places) - 1)] - places[chord, None]
    value = VALUE_WEIGHT * np.maximum(odds["value"], -8)
    at_onset = odds["ends"][:, 1:] + np.take_along_axis(value, length_class(until), 1)
    at_onset[later >= len(places)] = -np.inf
    ends = places[chord, None] + LENGTHS[1:]
    between = np.where(ends > places[-1], -1.0, odds["ends"][:, :1]) + value[:, 1:]
    between[np.isin(ends, places)] -= 4
    lengths = np.column_stack([until, np.broadcast_to(LENGTHS[1:], between.shape)])
    return lengths[np.arange(len(chord)), np.column_stack([at_onset, between]).argmax(1)]


def _mark_fermatas(notes: np.ndarray, presses: np.ndarray, main: np.ndarray) -> tuple[Direction, ...]:
    """Mark the notes that were held far beyond the tempo, and return the pauses that fall on rests."""
    members = np.flatnonzero(main)
    quarters, first = np.unique(notes["onset_quarters"][members], return_index=True)
    if len(quarters) < 4:
        return ()
    took, written = np.maximum(np.diff(presses["onset_seconds"][members[first]]), 0.02), np.diff(quarters)
    expected = written * np.exp(moving_mean(np.log(took / written), 12, 12))
    rests = []
    for gap in np.flatnonzero((took > _FERMATA_RATIO * expected) & (took > expected + _FERMATA_SECONDS)).tolist():
        chord = members[notes["onset_quarters"][members] == quarters[gap]]
        longest = notes["value_quarters"][chord].max()
        if longest > written[gap] - 1e-6:
            notes["marks"][chord] |= Mark.FERMATA
        else:
            rests.append(Direction("fermata", float(quarters[gap] + longest)))
    return tuple(rests)
