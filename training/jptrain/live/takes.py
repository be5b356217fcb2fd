"""Examples for transcription: windows of real and simulated playing, with their labels."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jointpianist.model.features import Features
from jointpianist.model.live.played import played_features, with_hints
from jointpianist.model.live.vocabulary import FIFTHS, LENGTHS, TICKS
from jointpianist.model.written import marked_pace, written_chords
from jointpianist.music.performance import Performance
from jointpianist.music.score import Direction, Score
from jptrain.corpora.piece import Piece
from jptrain.live.arranging import ARRANGEMENTS, arranged
from jptrain.live.habits import other_lengths
from jptrain.live.labels import UNKNOWN, played_labels
from jptrain.live.pianist import likely_tempo, plain_plan, play
from jptrain.live.tunes.pieces import made_up
from jptrain.live.variations import hands, metres, textures
from jptrain.live.variations.passage import FEWEST_NOTES, like_bars

Planner = Callable[[Score, np.ndarray], np.ndarray]  # from a score and its pace to its mean expression

SHARES = {"asap": 0.35, "classics": 0.21, "polish": 0.11, "teaching": 0.07, "dcml": 0.065, "lieder": 0.07}
SHARES |= {"songs": 0.05, "hymns": 0.03, "pop909": 0.025, "chorales": 0.01, "joplin": 0.01}
MADE_UP_SHARES = (0.04, 0.25)  # of varied examples: whole windows, and short takes
OTHER_SHARE = 0.3  # for a corpus that is not listed, such as a pianist's own
_ARRANGED = {
    "lieder": (0.85, 0.03, 0.02, 0.02, 0.08),
    "songs": (0.15, 0, 0, 0.5, 0.35),
    "chorales": (0.65, 0.05, 0.03, 0.1, 0.17),
    "hymns": (0.45, 0.05, 0, 0.25, 0.25),
}
_USUALLY_ARRANGED = (0.89, 0.04, 0.02, 0.02, 0.03)
_AMATEURS = {"tunes": -0.1, "teaching": -0.3, "hymns": -0.3, "songs": -0.3}  # below 0 are the fluent players
_AS_WRITTEN = {"tunes": 0.3, "teaching": 0.3, "hymns": 0.3, "songs": 0.2}  # easy music keeps to easy keys
_Variation = Callable[[Piece, np.random.Generator], Piece | None]
_OF_PLAYING: dict[_Variation, float] = {metres.in_another_metre: 0.25, hands.hand_moved: 0.08, hands.one_hand: 0.04}
_OF_SCORES: dict[_Variation, float] = {
    textures.accompanied: 0.12,
    metres.in_another_metre: 0.08,
    textures.doubled: 0.02,
    textures.exercise: 0.007,
}
_PLANNED_VARIATIONS = 0.3  # each is played once, so its plan costs as much as a quarter of learning from it
_KEYS = np.arange(21, 109)
_MARGIN = 40  # notes of context for the features


class Passage(NamedTuple):
    performance: Performance
    labels: np.ndarray
    span: slice  # to learn from
    opens: bool  # whether that begins the piece


@dataclass
class _Source:
    piece: Piece
    labels: np.ndarray | None = None  # of a real performance
    pace: np.ndarray | None = None  # of a score that has to be played, by note
    plan: np.ndarray | None = None


class Takes:
    def __init__(
        self, pieces: Iterable[Piece], window: int, planner: Planner | None = None, varied: bool = False
    ) -> None:
        self._window, self._planner, self._varied = window, planner, varied
        corpora = defaultdict(list)
        for piece in pieces:
            if piece.score and len(piece.score.notes) >= 16:
                corpora[piece.corpus].append(piece)
        self._sources, shares = [], []
        for corpus, members in corpora.items():
            takes = Counter(piece.work for piece in members)
            sizes = np.array([len(piece.score.notes) for piece in members if piece.score])
            weights = sizes**0.6 / np.array([takes[piece.work] for piece in members]) ** 0.8
            shares.append(SHARES.get(corpus, OTHER_SHARE) * weights / weights.sum())
            self._sources += [_Source(piece) for piece in members]
        self._shares = np.concatenate(shares) / sum(map(np.sum, shares)) if shares else np.zeros(0)

    def __len__(self) -> int:
        return len(self._sources)

    def draw(self, rng: np.random.Generator, size: int, augment: bool = True) -> tuple[Features, np.ndarray]:
        """The features and labels of at most `size` key presses."""
        performance, labels, span, _ = self.passage(rng, size, augment)
        features = played_features(performance)
        if augment:
            features = _hinted(features, performance.notes[span], labels[span], rng)
        return features.cut(span), labels[span]

    def passage(self, rng: np.random.Generator, size: int, augment: bool) -> Passage:
        """Playing with its labels. Less than a window is drawn as a short take."""
        short = size < self._window
        source = self._sources[rng.choice(len(self._sources), p=self._shares)]
        piece = None
        if augment and self._varied:
            piece = made_up(rng) if rng.random() < MADE_UP_SHARES[short] else self._variation(source.piece, size, rng)
        source = _Source(piece) if piece else source
        amateur = 0.0 if source.piece.performance else max(rng.uniform(_AMATEURS.get(source.piece.corpus, -1), 1), 0)
        if source.piece.performance:
            performance, labels, opens = self._real(source, size, rng, augment)
        else:
            performance, labels, opens = self._played(source, size, amateur, rng, bool(piece))
        if augment:
            performance = other_lengths(performance, labels["staff"], amateur, rng)
            if rng.random() < 0.06:
                performance, labels = restarted(performance, labels, rng)
            # Bach writes F sharp major; later composers nearly always G flat.
            side = 1 if "Bach" in source.piece.composer else -1
            moved = rng.random() > _AS_WRITTEN.get(source.piece.corpus, 0)
            performance, labels = _on_another_day(performance, labels, side * moved, rng)
        if short and augment and rng.random() < 0.12:
            size = int(rng.integers(min(6, size), size + 1))
        spare = max(len(labels) - size, 0)
        start = 0 if rng.random() < (0.7 if short else 0.3) else int(rng.integers(spare + 1))
        if short or (augment and rng.random() < 0.2):  # as live, where nothing follows the window
            performance = Performance(performance.notes[: start + size], performance.pedals)
        opens &= not start and (not piece or piece.corpus == "tunes")
        return Passage(performance, labels[: len(performance.notes)], slice(start, start + size), opens)

    def _span(self, count: int, size: int, rng: np.random.Generator) -> slice:
        """Beginnings are drawn more often than their share, as every take has one."""
        spare = max(count - size, 0)
        opening = rng.random() < (0.2 if size < self._window else 0.06)
        start = 0 if opening else int(np.clip(rng.integers(-size // 4, spare + size // 4), 0, spare))
        return slice(start, start + size)

    def _variation(self, piece: Piece, size: int, rng: np.random.Generator) -> Piece | None:
        """A passage of it, changed in one of the ways that suit it; more often, None."""
        assert piece.score
        shares = _OF_PLAYING if piece.performance else _OF_SCORES
        choice = np.searchsorted(np.cumsum(list(shares.values())), rng.random())
        if choice == len(shares) or not piece.engraved:
            return None
        bars = piece.score.notes["bar"][self._span(len(piece.score.notes), size + 3 * _MARGIN, rng)]
        passage = like_bars(piece, bars[0], bars[-1])
        if not passage or (piece.performance and len(passage.played) < 2 * FEWEST_NOTES):
            return None
        varied = list(shares)[choice](passage, rng)
        if not varied or (piece.performance and len(varied.played) < FEWEST_NOTES):
            return None
        assert varied.score
        if not np.isin(varied.score.notes["pitch"], _KEYS).all():
            return None
        return replace(
            varied, score=replace(varied.score, directions=(Direction("tempo", 0, likely_tempo(piece.score)),))
        )

    def _real(
        self, source: _Source, size: int, rng: np.random.Generator, augment: bool
    ) -> tuple[Performance, np.ndarray, bool]:
        assert source.piece.performance
        if source.labels is None:
            source.labels = played_labels(source.piece)
        performance, labels = source.piece.performance, source.labels
        span = self._span(len(labels), size + _MARGIN, rng)
        notes, labels = performance.notes[span].copy(), labels[span].copy()
        pedals = performance.pedals[
            slice(*np.searchsorted(performance.pedals["seconds"], notes["onset_seconds"][[0, -1]] + [-3, 1]))
        ].copy()
        if augment:
            _warp(notes, pedals, 0.12 if source.piece.engraved else 0.2, rng)
            pedals = pedals[:0] if rng.random() < 0.15 else pedals
        return Performance(notes, pedals), labels, not span.start

    def _played(
        self, source: _Source, size: int, amateur: float, rng: np.random.Generator, whole: bool
    ) -> tuple[Performance, np.ndarray, bool]:
        piece = source.piece
        assert piece.score
        if source.pace is None:
            pace = marked_pace(piece.score, likely_tempo(piece.score))
            if self._planner and (not whole or rng.random() < _PLANNED_VARIATIONS):
                source.plan = self._planner(piece.score, pace).astype(np.float32)
            source.pace = pace[written_chords(piece.score)[2]]
        kind = "whole" if whole else rng.choice(ARRANGEMENTS, p=_ARRANGED.get(piece.corpus, _USUALLY_ARRANGED))
        score, kept = arranged(piece.score, kind, rng)
        if len(kept) < 48:
            score, kept = arranged(piece.score, "whole", rng)
        kept = kept[span := self._span(len(kept), size + _MARGIN, rng)]
        score = replace(score, notes=score.notes[span])
        pace = chord_pace(score, source.pace[kept])
        plan = (
            source.plan[kept] if source.plan is not None and (whole or rng.random() > 0.2) else plain_plan(score, rng)
        )
        piece = play(replace(piece, score=score), pace, plan, rng, amateur)
        assert piece.performance
        return piece.performance, played_labels(piece), not span.start


def chord_pace(score: Score, by_note: np.ndarray) -> np.ndarray:
    return by_note[np.unique(written_chords(score)[2], return_index=True)[1]]


def restarted(performance: Performance, labels: np.ndarray, rng: np.random.Generator) -> tuple[Performance, np.ndarray]:
    """The player stops, and goes back to the start of a bar."""
    notes, moves = performance.notes, np.flatnonzero(labels["interval"] > 0)
    bar_starts = moves[labels["downbeat"][moves] == 1]
    back = int(rng.choice(bar_starts)) if len(bar_starts) else len(notes)
    stops = moves[moves > back][:12]
    if not len(stops):
        return performance, labels
    stop = int(rng.choice(stops))
    again, pedals = notes[back:].copy(), performance.pedals.copy()
    stopped = notes["onset_seconds"][stop]
    delay = stopped - again["onset_seconds"][0] + rng.uniform(0.3, 2)
    again["onset_seconds"] += delay
    again["release_seconds"] += delay
    pedals["seconds"][pedals["seconds"] > stopped] += delay
    labels = np.concatenate([labels[:stop], labels[back:]])
    labels["interval"][stop] = labels["ratio"][stop] = UNKNOWN
    return Performance(np.concatenate([notes[:stop], again]), pedals), labels


def _hinted(features: Features, presses: np.ndarray, labels: np.ndarray, rng: np.random.Generator) -> Features:
    """Often the model is told the metre and roughly the tempo, as it is once they have been decided, or one of them."""
    quarters = LENGTHS[np.maximum(labels["interval"], 0)].sum() / TICKS
    seconds, chance = np.ptp(presses["onset_seconds"]), rng.random()
    period = seconds / quarters * rng.lognormal(0, 0.1) if quarters > 0 and seconds > 0 and chance < 0.4 else None
    metres = np.unique(labels["metre"][labels["metre"] >= 0])
    return with_hints(features, int(metres[0]) if len(metres) == 1 and 0.04 < chance < 0.44 else UNKNOWN, period)


def _warp(notes: np.ndarray, pedals: np.ndarray, most: float, rng: np.random.Generator) -> None:
    """Another tempo, which drifts and sometimes hesitates. In place."""
    posts = np.arange(notes["onset_seconds"][0] - 4, notes["release_seconds"].max() + 4, 0.25)
    slow = np.interp(np.arange(len(posts)) / 6, np.arange(len(posts)), rng.normal(0, rng.uniform(0, most), len(posts)))
    warped = np.cumsum(0.25 * np.exp(slow + rng.normal(0.05, 0.18)))
    chords = notes["onset_seconds"][1:][np.diff(notes["onset_seconds"]) > 0.1] - 0.05
    pauses = chords[rng.random(len(chords)) < rng.uniform(-0.08, 0.04)]
    lost = np.append(0, np.cumsum(rng.lognormal(np.log(0.3), 0.7, len(pauses))))
    for times in (notes["onset_seconds"], notes["release_seconds"], pedals["seconds"]):
        times[:] = np.interp(times, posts, warped) + lost[np.searchsorted(pauses, times)]


def _on_another_day(
    performance: Performance, labels: np.ndarray, side: int, rng: np.random.Generator
) -> tuple[Performance, np.ndarray]:
    """In another key, on a keyboard with another touch or none. Six accidentals are sharps if `side` is 1.

    With a `side` of 0 the key stays.
    """
    notes, labels = performance.notes.copy(), labels.copy()
    gain = 0 if rng.random() < 0.03 else rng.uniform(0.7, 1.25)
    notes["velocity"] = np.clip(64 + (notes["velocity"] - 64) * gain + rng.normal(2, 8), 1, 127)
    known = labels["fifths"] >= 0
    if side and known.any():
        fifths = labels["fifths"][known] + FIFTHS.start
        usual = int(np.median(fifths))
        keys = np.arange(-6, 7)
        semitones = (7 * (keys - usual) + 6) % 12 - 6
        odds = np.exp(-((semitones / 6) ** 2)) * (keys != -6 * side)
        chosen = rng.choice(len(keys), p=odds / odds.sum())
        if semitones[chosen]:
            moved = fifths + keys[chosen] - usual
            notes["pitch"] = np.clip(notes["pitch"] + semitones[chosen], 0, 127)
            labels["fifths"][known] = (
                np.where(np.abs(moved) > 5, side * ((side * moved + 5) % 12 - 5), moved) - FIFTHS.start
            )
    return Performance(notes, performance.pedals), labels
