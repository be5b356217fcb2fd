"""The triad that best fits each stretch of a score."""

from typing import NamedTuple

import numpy as np

from jointpianist.music.score import Score

# On the line of fifths, from the root: major, minor, a dominant seventh without its fifth, and diminished.
_KINDS = np.array([(0, 4, 1), (0, -3, 1), (0, 4, -2), (0, -3, -6)])
_HANDICAPS = (0, 0, 0.04, 0.08)


class Chord(NamedTuple):
    spellings: tuple[int, ...]  # the bass first, and then upwards

    def tone(self, index: int, lowest: int) -> tuple[int, int]:
        """The pitch and spelling `index` chord tones above a bass that lies in the octave from `lowest`."""
        bass, spelling = lowest + (7 * self.spellings[0] - lowest) % 12, self.spellings[index % 3]
        return bass + 7 * (spelling - self.spellings[0]) % 12 + 12 * (index // 3), spelling


def harmonies(score: Score, edges: np.ndarray) -> list[Chord | None]:
    """A chord between each two edges, or None where nothing sounds."""
    notes = score.notes
    ends = notes["onset_quarters"] + notes["value_quarters"]
    sounding = (np.minimum(ends, edges[1:, None]) - np.maximum(notes["onset_quarters"], edges[:-1, None])).clip(0)
    return [_chord(notes[row > 1e-4], row[row > 1e-4]) if row.max() > 1e-4 else None for row in sounding]


def _chord(notes: np.ndarray, weights: np.ndarray) -> Chord:
    triads = np.unique(notes["spelling"])[:, None, None] + _KINDS
    fits = (triads[..., None] == notes["spelling"]).any(2) @ weights / weights.sum() - _HANDICAPS
    tones = tuple(triads.reshape(-1, 3)[fits.argmax()].tolist())
    lowest = notes["spelling"][notes["pitch"].argmin()]
    turn = tones.index(lowest) if lowest in tones else 0
    return Chord(tones[turn:] + tones[:turn])
