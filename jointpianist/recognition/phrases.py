"""Which takes hold a few bars, in any key."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance
from jointpianist.recognition import matching
from jointpianist.recognition.matching import Passages, Prices
from jointpianist.recognition.outline import FIGURE_NOTES, PITCH_BITS, SHAPES, changes, take_outline, transposed

PHRASE_CHORDS = 48  # of longer playing, the beginning is looked for
# A place needs this share of the phrase's worth and so many notes more, since a short phrase is nearly found anywhere.
_LEAST_FIT, _NOTES_MORE, _MOST_ASKED = 0.5, 4.0, 0.9
_MARGIN_CHORDS = 32
_PLACES = 3  # are tried in each take
_MOST_HITS = 1_500_000  # the commonest figures have no vote beyond so many
_PRICES = Prices(lacking=0.1, skipped=0.5, leap=1e3)
_PITCHES = 1 << PITCH_BITS


class Place(NamedTuple):
    take: int  # as they were given
    press: int
    seconds: float
    semitones: int  # how much higher the take has it
    fit: float  # 1 if it has every note and no other


class Phrase:
    def __init__(self, performance: Performance) -> None:
        whole = take_outline(performance)
        notes = performance.notes[: whole.chords["place"][PHRASE_CHORDS] if len(whole.chords) > PHRASE_CHORDS else None]
        self._chords, figures = take_outline(Performance(notes))
        if not len(figures):
            raise JpdError(f"too little to search for: play a few bars, with a line of {FIGURE_NOTES} pitches or more")
        self._figures = figures[np.unique(figures["code"], return_index=True)[1]]
        low, high = int(notes["pitch"].min()), int(notes["pitch"].max())
        self._compass = transposed(np.array([(1 << min(high - low + 1, 64)) - 1], np.uint64), np.array([low]))

    def find(self, figures: Iterable[np.ndarray], chords_of: Callable[[int], np.ndarray], most: int) -> list[Place]:
        """The best place in each take, the closest first. Only the likeliest takes are asked for their chords."""
        takes, semitones, anchors, rows = self._vote(figures, max(3 * most, 150))
        if not len(takes):
            return []
        length, width = len(self._chords), len(self._chords) + 2 * _MARGIN_CHORDS
        chords = {take: chords_of(take) for take in set(takes.tolist())}
        bands, indices = np.zeros((len(takes), 3, width), np.uint64), np.zeros((len(takes), 3, width), int)
        for index, (take, compass) in enumerate(zip(takes, transposed(self._compass, semitones), strict=True)):
            # What lies outside the phrase's compass is the other hand.
            keys, melody = chords[take]["keys"] & compass, chords[take]["upper"] & compass
            for part, kept in enumerate((keys, melody, keys & ~melody)):
                indices[index, part] = at = matching.band(kept, anchors[index], rows[index] + _MARGIN_CHORDS, width)
                bands[index, part] = kept[at] * (at >= 0)
        phrase = matching.passages(self._chords, np.zeros(1, int), length, matching.pitch_classes(self._chords["keys"]))
        # Followed backwards, a way ends where the phrase begins. Here a scale counts as much as any other notes.
        late = np.roll(phrase.late, -1, 1)
        phrase = Passages(phrase.keys[:, ::-1], np.ones_like(phrase.weights), late[:, ::-1], phrase.turns)
        bands = transposed(bands, -semitones[:, None, None])[:, :, ::-1]
        worth, ends = matching.follow(phrase.chosen(np.zeros(len(takes), int)), bands, _PRICES)
        fits, starts = worth / phrase.worth, indices[:, :, ::-1].reshape(len(takes), -1)[np.arange(len(takes)), ends]

        places, least = [], min(_LEAST_FIT + _NOTES_MORE / float(phrase.worth[0]), _MOST_ASKED)
        for take in np.unique(takes[fits >= least]).tolist():
            own = np.flatnonzero(takes == take)
            good = own[fits[own] >= max(fits[own].max() - 0.05, least)]
            first = good[starts[good].argmin()]
            press, seconds = chords[take][["place", "seconds"]][starts[first]].item()
            places.append(Place(take, press, round(seconds, 3), int(semitones[first]), round(float(fits[first]), 2)))
        return sorted(places, key=lambda place: -place.fit)[:most]

    def _vote(self, figures: Iterable[np.ndarray], most: int) -> tuple[np.ndarray, ...]:
        """For each place worth trying: its take, its transposition, a chord there and that of the phrase."""
        shapes = self._figures["code"] >> PITCH_BITS
        wanted = np.zeros(SHAPES, bool)
        wanted[shapes] = True
        found, among = [self._figures[:0]], 0
        for each in figures:
            found.append(each[wanted.take(each["code"] >> PITCH_BITS)])
            among += len(each)
        owners = np.repeat(np.arange(len(found)) - 1, [len(each) for each in found])
        hits = np.concatenate([each.view(np.uint64) for each in found]).view(self._figures.dtype)
        by_shape = np.argsort(hits["code"] >> PITCH_BITS, kind="stable")
        sorted_shapes = hits["code"][by_shape] >> PITCH_BITS
        first, end = (np.searchsorted(sorted_shapes, shapes, side) for side in ("left", "right"))
        voters = np.argsort(end - first, kind="stable")[: matching.MOST_FIGURES]
        voters = voters[: max(int((np.cumsum((end - first)[voters]) <= _MOST_HITS).sum()), 1)]
        counts = (end - first)[voters]

        figure = np.repeat(np.arange(len(voters)), counts)
        hit = by_shape[np.arange(len(figure)) + (first[voters] - np.cumsum(counts) + counts)[figure]]
        semitones = hits["code"][hit].astype(int) - self._figures["code"][voters][figure].astype(int)
        group = owners[hit] * 2 * _PITCHES + semitones + _PITCHES
        votes = matching.count_votes(group, figure, hits["chord"][hit], matching.rarity(counts, 20 * among))
        takes, semitones = np.divmod(votes.group, 2 * _PITCHES)
        best = matching.best_of_each(takes, votes.weight, _PLACES)
        leaders = best[changes(takes[best])]
        best = best[np.isin(takes[best], takes[leaders[np.argsort(-votes.weight[leaders], kind="stable")[:most]]])]
        rows = self._figures["chord"][voters][votes.figure[best]]
        return takes[best], semitones[best] - _PITCHES, votes.chord[best], rows
