"""Real performances cut into their two hands, how near jpd comes to the one left out, and a baseline."""

from dataclasses import dataclass

import numpy as np

from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jptrain.corpora.piece import Piece

NEAR_SECONDS = 0.1
_PAIRED_SECONDS = 1.0  # a key of jpd's that is further from the pianist's does not stand for it
_ONSETS = 4  # that the baseline extrapolates


@dataclass(frozen=True)
class Hands:
    """`staff` is the pianist's. A key that is paired with no written note goes to the hand that is nearest to it."""

    name: str
    score: Score  # as published
    staff: int
    playing: Performance  # their hand, slips and ornaments too, and the pedals
    wanted: np.ndarray  # the other hand's key presses of written notes
    wanted_quarters: np.ndarray
    onsets: np.ndarray  # [chord, 2]: the place in quarters and the time of the first key of each of their chords

    @property
    def begin_seconds(self) -> float:
        return float(min(self.wanted["onset_seconds"].min(), self.playing.notes["onset_seconds"][0]))


def split(printed: Score, take: Piece, staff: int, seconds: float = np.inf) -> Hands:
    """Only so many seconds from the first note on are kept."""
    assert take.score
    assert take.performance
    keys, order = take.performance.notes, np.argsort(take.played)
    played, notes = take.played[order], take.score.notes[take.written[order]]
    staves = np.zeros(len(keys), int)
    staves[played] = notes["staff"]
    for key in np.flatnonzero(staves == 0):
        distance = 12 * np.abs(keys["onset_seconds"][played] - keys["onset_seconds"][key])
        staves[key] = notes["staff"][np.argmin(distance + np.abs(keys["pitch"][played] - keys["pitch"][key]))]
    end = keys["onset_seconds"][played[0]] + seconds
    kept = keys["onset_seconds"] < end
    theirs, others = (kept[played] & ((notes["staff"] == staff) == own) for own in (True, False))
    main = theirs & (notes["grace"] == 0)
    quarters, first = np.unique(notes["onset_quarters"][main].round(5), return_index=True)
    onsets = np.column_stack([quarters, keys["onset_seconds"][played[main][first]]])
    pedals = take.performance.pedals
    playing = Performance(keys[kept & (staves == staff)], pedals[pedals["seconds"] < end])
    return Hands(take.name, printed, staff, playing, keys[played[others]], notes["onset_quarters"][others], onsets)


def errors(hands: Hands, sounded: np.ndarray) -> np.ndarray:
    """For each wanted note, how many seconds late jpd's was; infinite if it played none. Each of jpd's counts once."""
    found = np.full(len(hands.wanted), np.inf)
    for pitch in np.unique(hands.wanted["pitch"]):
        wanted = np.flatnonzero(hands.wanted["pitch"] == pitch)
        late = sounded["onset_seconds"][sounded["pitch"] == pitch] - hands.wanted["onset_seconds"][wanted, None]
        rows, columns = np.nonzero(np.abs(late) < _PAIRED_SECONDS)
        taken = set()
        for _, row, column in sorted(zip(np.abs(late[rows, columns]), rows, columns, strict=True)):
            if column not in taken and np.isinf(found[wanted[row]]):
                taken.add(column)
                found[wanted[row]] = late[row, column]
    return found


def baseline_errors(hands: Hands) -> np.ndarray:
    """A line through the pianist's last four onsets before each note. It is told their places, and has no delay.

    The notes before the pianist's second onset are left out, since it has nothing to say of them.
    """
    (quarters, seconds), found = hands.onsets.T, []
    known = np.searchsorted(quarters, hands.wanted_quarters - 1e-4)
    for count, place, wanted in zip(known, hands.wanted_quarters, hands.wanted["onset_seconds"], strict=True):
        if count >= 2:
            x, y = (column[max(count - _ONSETS, 0) : count] for column in (quarters, seconds))
            slope = (x - x.mean()) @ y / ((x - x.mean()) @ x)
            found.append(y[-1] + slope * (place - x[-1]) - wanted)
    return np.array(found)


def figures(late: np.ndarray) -> tuple[float, float]:
    """The median error in milliseconds, and the percentage within 100."""
    return 1000 * float(np.median(np.abs(late))), 100 * float(np.mean(np.abs(late) <= NEAR_SECONDS))
