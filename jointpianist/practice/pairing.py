"""Pair the notes of one unbroken passage, given roughly where each key press falls.

Each written note is expected at the times that its neighbours suggest: the rest of its chord, and the chords on
either side, in its own hand and in both. Each key's presses are then paired, in order, with the notes that ask for that
key. Better pairs give better expectations, so this is done a few times.
"""

from bisect import bisect_left

import numpy as np

from jointpianist.music.score import Mark
from jointpianist.practice.chords import SHAKES, chord_numbers, in_written_trills

ROUNDS = 3
REACH = 3  # presses of its key, on either side of its expected time, that a written note considers

# How far a note strays from where it is expected, in seconds.
SAME_HAND, OTHER_HAND = 0.02, 0.03  # from the rest of its chord
BETWEEN_CHORDS, PER_SECOND_BETWEEN = 0.02, 0.3
GRACE, ARPEGGIO = 0.1, 0.08  # added to each of those

OTHER_HAND_WEIGHT = 0.5
TAIL = 1.5  # Student's t with two degrees of freedom: a pianist is now and then very late
BY_CHANCE = 0.08  # a pair must be likelier than this, per second
IN_TURN_ODDS = 1.5  # of a key that comes between the chords on either side, however long the pianist took
RESTING_HAND_ODDS = 0.1  # of a note on the staff that is not being practised
GRACE_QUARTERS = 0.15
BRUSHED_ODDS = 0.15  # that a key was meant, if it went down with its neighbour and came up well before it
BRUSHED_SECONDS, BRUSHED_SHARE = (
    0.06,
    0.7,
)  # how near the two onsets are, and the most that it lasts of the other's time
APPOGGIATURA = 0.7  # the share of its value by which a grace note or a turn may delay a note

Pairs = tuple[np.ndarray, np.ndarray]  # indices of written notes, and of key presses


def pair_notes(written: np.ndarray, played: np.ndarray, seeds: Pairs, asked: np.ndarray) -> Pairs:
    """`seeds` are pairs to begin from. `asked` marks the written notes that the pianist set out to play."""
    seconds, pairs = played["onset_seconds"], seeds
    place, prior = places(written), np.where(asked, 1, RESTING_HAND_ODDS)
    delayed = place + APPOGGIATURA * written["value_quarters"] * _is_decorated(written)
    meant = np.where(_is_brushed(played), BRUSHED_ODDS, 1)
    free = in_written_trills(written)
    for _ in range(ROUNDS):
        if not len(pairs[0]):
            break
        if (timed := ~free[pairs[0]]).any():  # a trill's notes say nothing about when the others are due
            pairs = pairs[0][timed], pairs[1][timed]
        heard = np.full(len(written), np.nan)
        heard[pairs[0]] = seconds[pairs[1]]
        times, spreads, weights = _expectations(written, place, heard)
        precision = weights / spreads**2
        note, press = _candidates(written["pitch"], (times * precision).sum(0) / precision.sum(0), played)
        off = (seconds[press] - times[:, note]) / spreads[:, note]
        density = ((weights / spreads / weights.sum(0))[:, note] * (1 + off**2) ** -TAIL).sum(0)
        earliest = _neighbours(place, place[pairs[0]], seconds[pairs[1]])[0][note]
        latest = _neighbours(delayed, place[pairs[0]], seconds[pairs[1]])[1][note]
        odds = density / BY_CHANCE + IN_TURN_ODDS * ((earliest < seconds[press]) & (seconds[press] < latest))
        pairs = _best_chain(note, press, np.log(odds * prior[note] * meant[press]), played["pitch"])
    return pairs


def places(written: np.ndarray) -> np.ndarray:
    """The onsets in quarters, with grace notes spread out before the note that they lead to."""
    onsets, grace = written["onset_quarters"].round(6), written["grace"]
    distinct, index = np.unique(onsets, return_inverse=True)
    room = np.diff(distinct, prepend=distinct[:1] - 1)
    longest = np.zeros(len(distinct))
    np.maximum.at(longest, index, grace)
    return onsets - grace * np.minimum(GRACE_QUARTERS, room / (longest + 1))[index]


def median_times(place: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct places, rising, and when each was played."""
    order = np.lexsort((seconds, place))
    known, first, count = np.unique(place[order], return_index=True, return_counts=True)
    return known, (seconds[order][first + (count - 1) // 2] + seconds[order][first + count // 2]) / 2


def _is_brushed(played: np.ndarray) -> np.ndarray:
    """Which keys a finger seems to have caught on its way to another."""
    others = (np.arange(len(played))[:, None] + np.arange(-6, 7)).clip(0, len(played) - 1)
    onset, held = played["onset_seconds"], played["release_seconds"] - played["onset_seconds"]
    beside = np.isin(np.abs(played["pitch"][others] - played["pitch"][:, None]), (1, 2))
    together = np.abs(onset[others] - onset[:, None]) < BRUSHED_SECONDS
    return (beside & together & (held[:, None] < BRUSHED_SHARE * held[others])).any(1)


def _is_decorated(written: np.ndarray) -> np.ndarray:
    """Which notes have an ornament, or grace notes before them on their staff."""
    where = written["onset_quarters"].round(6) + 1j * written["staff"]
    return np.isin(where, where[written["grace"] > 0]) | (written["marks"] & SHAKES > 0)


def _expectations(
    written: np.ndarray, place: np.ndarray, heard: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """[witness, note]: a time, a spread and a weight. No note is a witness for itself."""
    known, lower = ~np.isnan(heard), written["staff"] > 1
    group = chord_numbers(written) * 2 + lower
    size = (group[-1] | 1) + 1
    total, count = np.bincount(group[known], heard[known], size), np.bincount(group[known], minlength=size)
    mates, others, ones = count[group] - known, count[group ^ 1], np.ones(len(written))
    own_line = np.array([0 * ones, ones, 0 * ones])
    for hand in (lower, ~lower):
        if (sure := known & hand).any():
            own_line[:, hand] = *_between(place[hand], place[sure], heard[sure]), ones[hand]
    witnesses = [
        ((total[group] - np.nan_to_num(heard)) / np.maximum(mates, 1), SAME_HAND * ones, mates),
        (total[group ^ 1] / np.maximum(others, 1), OTHER_HAND * ones, OTHER_HAND_WEIGHT * others),
        own_line,
        (*_between(place, place[known], heard[known]), ones),
        (*_between(place, place[known], heard[known], away=2), ones),  # tells which repeated note is missing
    ]
    times, spreads, weights = np.array(witnesses).transpose(1, 0, 2)
    spreads += GRACE * (written["grace"] > 0) + ARPEGGIO * (written["marks"] & Mark.ARPEGGIO > 0)
    return times, spreads, weights


def _between(
    wanted: np.ndarray, place: np.ndarray, seconds: np.ndarray, away: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """When each wanted place falls, and how roughly, by the chords heard before and after it but not at it."""
    earliest, latest, share = _neighbours(wanted, place, seconds, away)
    span = latest - earliest
    return earliest + share * span, BETWEEN_CHORDS + PER_SECOND_BETWEEN * np.abs(span * share * (1 - share))


def _neighbours(
    wanted: np.ndarray, place: np.ndarray, seconds: np.ndarray, away: int = 1
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each wanted place, the times of the chords heard before and after it, and how far it lies between them."""
    known, times = median_times(place, seconds)
    pace = (times[-1] - times[0]) / (known[-1] - known[0]) if len(known) > 1 else 0.5
    far = 1000.0  # quarters: beyond either end, the mean pace goes on
    known = np.concatenate([[known[0] - far], known, [known[-1] + far]])
    times = np.concatenate([[times[0] - far * pace], times, [times[-1] + far * pace]])
    before = np.clip(np.searchsorted(known, wanted, "left") - away, 0, len(known) - 2)
    after = np.clip(np.searchsorted(known, wanted, "right") + away - 1, before + 1, len(known) - 1)
    return times[before], times[after], (wanted - known[before]) / (known[after] - known[before])


def _candidates(pitches: np.ndarray, expected: np.ndarray, played: np.ndarray) -> Pairs:
    """Pairs worth weighing: by key, then by written note, then latest press first."""
    seconds = played["onset_seconds"]
    lap = np.ptp(seconds) + 2  # the keys' presses are laid end to end on one line
    by_key = np.argsort(played["pitch"], kind="stable")
    notes = np.argsort(pitches, kind="stable")
    line = (played["pitch"] * lap + seconds)[by_key]
    nearest = np.searchsorted(line, (pitches * lap + np.clip(expected, seconds[0], seconds[-1]))[notes])
    rank = (nearest[:, None] + np.arange(REACH - 1, -REACH - 1, -1)).ravel()
    note, press = notes.repeat(2 * REACH), by_key[np.clip(rank, 0, len(line) - 1)]
    fits = (rank >= 0) & (rank < len(line)) & (played["pitch"][press] == pitches[note])
    return note[fits], press[fits]


def _best_chain(note: np.ndarray, press: np.ndarray, gain: np.ndarray, pitches: np.ndarray) -> Pairs:
    """The pairs of greatest total gain in which each key's notes and presses both run forwards.

    This is the heaviest increasing subsequence. A note's candidates come latest first, so no chain holds two of them.
    """
    note, press, gain = note[gain > 0], press[gain > 0], gain[gain > 0]
    ranks = (pitches[press].astype(int) * len(pitches) + press).tolist()
    ends, totals, tips, parent = [-1], [0.0], [-1], []  # of the chains that no other beats, by their last rank
    for pair, (rank, worth) in enumerate(zip(ranks, gain.tolist(), strict=True)):
        at = bisect_left(ends, rank)
        total = totals[at - 1] + worth
        parent.append(tips[at - 1])
        beaten = at
        while beaten < len(ends) and totals[beaten] <= total:
            beaten += 1
        if beaten > at or at == len(ends) or ends[at] > rank:
            ends[at:beaten], totals[at:beaten], tips[at:beaten] = [rank], [total], [pair]
    chain, pair = [], tips[-1]
    while pair >= 0:
        chain.append(pair)
        pair = parent[pair]
    return note[chain], press[chain]
