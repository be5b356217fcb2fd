"""Four-bar phrases over plain chords, and the forms in which they come back."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from jptrain.live.tunes.chance import pick
from jptrain.live.tunes.rhythms import Rhythm, Rhythms

# Degrees count the steps of the scale from the tonic. A chord is the degree of its root.
TONIC, DOMINANT = 0, 4
_NEXT_CHORD: dict[int, dict[int, float]] = {
    0: {0: 3, 3: 3, 4: 4, 5: 1, 1: 1},
    1: {4: 5, 1: 0.5, 0: 0.5},
    2: {3: 2, 5: 2},
    3: {0: 3, 4: 3, 3: 1, 1: 1},
    4: {0: 6, 4: 2, 5: 0.7},
    5: {3: 2, 1: 2, 4: 1, 2: 0.7},
}
# A small letter begins as its capital does, and closes on the tonic.
_FORMS = {"Aa": 2, "AaBa": 4, "Ab": 1, "ABAc": 2, "AaBb": 2, "AaBc": 1.5, "ABCd": 1, "AaBaBa": 1.5, "AaAaBbAa": 1.5}
# Bars with one letter share their rhythm, and "." is a cadence.
_PHRASES = {
    "aba.": 4,
    "aab.": 3,
    "aaa.": 2,
    "a.a.": 3,
    "abc.": 2,
    "a.b.": 2,
    "abb.": 1,
    "abab": 1.5,
    "aaaa": 0.7,
    "aabb": 0.7,
}
_DEGREES = np.arange(-5, 12)
_LEAPS = np.array([1.0, 4.0, 1.6, 0.7, 0.45, 0.2, 0.03, 0.12, *[0.002] * len(_DEGREES)])  # by steps


class Bar(NamedTuple):
    rhythm: Rhythm
    chords: tuple[int, ...]  # one for each beat
    degrees: tuple[int, ...]  # one for each length of the rhythm


class Melodist:
    def __init__(self, rhythms: Rhythms, rng: np.random.Generator) -> None:
        self._rhythms, self._rng, self._beats = rhythms, rng, rhythms.bar // rhythms.beat
        self._leaps = _LEAPS * rng.lognormal(0, 0.6, len(_LEAPS))
        self._compass = np.exp(-(((_DEGREES - rng.uniform(1, 5)) / rng.uniform(3.5, 7)) ** 2))
        self._restless = max(rng.uniform(-0.3, 0.8), 0)  # how often the chord changes inside a bar
        self._motives: dict[str, Bar] = {}
        self._degree, self._step, self._chord = int(rng.choice([0, 2, 4])), 0, TONIC

    def tune(self) -> list[Bar]:
        """The first bar is the upbeat, filled up with a rest."""
        upbeat, form = self._rhythms.upbeat, pick(_FORMS, self._rng)
        bars = [self._sung((sum(upbeat) - self._rhythms.bar, *upbeat), (TONIC,) * self._beats)]
        phrases: dict[str, list[Bar]] = {}
        for letter in form:
            if letter not in phrases:
                phrases[letter] = self._phrase(phrases.get(letter.upper()), letter.islower(), opening=not phrases)
            bars += phrases[letter]
        rhythm = self._rhythms.cadence(last=True)
        return [*bars[:-1], self._sung(rhythm, (TONIC,) * self._beats, closing=True)]

    def _phrase(self, model: list[Bar] | None, closed: bool, opening: bool) -> list[Bar]:
        rng, bars = self._rng, model[: pick({2: 3, 3: 1}, self._rng)] if model else []
        if not model and rng.random() < 0.6:
            self._motives = {}
        for index, letter in list(enumerate(pick(_PHRASES, rng)))[len(bars) :]:
            chords = self._chords(TONIC if opening and not index else None)
            if index == 2 and closed:
                chords = (*chords[: self._beats // 2 * (rng.random() < 0.6)], *[DOMINANT] * self._beats)[: self._beats]
            elif index == 3:
                chords = (TONIC if closed or rng.random() < 0.25 else DOMINANT,) * self._beats
            self._chord = chords[-1]
            motive = self._motives.get(letter) if rng.random() < 0.9 else None
            rhythm = (
                motive.rhythm if motive else self._rhythms.cadence(False) if letter == "." else self._rhythms.flowing()
            )
            closing = closed and index == 3
            if motive and not closing and rng.random() < 0.6:
                bars.append(self._echo(motive, chords))
            else:
                bars.append(self._sung(rhythm, chords, closing=closing))
            self._motives.setdefault(letter, bars[-1])
        return bars

    def _chords(self, first: int | None) -> tuple[int, ...]:
        first = pick(_NEXT_CHORD[self._chord], self._rng) if first is None else first
        second = pick(_NEXT_CHORD[first], self._rng) if self._rng.random() < self._restless else first
        return (first,) * (self._beats - self._beats // 2) + (second,) * (self._beats // 2)

    def _sung(self, rhythm: Rhythm, chords: tuple[int, ...], closing: bool = False) -> Bar:
        """A walk that likes steps, keeps its direction through quick notes, and puts chord tones on strong beats."""
        degrees, longest = [], rhythm.index(max(rhythm))
        for index, (chord, weight) in enumerate(self._stresses(rhythm, chords)):
            moves = _DEGREES - self._degree
            odds = self._leaps[np.abs(moves)] * self._compass * np.where(_in_chord(_DEGREES, chord), weight, 1)
            odds *= np.where(moves == self._step, 3.5 if abs(rhythm[index]) < self._rhythms.beat else 1.4, 1)
            odds *= np.where(_DEGREES % 7 == TONIC, 200 if closing and index == longest else 1, 1)
            totals = np.cumsum(odds)
            degree = int(_DEGREES[np.searchsorted(totals, self._rng.random() * totals[-1])])
            self._degree, self._step = degree, int(np.sign(degree - self._degree))
            degrees.append(degree)
        return Bar(rhythm, chords, tuple(degrees))

    def _echo(self, motive: Bar, chords: tuple[int, ...]) -> Bar:
        """The same shape, moved to where it fits the chords best."""
        under, weights = np.array(self._stresses(motive.rhythm, chords)).T
        shifts = np.array([0, 1, -1, 2, -2, 3, -3])
        moved = np.array(motive.degrees) + shifts[:, None]
        fits = _in_chord(moved, under) @ weights * np.isin(moved, _DEGREES).all(1) * (1 - 0.05 * np.abs(shifts))
        degrees = moved[fits.argmax()].tolist()
        self._degree = degrees[-1]
        return Bar(motive.rhythm, chords, tuple(degrees))

    def _stresses(self, rhythm: Rhythm, chords: tuple[int, ...]) -> list[tuple[int, int]]:
        """For each note its chord, and how much it wants to be one of that chord's tones."""
        beat, half = self._rhythms.beat, self._rhythms.bar / 2 if self._beats % 2 == 0 else self._rhythms.bar
        return [
            (chords[start // beat], 12 if start % half == 0 or length > beat else 3 if start % beat == 0 else 1)
            for start, length in zip(accumulate(map(abs, rhythm), initial=0), rhythm, strict=False)
        ]


def _in_chord(degrees: np.ndarray, root: np.ndarray | int) -> np.ndarray:
    above = (degrees - root) % 7
    return (above % 2 == 0) & (above < 6)
