"""The rhythms of a tune's bars, put together from a few figures that it favours."""

import numpy as np

from jointpianist.notation.metre import beat_quarters
from jptrain.live.tunes.chance import pick

UNITS = 12  # to a quarter note
Rhythm = tuple[int, ...]  # lengths in UNITS; a rest is negative

_SIMPLE: dict[Rhythm, float] = {
    (12,): 10, (6, 6): 6, (9, 3): 0.8, (3, 3, 3, 3): 2, (6, 3, 3): 0.9, (3, 3, 6): 0.6, (4, 4, 4): 0.35,
    (3, 6, 3): 0.1, (-12,): 0.3, (-6, 6): 0.3, (6, -6): 0.3, (-3, 3, 3, 3): 0.15,
    (6, 2, 2, 2): 0.12, (2, 2, 2, 6): 0.06, (2, 2, 2, 2, 2, 2): 0.04,
    (24,): 3.5, (18, 6): 2.2, (6, 12, 6): 0.3, (6, 18): 0.15, (18, 3, 3): 0.2, (15, 3, 3, 3): 0.1,
    (36,): 1.2, (30, 6): 0.15, (48,): 0.8,
}  # fmt: skip
_COMPOUND: dict[Rhythm, float] = {
    (18,): 4, (12, 6): 7, (6, 6, 6): 6, (9, 3, 6): 1.3, (6, 12): 0.2, (12, 3, 3): 0.6, (6, 3, 3, 6): 0.4,
    (6, 6, 3, 3): 0.3, (3, 3, 3, 3, 3, 3): 1, (-6, 6, 6): 0.2, (6, -6, 6): 0.3, (36,): 0.6, (30, 6): 0.4,
    (24, 6, 6): 0.2,
}  # fmt: skip
_UPBEATS: dict[int, dict[Rhythm, float]] = {
    12: {
        (): 11, (12,): 5, (6,): 1, (6, 6): 1.6, (9, 3): 0.7, (3, 3): 0.4, (12, 12): 0.6, (6, 6, 6): 0.3,
        (12, 12, 12): 0.3,
    },
    18: {(): 6, (6,): 6, (3, 3): 1, (6, 6): 0.5, (12, 6): 0.5, (6, 6, 6): 0.3},
}  # fmt: skip


class Rhythms:
    def __init__(self, time: tuple[int, int], rng: np.random.Generator) -> None:
        self._rng, self.bar = rng, 4 * UNITS * time[0] // time[1]
        self.beat = self.bar if time == (3, 8) else round(UNITS * beat_quarters(*time))
        self.upbeat = pick({notes: odds for notes, odds in _UPBEATS[self.beat].items() if sum(notes) < self.bar}, rng)
        figures, usual = (_SIMPLE, 1.15) if self.beat == UNITS else (_COMPOUND, 2.1)
        notes_a_beat = rng.lognormal(np.log(usual * (1.6 if time == (2, 4) else 1)), 0.42)
        self._figures = {
            figure: odds
            * rng.gamma(1.3)
            * np.exp(-1.5 * np.log(len(figure) * self.beat / _length(figure) / notes_a_beat) ** 2)
            for figure, odds in figures.items()
        }

    def flowing(self) -> Rhythm:
        return self._filled((), self.bar)

    def cadence(self, last: bool) -> Rhythm:
        """A phrase comes to rest, mostly on the downbeat, and the upbeat to the next follows."""
        upbeat = self.upbeat if not last and self._rng.random() < 0.85 else ()
        room = self.bar - sum(upbeat)
        delays = range(self.beat, room - self.beat + 1, self.beat)
        delay = pick(
            {0: 8 if last else 2.2} | {delay: 1 if 2 * delay == self.bar else 0.4 for delay in delays}, self._rng
        )
        left = room - delay
        held = max(left - self.beat, self.beat) if left > self.beat and self._rng.random() < 0.25 else left
        return (*self._filled((), delay), held, *[held - left] * (held < left), *upbeat)

    def bass(self) -> Rhythm:
        """Whole beats, some of them joined, divided or silent."""
        rhythm: Rhythm = ()
        while left := self.bar - _length(rhythm):
            figures: dict[Rhythm, float] = {
                (self.beat,): 5,
                (-self.beat,): 1.5 * bool(rhythm),
                (6,) * (self.beat // 6): 1,
            }
            if left == self.bar or 2 * left == self.bar:
                figures |= {(length,): 2.5 for length in range(2 * self.beat, left + 1, self.beat)}
            rhythm += pick(figures, self._rng)
        return rhythm

    def _filled(self, rhythm: Rhythm, length: int) -> Rhythm:
        """Long notes seldom begin on the second beat, and a bar seldom begins quicker than it goes on."""
        while (done := _length(rhythm)) < length:
            fitting = {
                figure: odds
                * (0.25 if done == self.beat < _length(figure) else 1)
                * (1.6 if not done and figure[0] >= self.beat else 1)
                * (1.5 if rhythm[-len(figure) :] == figure else 1)
                for figure, odds in self._figures.items()
                if _length(figure) <= length - done
            }
            rhythm += pick(fitting, self._rng)
        return rhythm


def _length(rhythm: Rhythm) -> int:
    return sum(map(abs, rhythm))
