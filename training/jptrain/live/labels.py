"""What the score decoder should say of each key press."""

import numpy as np

from jointpianist.model.live.vocabulary import (
    DEGREES,
    FIFTHS,
    METRES,
    MOST_ONSETS,
    PHASES,
    SCORE_HEADS,
    TICKS,
    Role,
    length_class,
    ratio_table,
    usual_metre,
)
from jointpianist.model.written import written_chords
from jointpianist.music.score import Mark, Score
from jointpianist.rendering.expression import chord_seconds
from jptrain.corpora.piece import Piece

UNKNOWN = -1
LABELS = np.dtype([(name, "i2") for name in SCORE_HEADS])
ORNAMENTED = Mark.TRILL | Mark.MORDENT | Mark.INVERTED_MORDENT | Mark.TURN | Mark.INVERTED_TURN
_STRAY_SECONDS = 0.6  # a note this far from the rest of its chord is a fault of the alignment
_SLIP_SECONDS = 0.15  # an unwritten note this near a chord is part of it
_RATIOS = ratio_table()


def played_labels(piece: Piece) -> np.ndarray:
    """One row for each key press of a piece that has both a score and a performance."""
    assert piece.score
    assert piece.performance
    score, presses = piece.score, piece.performance.notes
    seconds = presses["onset_seconds"]
    if score.notes["grace"][piece.written].all():  # as in a passage cut from a cadenza
        return np.full(len(presses), UNKNOWN, LABELS)
    times, _ = chord_seconds(score, seconds[piece.played], piece.written)
    chord = written_chords(score)[2]
    near = np.abs(seconds[piece.played] - times[chord[piece.written]]) < _STRAY_SECONDS
    partner = np.full(len(presses), UNKNOWN)
    partner[piece.played[near]] = piece.written[near]
    paired = partner >= 0
    of_notes, onset, end = _written_labels(score)
    labels = np.full(len(presses), UNKNOWN, LABELS)
    labels[paired] = of_notes[partner[paired]]
    main = labels["role"] == Role.NOTE
    if main.sum() < 2:
        return labels
    own = onset[partner]
    reached = np.maximum.accumulate(np.where(main, own, own[main][0]))
    anchors = np.flatnonzero(main & (own == reached))
    following = anchors[np.minimum(np.searchsorted(anchors, np.arange(len(presses))), len(anchors) - 1)]
    latest = anchors[np.maximum(np.searchsorted(anchors, np.arange(len(presses)), "right") - 1, 0)]
    ahead, behind = np.abs(seconds[following] - seconds), np.abs(seconds - seconds[latest])
    ornament = ~paired & _in_ornament(piece, times)
    slip = ~paired & ~ornament
    joins_next = np.where(slip, ahead < behind, (labels["role"] == Role.GRACE) & (own >= reached[following]))
    ticks = np.maximum.accumulate(np.where(joins_next, reached[following], reached))
    leader = np.where(ticks > reached, following, latest)  # the note whose place in the bar this one shares
    for name in ("metre", "downbeat", "eighth", "tick", "phase", "fifths"):
        labels[name] = labels[name][leader]
    places, index = np.unique(ticks, return_inverse=True)
    labels["role"][main & (own < ticks) & (own == places[np.maximum(index - 1, 0)])] = Role.LATE
    labels["role"][ornament], labels["role"][slip] = Role.ORNAMENT, Role.SLIP
    _label_intervals(labels, ticks)
    later = np.minimum(np.searchsorted(places, end[partner]), len(places) - 1)
    lasts = later - np.searchsorted(places, own)
    labels["ends"][main] = np.where((places[later] == end[partner]) & (lasts <= MOST_ONSETS), lasts, 0)[main]
    _forget_unwritten(labels, slip, np.minimum(ahead, behind) > _SLIP_SECONDS)
    if not piece.engraved:
        for name in ("value", "ends", "voice", "staccato"):
            labels[name] = UNKNOWN
    return labels


def score_labels(score: Score) -> np.ndarray:
    """One row for each written note, for the reconstruction of a masked score."""
    labels, onset, _ = _written_labels(score)
    _label_intervals(labels, onset)
    return labels


def _written_labels(score: Score) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What can be said of each written note by itself, and the ticks at which it starts and ends."""
    notes, bars = score.notes, score.bars
    usual = [usual_metre(*time) for time in bars[["beats", "unit"]].tolist()]
    metre = np.array([METRES.index(time) if time in METRES else UNKNOWN for time, _ in usual])
    scale = TICKS * np.array([factor for _, factor in usual])
    full, length = 4 * bars["beats"] / bars["unit"] * scale, bars["length_quarters"] * scale
    short = length < full - 0.1
    completes = short & np.append(True, np.abs(length[1:] + length[:-1] - full[1:]) < 0.1)
    regular = (length < full + 0.1) & (~short | completes | np.append(completes[1:], True))
    bar = notes["bar"]
    inside = (notes["onset_quarters"] - bars["start_quarters"][bar]) * scale[bar]
    onset = (np.cumsum(length) - length)[bar] + inside
    position = (inside + np.where(completes, full - length, 0)[bar]).round().astype(int) % full[bar].round()
    value = notes["value_quarters"] * scale[bar]
    labels = np.full(len(notes), UNKNOWN, LABELS)
    counted = {
        "metre": metre[bar],
        "downbeat": position == 0,
        "eighth": np.where(metre[bar] >= 0, position // (TICKS // 2), UNKNOWN),
        "tick": position % TICKS,
        "phase": position * PHASES // full[bar].round(),
    }
    for name, values in counted.items():
        labels[name] = np.where(regular[bar], values, UNKNOWN)
    labels["value"], labels["staff"], labels["voice"] = length_class(value), notes["staff"] - 1, notes["voice"] > 1
    labels["role"] = np.where(notes["grace"] > 0, Role.GRACE, Role.NOTE)
    degree = notes["spelling"] - bars["fifths"][bar] - DEGREES.start
    labels["degree"] = np.where((degree >= 0) & (degree < len(DEGREES)), degree, UNKNOWN)
    labels["fifths"] = bars["fifths"][bar] - FIFTHS.start
    labels["staccato"] = (notes["marks"] & (Mark.STACCATO | Mark.STACCATISSIMO)) > 0
    labels["trill"] = (notes["marks"] & Mark.TRILL) > 0
    return labels, onset.round().astype(int), (onset + value).round().astype(int)


def _label_intervals(labels: np.ndarray, ticks: np.ndarray) -> None:
    labels["interval"] = length_class(np.diff(ticks, prepend=ticks[0]))
    moves = np.flatnonzero(labels["interval"] > 0)
    labels["ratio"][moves[1:]] = _RATIOS[labels["interval"][moves[1:]], labels["interval"][moves[:-1]]]
    labels["interval"][0] = UNKNOWN


def _in_ornament(piece: Piece, chord_times: np.ndarray) -> np.ndarray:
    """Whether each key press is near an ornament sign, in pitch and time."""
    assert piece.score
    assert piece.performance
    notes, presses = piece.score.notes, piece.performance.notes
    signs = notes[(notes["marks"] & ORNAMENTED) > 0]
    quarters = written_chords(piece.score)[0]
    starts = np.interp(signs["onset_quarters"], quarters, chord_times) - 0.2
    ends = np.interp(signs["onset_quarters"] + signs["value_quarters"], quarters, chord_times, right=np.inf)
    inside = np.zeros(len(presses), bool)
    for pitch, start, end in zip(
        signs["pitch"], *np.searchsorted(presses["onset_seconds"], [starts, ends]), strict=True
    ):
        inside[start:end] |= np.abs(presses["pitch"][start:end] - pitch) <= 2
    return inside


def _forget_unwritten(labels: np.ndarray, slip: np.ndarray, far: np.ndarray) -> None:
    """Runs of notes that the score lacks are music, not slips, and nothing is known of their rhythm."""
    unknown = slip & (far | (np.convolve(slip, np.ones(5))[2:-2] > 2))
    labels[unknown] = UNKNOWN
    touched = np.convolve(unknown, np.ones(3))[: len(labels)] > 0
    labels["interval"][touched] = labels["ratio"][touched] = UNKNOWN
