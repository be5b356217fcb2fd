"""Pair played notes with written ones, on the score as published.

The lattice finds the way through the bars, the score is unfolded along that way, and each unbroken passage is then
paired note by note.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import unfold
from jointpianist.music.score import Score
from jointpianist.practice.chords import HANDS, Hands, chord_numbers, for_hand, unison_leaders
from jointpianist.practice.pairing import pair_notes
from jointpianist.practice.presses import hear_all
from jointpianist.practice.retracing import Route, find_route
from jointpianist.practice.tracking import Lattice

LEAST_OF_TAKE, LEAST_OF_PASSAGES = 0.25, 0.55  # with a smaller share of the keys paired, it is another piece
DOUBTFUL, CONVINCING = 0.6, 0.85  # shares of the take: before, and after, it is transposed
END_NOTES = 2  # this few left out at either end of the piece are missed; with more, the pianist chose to
OPENING_KEYS = 100  # tried in other keys when a take is doubtful


@dataclass(frozen=True)
class Passage:
    """A stretch played with the same hands and without going back or skipping, repeat signs apart."""

    notes: slice  # of the score as played
    presses: slice  # of the performance's notes
    hands: Hands


@dataclass(frozen=True, eq=False)
class Alignment:
    """`score.notes[written[i]]` was played as `performance.notes[played[i]]`, with the same pitch."""

    score: Score  # unfolded as it was played; each id ends in -1, -2, ... for the pass through its bar
    performance: Performance
    written: np.ndarray
    played: np.ndarray  # rising
    printed: Score  # the score as it was given
    order: list[int]  # for each bar of `score`, its index in `printed`
    passages: list[Passage]


def align(score: Score, performance: Performance, hand: int | None = None) -> Alignment:
    """Find which repeats were taken, where the pianist began, went back or skipped, and which key is which note.

    With `hand`, only that staff is asked for.
    Raises JpdError if the performance is of another piece, or in another key.
    """
    if not len(performance.notes):
        raise JpdError("nothing was played")
    lattice = Lattice(score, hand=hand)
    attempt = _attempt(lattice, score, performance)
    name = f"“{score.title}”" if score.title else "this score"
    if attempt.of_take < DOUBTFUL and (shift := _transposition(lattice, score, performance.notes)):
        how = f"{abs(shift)} semitone{'s' * (abs(shift) > 1)} too {'high' if shift > 0 else 'low'}"
        raise JpdError(f"the playing fits {name} but is {how}: is the keyboard transposed?")
    if attempt.alignment is None or attempt.of_take < LEAST_OF_TAKE or attempt.of_passages < LEAST_OF_PASSAGES:
        raise JpdError(f"the playing does not match {name}: it seems to be of another piece")
    return attempt.alignment


class _Attempt(NamedTuple):
    """The shares are of the key presses that were paired, ornaments apart."""

    alignment: Alignment | None
    of_take: float
    of_passages: float


def _attempt(lattice: Lattice, score: Score, performance: Performance) -> _Attempt:
    route = find_route(lattice, score, hear_all(performance.notes))
    if not route.legs:
        return _Attempt(None, 0.0, 0.0)
    alignment = _pair_along(route, score, performance)
    plain = ~route.ornamental
    plain[alignment.played] = True
    placed = sum(int(plain[leg.presses].sum()) for leg in route.legs)
    paired = len(alignment.played)
    return _Attempt(alignment, paired / max(int(plain.sum()), 1), paired / max(placed, 1))


def _transposition(lattice: Lattice, score: Score, played: np.ndarray) -> int:
    """How many semitones too high the take is, if that explains it: a transpose button is easily left on."""
    opening = played[:OPENING_KEYS].copy()
    written, struck = (np.bincount(notes["pitch"], minlength=128) for notes in (score.notes, played))
    likeliest = sorted(set(range(-24, 25)) - {0}, key=lambda shift: -(written**0.5) @ np.roll(struck, -shift))
    for shift in likeliest[:3] if len(opening) > OPENING_KEYS / 4 else ():
        opening["pitch"] = (played["pitch"][:OPENING_KEYS] - shift).clip(0, 127)
        if _attempt(lattice, score, Performance(opening)).of_take > CONVINCING:
            return shift
    return 0


def _pair_along(route: Route, printed: Score, performance: Performance) -> Alignment:
    score, keys = unfold(printed, route.order), performance.notes
    notes, chords = score.notes, chord_numbers(score.notes)
    chord_of_press = chords[_as_unfolded(route, printed, score)]
    written, played, passages = [], [], []
    for leg, span in zip(route.legs, _spans(route, chord_of_press, chords, printed), strict=True):
        passages.append(Passage(span, leg.presses, HANDS[leg.hand]))
        leaders = span.start + np.unique(unison_leaders(notes[span], leg.hand))
        placed = leg.presses.start + np.flatnonzero(route.visit[leg.presses] >= 0)
        _, seed_notes, seed_presses = np.intersect1d(
            chords[leaders] * 128 + notes["pitch"][leaders],
            chord_of_press[placed] * 128 + keys["pitch"][placed],
            return_indices=True,
        )
        seeds = seed_notes, placed[seed_presses] - leg.presses.start
        note, press = pair_notes(notes[leaders], keys[leg.presses], seeds, for_hand(notes[leaders], leg.hand))
        written.append(leaders[note])
        played.append(leg.presses.start + press)
    rising = np.argsort(np.concatenate(played))
    pairs = np.concatenate(written)[rising], np.concatenate(played)[rising]
    return Alignment(score, performance, *pairs, printed, route.order, passages)


def _as_unfolded(route: Route, printed: Score, score: Score) -> np.ndarray:
    """For each key press, a note of its chord in the unfolded score."""

    def places(notes: np.ndarray, shift: np.ndarray | float) -> np.ndarray:
        return (notes["onset_quarters"] + shift + 1e-7).round(4) - 1e-8 * notes["grace"]

    shifts = score.bars["start_quarters"] - printed.bars["start_quarters"][route.order]
    wanted = places(printed.notes[route.note], shifts[route.visit])
    return np.searchsorted(places(score.notes, 0.0), wanted - 1e-9).clip(max=len(score.notes) - 1)


def _spans(route: Route, chord_of_press: np.ndarray, chords: np.ndarray, printed: Score) -> list[slice]:
    """The unfolded notes that each leg covers. No two share a note."""
    spans: list[slice] = []
    printed_chords = chord_numbers(printed.notes)
    for leg in route.legs:
        placed = leg.presses.start + np.flatnonzero(route.visit[leg.presses] >= 0)
        low, high = np.searchsorted(chords, [chord_of_press[placed].min(), chord_of_press[placed].max() + 1]).tolist()
        before, after = _beyond(printed.notes, printed_chords, route.note[placed[0]], route.note[placed[-1]])
        low = max(low - before, spans[-1].stop if spans else 0)
        spans.append(slice(low, max(min(high + after, len(chords)), low)))
    return spans


def _beyond(notes: np.ndarray, chords: np.ndarray, first: int, last: int) -> tuple[int, int]:
    """How many notes before the chord of `first`, and after that of `last`, were missed at the ends of the piece."""
    before, after = (
        int(chords.searchsorted(chords[first])),
        len(notes) - int(chords.searchsorted(chords[last], "right")),
    )
    return (
        before if before <= END_NOTES and notes["bar"][first] == notes["bar"][0] else 0,
        after if after <= END_NOTES and notes["bar"][last] == notes["bar"][-1] else 0,
    )
