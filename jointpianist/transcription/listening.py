"""How a `live` model drafts a take while it is played, a window at a time."""

from dataclasses import replace
from itertools import islice

import numpy as np

from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.played import played_features, with_hints
from jointpianist.model.live.vocabulary import METRES, TICKS, bar_ticks
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.transcription.counting import phases, stretches
from jointpianist.transcription.decoding.corrections import revalued, shifted, with_barlines
from jointpianist.transcription.decoding.draft import draft
from jointpianist.transcription.decoding.lattice import Place
from jointpianist.transcription.decoding.placing import Placed, place, rough_ticks
from jointpianist.transcription.decoding.tempo import follow_tempo
from jointpianist.transcription.hearing import as_odds, hear_windows, odds_of
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.readings import Take, with_phases
from jointpianist.transcription.swing import find_swing

RECOUNT_NOTES = 128  # from one look at the metre to the next
_SURE = 2.0  # log odds against the count that holds
_LOOK_BACK = 64  # settled notes that the tempo and the counter still hear


class Listener:
    """Until a bar is settled, each window is read as a whole take is. After that the count holds, with a look now
    and then at whether the music has changed."""

    def __init__(self, network: LiveModel, hints: Hints) -> None:
        self._network, self._hints = network, hints
        self._metre, self._quarter_seconds, self._counted, self._doubted = METRES[0], 0.5, 0, False
        self._places: dict[int, tuple[Place, int]] = {}  # each press's as decoded, and its ticks as corrected

    def __call__(self, window: Performance, first: int, skip: int, fifths: int | None, pickup: bool) -> Score:
        hints = self._hints
        if hints.swing and (swing := find_swing(window, asked=True)):
            window, hints = swing.even, replace(hints, tempo=hints.tempo or 60 / swing.beat_seconds * hints.values)
        if fifths is None:
            placed = self._begin(window, hints)
            self._counted = first + len(window.notes)
        else:
            known = self._places.get(first + skip)
            placed = revalued(self._go_on(window, first, skip, hints, known[0] if known else None), hints)
            placed = shifted(placed, {0: known[1]}) if known else placed
        lines = [press - first - skip for press in hints.beat_one if skip <= press - first < len(window.notes)]
        placed = with_barlines(placed, lines) if fifths is None else shifted(placed, _anchors(placed, lines))
        steps = placed.onset_of(placed.roles.goal).tolist()
        self._places = {
            press: (placed.decoded[step].place, placed.path[step].place.ticks)
            for press, step in enumerate(steps, first + skip)
        }
        return draft(placed, hints, pickup=pickup, fifths=fifths)

    def _begin(self, window: Performance, hints: Hints) -> Placed:
        take = Take(window, self._network, hints, whole=True)
        *_, ((_, placed),) = islice(take.readings(), hints.reading)
        assert placed.onsets.tempo
        self._metre, self._quarter_seconds = (
            placed.decoded[-1].place.metre,
            float(placed.onsets.tempo.quarter_seconds[-1]),
        )
        return placed

    def _go_on(self, window: Performance, first: int, skip: int, hints: Hints, start: Place | None) -> Placed:
        if first + len(window.notes) >= self._counted + RECOUNT_NOTES and hints.reading == 1 and not hints.beat_one:
            self._counted = first + len(window.notes)
            self._recount(Take(window, self._network, hints, whole=True, opening=not first))
        metre = METRES.index(self._metre) if self._metre in METRES else -1
        features = with_hints(played_features(window), metre, self._quarter_seconds)
        past = max(skip - _LOOK_BACK, 0)
        presses, odds = window.notes[past:], as_odds(hear_windows([features], self._network)[0][past:])
        lower, whole = odds["staff"].argmax(1) > 0, slice(0, len(presses))
        tempo = follow_tempo(presses["onset_seconds"], odds["interval"])
        heard = stretches(presses, rough_ticks(presses, odds, tempo), lower, whole, not first + past)
        odds = with_phases(odds, phases(heard, [bar_ticks(self._metre)] * len(heard), self._network))
        self._quarter_seconds = TICKS * heard[-1].pulse.tick_seconds
        still_open, metres = slice(skip - past, None), np.tile(self._metre, (len(window.notes) - skip, 1))
        return place(presses[still_open], odds_of(odds, still_open), metres, tempo.cut(still_open), start)

    def _recount(self, take: Take) -> None:
        """Another metre or bar is taken up once two looks in a row have been sure of it."""
        metre, seconds = take.best.metres[-1], take.bar_seconds(take.best)[-1]
        own = self._quarter_seconds * bar_ticks(self._metre) / TICKS
        doubted = take.evidence.against(self._metre, own) > _SURE
        if doubted and self._doubted:
            self._metre, self._quarter_seconds = metre, seconds * TICKS / bar_ticks(metre)
        self._doubted = doubted and not self._doubted


def _anchors(placed: Placed, presses: list[int]) -> dict[int, int]:
    """The first open chord stays where the settled bars left it."""
    onsets = placed.onset_of(placed.roles.goal[presses]).tolist()
    return {0: placed.path[0].place.ticks} | dict.fromkeys(filter(None, onsets), 0)
