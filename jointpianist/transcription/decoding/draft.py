"""From a path through the bars to a score: every key press gets its place, value, staff and letter."""

import numpy as np

from jointpianist.model.features import moving_mean
from jointpianist.model.live.vocabulary import LENGTHS, MOST_ONSETS, TICKS, Role, length_class
from jointpianist.music.score import WRITTEN_NOTE, Direction, Mark, Score, reading_order
from jointpianist.transcription.decoding.barring import lay_bars, moved, with_pickup
from jointpianist.transcription.decoding.placing import Placed
from jointpianist.transcription.decoding.spelling import key_signatures, spellings
from jointpianist.transcription.hearing import Odds
from jointpianist.transcription.hints import Hints

VALUE_WEIGHT = 0.2  # of the value head, beside the head that names the onset at which a note ends
_FERMATA_RATIO, _FERMATA_SECONDS = 2.0, 1.2  # how much longer than written a pause is
_HELD_TO_THE_END = 0.55  # the share of the last bar's remainder for which a key stays down to fill it


def draft(placed: Placed, hints: Hints, *, first: int = 0, pickup: bool = True, fifths: int | None = None) -> Score:
    """A score with no voices yet. A note's id is `n` and the index of its key press, counted from `first`.

    `fifths` is the key signature that is already in force, if there is one.
    """
    presses, odds, (staff, marks, absorbed, goal, grace) = placed.presses, placed.odds, placed.roles
    pitch, main = presses["pitch"].astype(int), ~absorbed & (grace == 0)
    steps, bars = lay_bars(placed.path, placed.onsets.paused | bool(hints.time))
    places, chord = np.unique(steps[placed.onset_of(np.arange(len(presses)))], return_inverse=True)
    late = (np.exp(odds["role"][:, Role.LATE]) > 0.5) & (chord > 0) & (placed.values is None)
    late &= ~np.isin(128 * (chord - 1) + pitch, 128 * chord + pitch)
    chord = (chord - late)[goal]
    ticks = places[chord]
    notes = np.zeros(len(presses), WRITTEN_NOTE)
    notes["onset_quarters"] = ticks / TICKS
    notes["value_quarters"] = (_values(odds, places, chord) if placed.values is None else placed.values) / TICKS
    notes["value_quarters"][grace > 0] = 0
    notes["pitch"], notes["staff"], notes["voice"], notes["grace"] = pitch, staff, 1, grace
    notes["bar"] = np.searchsorted((bars["start_quarters"] * TICKS).round(), ticks, "right") - 1
    known = hints.fifths is not None
    bars["fifths"] = hints.fifths if known else key_signatures(odds, pitch, notes["bar"], len(bars), fifths)
    notes["spelling"] = spellings(odds, pitch, bars["fifths"][notes["bar"]].astype(int))
    notes["marks"] = marks | np.where(odds["staccato"].argmax(1) & (grace == 0), Mark.STACCATO.value, 0)
    notes["id"] = [f"n{first + index}" for index in range(len(notes))]
    fermatas = _mark_fermatas(notes, presses, main)
    _hold_the_last_chord(notes, presses, main, bars)
    notes = notes[~absorbed]
    score = moved(Score(notes[reading_order(notes)], bars, fermatas), 0, hints.factor * placed.factor)
    return with_pickup(score, bool(hints.upbeat)) if pickup else score


def press_indices(score: Score) -> np.ndarray:
    return np.array([int(name[1:]) for name in score.notes["id"]], int)


def _hold_the_last_chord(notes: np.ndarray, presses: np.ndarray, main: np.ndarray, bars: np.ndarray) -> None:
    """No later note tells the model where the last ones end. Those held for most of the bar fill it."""
    quarters, seconds = notes["onset_quarters"][main][-24:], presses["onset_seconds"][main][-24:]
    if len(quarters) < 2 or not np.ptp(quarters):
        return
    left = bars["start_quarters"][-1] + bars["length_quarters"][-1] - notes["onset_quarters"]
    until = seconds[-1] + _HELD_TO_THE_END * left[main][-1] * np.ptp(seconds) / np.ptp(quarters)
    held = main & (presses["release_seconds"] >= until) & (notes["bar"] == len(bars) - 1)
    notes["value_quarters"][held] = left[held]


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
