"""A take with other expression. Only differences are applied, so all that expression does not describe stays."""

import numpy as np

from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.written import written_chords
from jointpianist.music.keyboard import LAYER_SECONDS
from jointpianist.music.performance import SUSTAIN, Performance, make_performance
from jointpianist.rendering.expression import SHORTEST_SECONDS, chord_means, chord_seconds
from jointpianist.rendering.manner.skeleton import Skeleton
from jointpianist.rendering.passages import pedalled

_PEDAL_CHORDS = 12  # in a stretch whose pedalling is kept or replaced as one
_PEDAL_LEAD_SECONDS = 0.04
_FAR_SECONDS = 1e6


def retouched(
    take: Performance, bare: Skeleton, own: np.ndarray, values: np.ndarray, amounts: np.ndarray, seed: int
) -> Performance:
    """`own` is its expression, `values` the new one, and `amounts` the share of new pedalling, by written note."""
    score, played, change, notes = bare.score, bare.played, values - own, take.notes.copy()
    chord = written_chords(score)[2]
    shares = chord_means(amounts, chord)
    before = chord_seconds(score, notes["onset_seconds"][played], np.arange(len(played)))[0]
    before = before + 1e-6 * np.arange(len(before))
    after = _retimed(before, chord_means(change[:, Expression.TEMPO] + change[:, Expression.TIMING], chord), shares)

    def moved(seconds: np.ndarray) -> np.ndarray:
        return np.interp(seconds, *(np.r_[at[0] - _FAR_SECONDS, at, at[-1] + _FAR_SECONDS] for at in (before, after)))

    order = np.argsort(played)  # a key with no written note, such as an ornament's, goes with the last that has one
    written = order[(np.searchsorted(played[order], np.arange(len(notes)), "right") - 1).clip(0)]
    onsets, held = moved(notes["onset_seconds"]), moved(notes["release_seconds"]) - moved(notes["onset_seconds"])
    main, close = played[score.notes["grace"] == 0], chord[score.notes["grace"] == 0]
    onsets[main] = after[close] + notes["onset_seconds"][main] - before[close]
    held[played] = np.maximum(
        held[played] * np.exp(change[:, Expression.LENGTH]), np.minimum(held[played], SHORTEST_SECONDS)
    )
    notes["onset_seconds"] = np.maximum(onsets + change[written, Expression.LEAD], 0)
    notes["velocity"] = np.clip(notes["velocity"] + change[written, Expression.VELOCITY], 1, 127).round()
    _keep_apart(notes, held, take.notes["onset_seconds"])
    pedals = take.pedals.copy()
    pedals["seconds"] = np.maximum(moved(pedals["seconds"]), 0)
    new = pedalled(values.clip(0, 1), chord, after)
    return make_performance(notes, _spliced(pedals, new, after, shares, notes["release_seconds"].max(), seed))


def _retimed(seconds: np.ndarray, longer: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each stretch that changes lasts as long as it did, so whatever follows it stays where it was."""
    gaps, shares = np.diff(seconds), shares[:-1]
    new, stretch = gaps * np.exp(longer[:-1]), np.cumsum(shares == 0)
    excess, room = np.bincount(stretch, new - gaps), np.bincount(stretch, new * shares)
    return seconds[0] + np.append(0, np.cumsum(new * np.maximum(1 - shares * (excess / (room + 1e-9))[stretch], 0.1)))


def _keep_apart(notes: np.ndarray, held: np.ndarray, were: np.ndarray) -> None:
    """Two presses of one key stay two, in their order, and the key rises between them."""
    onsets, order = notes["onset_seconds"], np.lexsort((were, notes["pitch"]))
    again = np.flatnonzero(np.diff(notes["pitch"][order]) == 0)
    for one, other in zip(order[again].tolist(), order[again + 1].tolist(), strict=True):
        onsets[other] = max(onsets[other], onsets[one] + min(were[other] - were[one], 1.5 * LAYER_SECONDS))
        held[one] = min(held[one], onsets[other] - onsets[one])
    notes["release_seconds"] = onsets + held


def _spliced(
    pedals: np.ndarray, new: np.ndarray, seconds: np.ndarray, shares: np.ndarray, end: float, seed: int
) -> np.ndarray:
    """The sustain pedal is new in its share of the stretches. More strength replaces the same ones, and more."""
    stretch = np.arange(len(shares)) // _PEDAL_CHORDS
    turns = (np.random.default_rng(seed).random() + stretch * (5**0.5 - 1) / 2) % 1  # spread evenly through the piece
    if not (replaced := shares > turns).any():
        return pedals
    edges, own = np.maximum(seconds - _PEDAL_LEAD_SECONDS, 0), pedals[pedals["controller"] == SUSTAIN]
    times = np.unique(np.concatenate([edges, own["seconds"], np.maximum(new["seconds"], 0), [end]]))
    depths = [np.append(0, each["value"])[np.searchsorted(each["seconds"], times, "right")] for each in (own, new)]
    depths[1][times >= end] = 0
    moves = np.zeros(len(times), pedals.dtype)
    moves["seconds"], moves["controller"] = times, SUSTAIN
    moves["value"] = np.where(replaced[(np.searchsorted(edges, times, "right") - 1).clip(0)], depths[1], depths[0])
    return np.concatenate([pedals[pedals["controller"] != SUSTAIN], moves[np.diff(moves["value"], prepend=0) != 0]])
