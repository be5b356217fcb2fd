"""Finding a passage in other music: shared figures vote for places, and each is then tried chord by chord."""

from typing import NamedTuple

import numpy as np

from jointpianist.recognition.outline import changes

MOST_FIGURES = 1 << 12  # of the playing, in one vote
_STRETCH_BITS, _FIGURE_BITS, _CELL_BITS = 6, 12, 14  # votes are counted by stretches of 64 chords

# What a chord is worth, in single notes that are right. A chord's later notes follow from its first, so they add less.
_WORTH = np.array([0, 1, 1.7, 2.2, 2.6, 2.9, 3.1, 3.3], np.float32)
_WRONG, _STRAY, _SPLIT = 1.0, 0.6, 0.6  # a chord with no right note; each other key; a chord's late part
_PREDICTABLE = 0.3  # the weight of a chord that the playing before it gives away
_MOST = len(_WORTH) - 1
_NEVER = np.float32(-1e4)


class Prices(NamedTuple):
    lacking: float  # each note of a chord that was not played
    skipped: float  # each chord that was passed over
    leap: float  # going on from anywhere else


class Votes(NamedTuple):
    """One for each stretch that has more than those beside it."""

    group: np.ndarray
    weight: np.ndarray
    figure: np.ndarray  # the first that voted for it
    chord: np.ndarray  # where that one lies


def count_votes(group: np.ndarray, figure: np.ndarray, chord: np.ndarray, weights: np.ndarray) -> Votes:
    """Played figure `figure[i]` occurs at `chord[i]` of the music `group[i]`. It has one vote in each stretch.

    Number the figures from the rarest, since that one says best where in a stretch the playing lies.
    """
    cell = group.astype(np.int64) << _CELL_BITS | chord >> _STRETCH_BITS
    hits = np.sort((cell << _FIGURE_BITS | figure) << _STRETCH_BITS | chord & (1 << _STRETCH_BITS) - 1)
    hits = hits[changes(hits >> _STRETCH_BITS)]
    cell, figure = hits >> _STRETCH_BITS + _FIGURE_BITS, hits >> _STRETCH_BITS & MOST_FIGURES - 1
    firsts = np.flatnonzero(changes(cell))
    own, cell = np.add.reduceat(weights[figure], firsts) if len(hits) else np.zeros(0), cell[firsts]
    before, after, adjoins = np.zeros_like(own), np.zeros_like(own), np.diff(cell) == 1
    before[1:], after[:-1] = own[:-1] * adjoins, own[1:] * adjoins
    peaks = (own > before) & (own >= after)
    firsts, cell = firsts[peaks], cell[peaks]
    chord = (cell & (1 << _CELL_BITS) - 1) << _STRETCH_BITS | hits[firsts] & (1 << _STRETCH_BITS) - 1
    return Votes(cell >> _CELL_BITS, (own + np.maximum(before, after) / 2)[peaks], figure[firsts], chord)


def best_of_each(group: np.ndarray, weight: np.ndarray, most: int) -> np.ndarray:
    """The indices of each group's heaviest, in the order of the groups. Of equals, the earlier."""
    order = np.lexsort((-weight, group))
    return order[np.arange(len(order)) - np.searchsorted(group[order], group[order]) < most]


def rarity(occurrences: np.ndarray, among: int) -> np.ndarray:
    """What a figure's vote weighs."""
    return np.log1p(max(among / 200, 20) / np.maximum(occurrences, 1))


class Passages(NamedTuple):
    """Stretches of playing, each (passages, chords)."""

    keys: np.ndarray
    weights: np.ndarray  # how much each chord tells
    late: np.ndarray  # whether it may be the rest of the chord before
    turns: np.ndarray  # a number for the pitch classes of each chord with the two before it

    @property
    def worth(self) -> np.ndarray:
        """Of each passage, if every note were found."""
        return (self.weights * _WORTH[np.bitwise_count(self.keys).clip(max=_MOST)]).sum(1)

    @property
    def proof(self) -> np.ndarray:
        """Likewise, as a sign of one piece and no other. Doubled notes add nothing, and patterns very little."""
        return (self.weights**2 * _WORTH[np.bitwise_count(self.turns >> 24).clip(max=_MOST)]).sum(1)

    def chosen(self, which: np.ndarray) -> "Passages":
        return Passages(*(each[which] for each in self))


def passages(chords: np.ndarray, starts: np.ndarray, length: int, classes: np.ndarray) -> Passages:
    """Scales, broken chords, trills and Alberti basses are in every other piece, so they tell little.

    `classes` are the pitch classes of all the chords, as `pitch_classes` gives them.
    """
    at = starts[:, None] + np.arange(length)
    keys = chords["keys"][at]
    now, last, earlier = (classes[(at - back).clip(0)] for back in range(3))
    turns = now << 24 | last << 12 | earlier
    heard = np.tril(turns[:, :, None] == turns[:, None, :], -1).any(2)

    def by_step(lower: np.ndarray, higher: np.ndarray) -> np.ndarray:
        above = lower << 1 | lower << 2
        return (higher & ~(above | above >> 12) == 0) & (np.bitwise_count(higher) <= 2)

    in_scale = by_step(earlier, last) & by_step(last, now) | by_step(last, earlier) & by_step(now, last)
    gaps = chords["seconds"][at] - chords["seconds"][(at - 1).clip(0)]
    soon = gaps < np.sort(gaps)[:, [3 * length // 4]] / 2
    late = soon & (keys & chords["keys"][(at - 1).clip(0)] == 0)
    return Passages(keys, np.where(heard | in_scale, _PREDICTABLE, 1).astype(np.float32), late, turns)


def pitch_classes(keys: np.ndarray) -> np.ndarray:
    """Twelve bits for each chord, from G sharp up. They are right for the pitches from 32 to 95."""
    classes = np.zeros(len(keys), np.int64)
    keys = keys >> np.uint64(32) | keys << np.uint64(32)
    for octave in range(6):
        classes |= (keys >> np.uint64(12 * octave) & np.uint64(0xFFF)).astype(np.int64)
    return classes


def follow(played: Passages, bands: np.ndarray, prices: Prices) -> tuple[np.ndarray, np.ndarray]:
    """What the best way of each passage through its bands is worth, and the chord at which it ends.

    `bands` is the keys of the other music, (passages, parts, chords), with 0 past its ends. A way may begin and end
    anywhere, and may leap within the bands. Its end counts through the parts.
    """
    count, parts, width = bands.shape
    written = np.pad(bands, ((0, 0), (0, 0), (3, 0))).reshape(count, -1)  # no step leads from one part into the next
    sizes = np.bitwise_count(written).clip(max=_MOST)
    right, struck, held = np.ogrid[: _MOST + 1, : _MOST + 1, : _MOST + 1]
    worth = _WORTH[right] - _STRAY * (struck - right) - prices.lacking * (held - right).clip(max=3)
    worth = np.where(right > 0, np.maximum(worth, -_WRONG), -_WRONG).astype(np.float32).ravel()
    outside = np.where(written == 0, _NEVER, np.float32(0))

    ways = np.full(written.shape, _NEVER)
    best, ends, each = np.zeros(count, np.float32), np.zeros(count, int), np.arange(count)
    for keys, weight, late in zip(played.keys.T, played.weights.T, played.late.T, strict=True):
        keys, weight = keys[:, None], weight[:, None]
        size, shared = np.bitwise_count(keys).clip(max=_MOST), np.bitwise_count(written & keys).clip(max=_MOST)
        gain = worth.take((shared.astype(np.uint16) * (_MOST + 1) + size) * (_MOST + 1) + sizes) * weight
        staying = ways + np.where(shared == size, (late[:, None] * np.float32(_SPLIT + 0.2) - 0.2), -_WRONG) * weight
        arriving = np.maximum(
            np.maximum(ways[:, 2:-1], ways[:, 1:-2] - prices.skipped), ways[:, :-3] - 2 * prices.skipped
        )
        gain[:, 3:] += np.maximum(arriving, np.maximum(best - prices.leap, 0)[:, None])
        ways = np.maximum(gain, staying) + outside
        end = ways.argmax(1)
        ends = np.where(ways[each, end] > best, end, ends)
        best = np.maximum(best, ways[each, end])
    part, chord = np.divmod(ends, width + 3)
    return best, (part * width + chord - 3).clip(0, parts * width - 1)


def band(keys: np.ndarray, anchor: int, before: int, width: int) -> np.ndarray:
    """The indices of `width` chords that have keys, `before` of them ahead of the anchor; -1 where there is none."""
    low = max(anchor - 16 * width, 0)
    sounding = low + np.flatnonzero(keys[low : anchor + 16 * width])
    first = max(int(np.searchsorted(sounding, anchor)) - before, 0)
    indices, found = np.full(width, -1), sounding[first : first + width]
    indices[: len(found)] = found
    return indices
