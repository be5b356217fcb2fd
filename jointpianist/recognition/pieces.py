"""Which of many scores a take is of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jointpianist.recognition import matching
from jointpianist.recognition.matching import Passages, Prices, Votes
from jointpianist.recognition.outline import Outline, changes

PASSAGE_CHORDS, MOST_PASSAGES = 32, 12  # a longer take is sampled
_MARGIN_CHORDS = 28  # how far from the voted place a passage may lie
_COMMONEST = 400  # a figure that occurs more often in the scores has no vote
_MOST_SCORES = 3  # are tried
_PRICES = Prices(lacking=0.35, skipped=0.8, leap=4.0)

LEAST_FIT = 0.4  # of a passage's worth, for it to count as part of a score
LEAST_SHARE = 0.3  # of the take's passages
# Of a take's evidence times its share: about as many single notes that nothing before them gives away.
# A tune of a few bars has no more to give than a part of its chords.
LEAST_EVIDENCE, _LEAST_FOR_A_TUNE, _EVIDENCE_A_CHORD = 11.0, 5.0, 0.3


class Match(NamedTuple):
    score: int  # its place in the repertoire
    evidence: float  # comparable between scores, for one take
    share: float
    bar_index: int | None  # where the take ends, if it ends in this score


class Repertoire:
    def __init__(self, scores: Sequence[Outline]) -> None:
        self._chords = [score.chords for score in scores]
        self._starts = np.cumsum([0, *map(len, self._chords)])
        figures = [
            score.figures["code"].astype(np.int64) << 32 | score.figures["chord"] + start
            for score, start in zip(scores, self._starts, strict=False)
        ]
        self._figures = np.concatenate([np.zeros(0, np.int64), *figures])
        self._figures.sort()
        self._owners = np.repeat(np.arange(len(scores), dtype=np.int32), np.diff(self._starts))

    def recognise(self, take: Outline) -> Match | None:
        """None unless it is sure: a wrong name is worse than none."""
        sure = filter(self._is_sure, self.matches(take))
        return max(sure, key=lambda match: (match.evidence, -match.score), default=None)

    def matches(self, take: Outline) -> list[Match]:
        """With the few scores that share the most figures with it."""
        if not len(take.figures) or not len(self._figures):
            return []
        count = -(-len(take.chords) // PASSAGE_CHORDS)
        length = len(take.chords) // count
        starts = np.linspace(0, len(take.chords) - length, min(count, MOST_PASSAGES)).astype(int)
        votes, rows = self._vote(take.figures, starts, length)
        if not len(votes.group):
            return []
        played = matching.passages(take.chords, starts, length, matching.pitch_classes(take.chords["keys"]))
        scores, passages = np.divmod(votes.group, MOST_PASSAGES)
        worth, bars = self._try(played.chosen(passages), scores, votes.chord, rows[votes.figure])
        best = matching.best_of_each(votes.group, worth.round(1), 1)
        best = best[worth[best] >= LEAST_FIT * played.worth[passages[best]]]
        matches = []
        for score in np.unique(scores[best]).tolist():
            own = best[scores[best] == score]
            found = played.chosen(passages[own])
            evidence = _novelty(found) @ np.maximum(found.proof * worth[own] / found.worth - _PRICES.leap, 0)
            bar = int(bars[own[-1]]) if passages[own[-1]] == len(starts) - 1 else None
            matches.append(Match(score, float(evidence), len(own) / len(starts), bar))
        return matches

    def _is_sure(self, match: Match) -> bool:
        least = min(max(_EVIDENCE_A_CHORD * len(self._chords[match.score]), _LEAST_FOR_A_TUNE), LEAST_EVIDENCE)
        return match.share >= LEAST_SHARE and match.evidence * match.share >= least

    def _vote(self, figures: np.ndarray, starts: np.ndarray, length: int) -> tuple[Votes, np.ndarray]:
        """The likeliest places of each passage in the likeliest scores; and each figure's chord in its passage."""
        passage = np.searchsorted(starts, figures["chord"], "right") - 1
        rows, codes = figures["chord"] - starts[passage], figures["code"].astype(np.int64)
        inside = np.flatnonzero(rows < length)
        chosen = inside[np.unique(passage[inside] << 32 | codes[inside], return_index=True)[1]]
        first, end = (np.searchsorted(self._figures, codes[chosen] + step << 32) for step in (0, 1))
        counts = end - first
        rarest = np.argsort(counts, kind="stable")
        rarest = rarest[(counts[rarest] > 0) & (counts[rarest] <= _COMMONEST)][: matching.MOST_FIGURES]
        first, counts, voters = first[rarest], counts[rarest], chosen[rarest]

        figure = np.repeat(np.arange(len(voters)), counts)
        chord = self._figures[np.arange(len(figure)) + (first - np.cumsum(counts) + counts)[figure]] & 0xFFFFFFFF
        score, weights = self._owners[chord], matching.rarity(counts, len(self._figures))
        # Only the scores that have the most figures anywhere are worth counting by place.
        once = changes(figure << 32 | score)
        shared = np.bincount(score[once], weights[figure[once]], len(self._chords))
        kept = (shared >= max(shared.max() / 3, 1e-9))[score]
        figure, score, chord = figure[kept], score[kept], chord[kept]
        group = score * MOST_PASSAGES + passage[voters][figure]
        votes = matching.count_votes(group, figure, chord - self._starts[score], weights)

        best = matching.best_of_each(votes.group, votes.weight, 1)
        totals = np.bincount(votes.group[best] // MOST_PASSAGES, votes.weight[best], len(self._chords))
        least = max(totals.max() / 2, 0.04 * len(chosen) * float(matching.rarity(np.array(5), len(self._figures))))
        likeliest = [score for score in np.argsort(-totals, kind="stable")[:_MOST_SCORES] if totals[score] >= least]
        best = matching.best_of_each(votes.group, votes.weight, 2)
        best = best[np.isin(votes.group[best] // MOST_PASSAGES, likeliest)]
        return Votes(*(each[best] for each in votes)), rows[voters]

    def _try(
        self, played: Passages, scores: np.ndarray, anchors: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What each passage is worth at its place, with both hands or either; and the bar in which it ends."""
        width = played.keys.shape[1] + 2 * _MARGIN_CHORDS
        bands, bars = np.zeros((len(scores), 3, width), np.uint64), np.zeros((len(scores), 3, width), int)
        hands = {score: _hands(self._chords[score]) for score in set(scores.tolist())}
        for index, (score, anchor, row) in enumerate(zip(scores, anchors, rows, strict=True)):
            for hand, keys in enumerate(hands[score]):
                at = matching.band(keys, anchor, row + _MARGIN_CHORDS, width)
                bands[index, hand], bars[index, hand] = keys[at] * (at >= 0), self._chords[score]["place"][at]
        worth, ends = matching.follow(played, bands, _PRICES)
        return worth, bars.reshape(len(scores), -1)[np.arange(len(scores)), ends]


def _hands(chords: np.ndarray) -> list[np.ndarray]:
    return [chords["keys"], chords["upper"], chords["keys"] & ~chords["upper"]]


def _novelty(played: Passages) -> np.ndarray:
    """The share of each passage that the earlier ones do not have: ten tries at one bar prove no more than one."""
    first = np.zeros(played.turns.size, bool)
    first[np.unique(played.turns, return_index=True)[1]] = True
    within = ~np.tril(played.turns[:, :, None] == played.turns[:, None, :], -1).any(2)
    return first.reshape(played.turns.shape).sum(1) / within.sum(1)
