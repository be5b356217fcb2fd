"""How a `live` model drafts a take: it hears the rhythm, counts the bars, hears again in that metre, and decodes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.vocabulary import METRES, bar_ticks, length_class
from jointpianist.music.performance import Performance
from jointpianist.music.score import Direction, Score
from jointpianist.transcription.counting import phases, stretches
from jointpianist.transcription.decoding import sections
from jointpianist.transcription.decoding.corrections import other_downbeat, revalued, with_barlines, with_upbeat
from jointpianist.transcription.decoding.draft import draft
from jointpianist.transcription.decoding.metres import Count, Evidence, kind
from jointpianist.transcription.decoding.placing import Placed, place, rough_ticks
from jointpianist.transcription.decoding.regrouping import regrouped
from jointpianist.transcription.decoding.stated import as_stated
from jointpianist.transcription.decoding.tempo import Tempo, follow_tempo
from jointpianist.transcription.hearing import Hearing, Odds, odds_of
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.ringing import pedalled_spans, unpedalled
from jointpianist.transcription.swing import find_swing

AGREED = 0.4  # the least probability that the first hearing may give to the metre, and not be heard again
DOWNBEAT_WEIGHT, DOWNBEAT_PRICE = 3.0, 1.0  # of another downbeat, beside another metre
_UPBEAT_WEIGHT = 0.12  # of what a stated upbeat costs a path, beside the odds of its metre
_ALIKE = 0.85  # the F1 of two readings' barlines from which they are one
_OTHER_TEMPO, _OTHER_KEY = 0.3, 0.35  # log2 of the bars' seconds; the overlap of the odds for the key

Sections = list[tuple[int, Placed]]  # each with its first press


class _Candidate(NamedTuple):
    odds: float  # as a logarithm
    first: Placed
    rest: Sections
    is_regrouped: bool = False


def write_drafts(performance: Performance, network: LiveModel, hints: Hints) -> Iterator[Score]:
    """The readings that really differ, the likeliest first."""
    if len(spans := pedalled_spans(performance)) and not performance.grid:
        lower = Hearing(performance, [slice(0, len(performance.notes))], network).odds["staff"].argmax(1) > 0
        performance = unpedalled(performance, spans, lower)
    swing = None if hints.swing is False else find_swing(performance, bool(hints.swing))
    mark = Direction("swing", 0.0, round(swing.ratio, 1) if swing else 2.0)
    takes = [] if swing and hints.swing else [Take(performance, network, hints)]
    if swing:
        even = replace(hints, swing=True, tempo=hints.tempo or 60 / swing.beat_seconds * hints.values)
        takes.insert(0, Take(swing.even, network, even))
    if performance.grid and not (hints.time or hints.tempo or hints.swing):
        stated = as_stated(performance.notes, takes[-1].hearing.odds, performance.grid)
        yield _written([(0, with_upbeat(revalued(stated, hints), hints))], hints)
        takes[-1].given.append(stated)
    for take in takes:
        for placed in take.readings(regrouping=True):
            score = _written(placed, hints)
            yield replace(score, directions=(mark, *score.directions)) if take.hints.swing else score
            if take is not takes[-1]:  # swing that nobody asked for is one reading among the others
                break


def _revalued(placed: Sections, hints: Hints) -> Sections:
    return [(first, revalued(section, hints)) for first, section in placed]


def _written(placed: Sections, hints: Hints) -> Score:
    scores = []
    for first, section in placed:
        lines = [press - first for press in hints.beat_one if 0 <= press - first < len(section.presses)]
        own = replace(hints, upbeat=None) if first else hints
        scores.append(draft(with_barlines(section, lines), own, first=first))
    return sections.joined(scores)


class Take:
    """One hearing of a take, and what follows from it under each way of counting."""

    def __init__(
        self, performance: Performance, network: LiveModel, hints: Hints, *, whole: bool = False, opening: bool = True
    ) -> None:
        """A `whole` one is one piece, whatever its pauses. An `opening` begins where the pianist did."""
        self.hints, self._presses, self._network = hints, performance.notes, network
        self.given: list[Placed] = []  # first sections of the readings so far
        parts = [slice(0, len(self._presses))] if whole else sections.parts(performance)
        silent = sections.silences(performance)
        self.hearing = Hearing(performance, parts, network, odd=bool(hints.metre) and hints.metre not in METRES)
        self._pauses, odds = [part.start for part in parts[1:]], self.hearing.odds
        tempos = [follow_tempo(self._presses["onset_seconds"][part], odds["interval"][part]) for part in parts]
        self._tempo = Tempo(*map(np.concatenate, zip(*tempos, strict=True)))
        ticks = np.concatenate(
            [rough_ticks(self._presses[part], odds_of(odds, part), self._tempo.cut(part)) for part in parts]
        )
        lower = odds["staff"].argmax(1) > 0
        self._heard = [each for part in parts for each in stretches(self._presses, ticks, lower, part, opening)]
        starts = np.array([stretch.presses.start for stretch in self._heard])
        loose = np.interp(silent[starts], [sections.SILENT_SECONDS, sections.LONG_SECONDS], [0.3, 0.03])
        self._loose = np.where(np.isin(starts, self._pauses), loose, 1.0)
        self.evidence = Evidence(self._heard, odds, network, hints)
        self.best = self.evidence.best(self._loose)
        new = [at for at in np.flatnonzero(self._loose < 1).tolist() if self._is_another_piece(at, parts)]
        self._opening, self._edges = slice([*new, None][0]), [0, *starts[new].tolist(), len(self._presses)]

    def readings(self, *, regrouping: bool = False) -> Iterator[Sections]:
        """The readings differ in the first section, which is what a page shows.

        With `regrouping`, the bars of each are also offered in halves and pairs, unless a hint settles their length.
        """
        hints, counts = self.hints, [self.best, *self.evidence.others(self.best, self._opening, self._loose < 1)]
        # An upbeat is told in the written values. Otherwise those come last, and leave the readings as they are.
        early, late = (hints, Hints()) if hints.upbeat is not None else (Hints(), hints)
        regrouping &= not (hints.time or hints.tempo)
        waiting: list[_Candidate] = []
        while counts or waiting:
            if counts and all(each.odds < counts[0].odds for each in waiting):
                chosen = counts.pop(0)
                (_, plain), *rest = _revalued(self._placed(chosen), early)
                first = with_upbeat(plain, hints)
                waiting.append(_Candidate(chosen.odds + _UPBEAT_WEIGHT * (first.score - plain.score), first, rest))
                continue
            odds, first, rest, is_regrouped = waiting.pop(int(np.argmax([each.odds for each in waiting])))
            if any(_alike(first, other) for other in self.given):
                continue
            self.given.append(first)
            yield _revalued([(0, first), *rest], late)
            if hints.upbeat is None and not is_regrouped:
                moved, loss = other_downbeat(first)
                waiting.append(_Candidate(odds - DOWNBEAT_PRICE + DOWNBEAT_WEIGHT * loss, moved, rest))
                if regrouping:
                    waiting += [_Candidate(odds - price, other, rest, True) for price, other in regrouped(first)]

    def bar_seconds(self, chosen: Count) -> np.ndarray:
        return chosen.lengths * np.array([stretch.pulse.tick_seconds for stretch in self._heard])

    def _told(self, chosen: Count) -> tuple[Odds, np.ndarray, Tempo]:
        """The odds under this count, and each press's metre and tempo."""
        middles = [(one.presses.stop + other.presses.start) // 2 for one, other in pairwise(self._heard)]
        stretch = np.searchsorted(middles, np.arange(len(self._presses)), "right")
        ticks = np.array([bar_ticks(metre) for metre in chosen.metres])
        tempo = self._tempo._replace(quarter_seconds=self._tempo.quarter_seconds * (chosen.lengths / ticks)[stretch])
        classes = np.array([METRES.index(metre) if metre in METRES else -1 for metre in chosen.metres])[stretch]
        agreed = np.exp(self.hearing.odds["metre"][np.arange(len(classes)), classes]) > AGREED
        odds = self.hearing.told(
            classes, tempo.quarter_seconds, (chosen.lengths != ticks)[stretch] | ~agreed | (classes < 0)
        )
        odds = with_phases(odds, phases(self._heard, chosen.lengths.tolist(), self._network))
        return _across(odds, self._pauses), np.array(chosen.metres)[stretch], tempo

    def _placed(self, chosen: Count) -> Sections:
        odds, metres, tempo = self._told(chosen)
        spans = [slice(*edges) for edges in pairwise(self._edges)]
        placed = (place(self._presses[span], odds_of(odds, span), metres[span], tempo.cut(span)) for span in spans)
        return list(zip(self._edges, placed, strict=False))

    def _is_another_piece(self, stretch: int, parts: list[slice]) -> bool:
        """Whether the metre, the tempo or the key is new after the pause before this stretch."""
        after = self._pauses.index(self._heard[stretch].presses.start) + 1
        keys = [np.exp(self.hearing.odds["fifths"][part]).mean(0) for part in parts[after - 1 : after + 1]]
        seconds = self.bar_seconds(self.best)
        return bool(
            kind(self.best.metres[stretch - 1]) != kind(self.best.metres[stretch])
            or abs(np.log2(seconds[stretch] / seconds[stretch - 1])) > _OTHER_TEMPO
            or np.minimum(*keys).sum() < _OTHER_KEY
        )


def with_phases(odds: Odds, counted: np.ndarray) -> Odds:
    first = np.column_stack([np.logaddexp.reduce(counted[:, 1:], 1), counted[:, 0]])
    return odds | {"counted": counted, "first": first}


def _across(odds: Odds, pauses: list[int]) -> Odds:
    """No window has heard how long these pauses are, so any plain value will do."""
    odds = odds | {name: odds[name].copy() for name in ("interval", "ratio")}
    odds["interval"][pauses], odds["ratio"][pauses] = -9, 0
    odds["interval"][np.array(pauses, int)[:, None], length_class(np.array([24, 48, 72, 96, 144, 192]))] = -1.8
    return odds


def _alike(one: Placed, other: Placed) -> bool:
    lines = [
        np.array([not step.place.ticks for step in each.path])[each.onset_of(np.arange(len(one.presses)))]
        for each in (one, other)
    ]
    same = kind(one.path[0].place.metre) == kind(other.path[0].place.metre)
    return same and 2 * np.sum(lines[0] & lines[1]) >= _ALIKE * np.sum(lines)
