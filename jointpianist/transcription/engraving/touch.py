"""Write how keys were struck and let go: rolled chords, staccato, and notes that last until the next."""

import numpy as np

from jointpianist.music.score import Mark
from jointpianist.transcription.engraving.values import GRID, bar_origins, latest_ends, on_grid

_ROLL_STEP_SECONDS, _ROLL_SECONDS = 0.015, 0.09  # the least from one key to the next, and from first to last
_SHORT_SHARE, _SHORT_SECONDS = 0.4, 0.2  # of the written value; the most that a staccato key is held
_PECK_SECONDS = 0.22  # a key that is let go so soon is no half note
_HELD_SLIGHT_REST, _HELD_ANY_REST = 0.6, 0.8  # shares of a note and its rest together


def mark_rolls(notes: np.ndarray, played: np.ndarray) -> None:
    """Mark the chords, in one hand or across both, whose keys went down one after another from the bottom."""
    main = np.flatnonzero(notes["grace"] == 0)
    onsets = on_grid(notes["onset_quarters"])
    hands = [(main[notes["staff"][main] == staff], 3) for staff in (1, 2)]
    for members, fewest in (*hands, (main, 4)):
        if len(members) < fewest:
            continue
        new = np.diff(onsets[members], prepend=-1) > 0
        first, chord = np.flatnonzero(new), np.cumsum(new) - 1
        gaps = np.diff(played["onset_seconds"][members], prepend=0.0)
        rolled = (
            (np.bincount(chord) >= fewest)
            & (np.minimum.reduceat(np.where(new, np.inf, gaps), first) >= _ROLL_STEP_SECONDS)
            & (np.add.reduceat(np.where(new, 0.0, gaps), first) >= _ROLL_SECONDS)
        )
        notes["marks"][members[rolled[chord]]] |= Mark.ARPEGGIO


class _Stems:
    """The chords of each voice in order of time, with their lengths in steps of the grid."""

    def __init__(self, notes: np.ndarray, bars: np.ndarray) -> None:
        onsets = on_grid(notes["onset_quarters"])
        main = np.flatnonzero(notes["grace"] == 0)
        self.members = main[np.lexsort((onsets[main], notes["voice"][main], notes["staff"][main]))]
        keys = np.column_stack([notes["staff"], notes["voice"], onsets])[self.members]
        new = np.diff(keys, axis=0, prepend=-1).any(1)
        self.first, self.stem = np.flatnonzero(new), np.cumsum(new) - 1
        staff, voice, self.onset = keys[self.first].T
        self.value = on_grid(notes["value_quarters"][self.members[self.first]])
        self.same_voice = (np.diff(staff) == 0) & (np.diff(voice) == 0)  # as the stem after
        self.gap = np.zeros_like(self.onset)  # until the hand's next note; 0 for its last
        for hand in (staff == 1, staff != 1):
            struck = np.unique(self.onset[hand])
            following = np.append(struck[1:], struck[-1:])[np.searchsorted(struck, self.onset[hand])]
            self.gap[hand] = following - self.onset[hand]
        bar = np.searchsorted(on_grid(bars["start_quarters"]), self.onset, "right") - 1
        self.position, self.in_eighths = self.onset - bar_origins(bars)[bar], bars["unit"][bar] >= 8
        # Where the hand plays on in another voice, the gap is until this voice's next note, if that is near.
        until_own = np.append(np.diff(self.onset) * self.same_voice, 0)
        to_barline = on_grid(bars["start_quarters"] + bars["length_quarters"])[bar] - self.onset
        near = until_own <= np.minimum(2 * self.value, to_barline)
        self.gap = np.where((self.gap < self.value) & near, until_own, self.gap)
        room = np.minimum.reduceat(latest_ends(notes, bars)[self.members], self.first) - self.onset
        self.before_rest = (self.value < self.gap) & (self.gap <= room)

    def mean(self, of_notes: np.ndarray) -> np.ndarray:
        return np.bincount(self.stem, of_notes[self.members]) / np.bincount(self.stem)

    def notes_of(self, chosen: np.ndarray) -> np.ndarray:
        return self.members[chosen[self.stem]]

    def close_rests(self, notes: np.ndarray, chosen: np.ndarray) -> None:
        self.value = np.where(chosen, self.gap, self.value)
        notes["value_quarters"][self.notes_of(chosen)] = self.gap[self.stem[chosen[self.stem]]] / GRID

    def shorten(self, notes: np.ndarray, chosen: np.ndarray, value: int) -> None:
        self.value = np.where(chosen, value, self.value)
        notes["value_quarters"][self.notes_of(chosen)] = value / GRID


def mark_releases(
    notes: np.ndarray, bars: np.ndarray, played: np.ndarray, clock: tuple[np.ndarray, np.ndarray], pedalled: np.ndarray
) -> None:
    """Close the rests that are only a lifted finger, and mark staccato. A chord is treated as one.

    `clock` pairs quarters with seconds. `pedalled` says which keys were let go under the pedal.
    """
    stems, (quarters, seconds) = _Stems(notes, bars), clock
    held = stems.mean(np.interp(played["release_seconds"], seconds, quarters)) * GRID - stems.onset
    stems.close_rests(notes, stems.before_rest & _is_held_through(stems, held))
    written_seconds = np.interp(notes["onset_quarters"] + notes["value_quarters"], *clock) - played["onset_seconds"]
    down_seconds = played["release_seconds"] - played["onset_seconds"]
    pecked = stems.mean((down_seconds < np.minimum(_PECK_SECONDS, written_seconds / 3)) & ~pedalled) > 0.5
    stems.shorten(notes, pecked & (stems.value >= 2 * GRID) & (stems.position % GRID == 0), GRID)
    longest_seconds = np.minimum(_SHORT_SHARE * written_seconds, _SHORT_SECONDS)
    clipped = (down_seconds < longest_seconds) & ~pedalled
    detached = stems.mean((clipped & (written_seconds > _SHORT_SECONDS)) | (notes["marks"] & Mark.STACCATO > 0)) > 0.5
    filled = stems.before_rest & _rest_is_a_release(stems, detached)
    stems.close_rests(notes, filled)
    tied = stems.position % GRID + stems.value > GRID * np.where(stems.in_eighths, 2, 1)
    plain = stems.mean(notes["marks"] & (Mark.TRILL | Mark.FERMATA)) == 0
    dotted = (filled | _like_neighbours(stems, filled | detached)) & (stems.value <= GRID) & ~tied & plain
    notes["marks"] &= ~int(Mark.STACCATO)
    notes["marks"][stems.notes_of(dotted)] |= Mark.STACCATO


def _is_held_through(stems: _Stems, held: np.ndarray) -> np.ndarray:
    """Whether a key stayed down for too much of the time until the hand's next note to call the remainder a rest."""
    rest = stems.gap - stems.value
    slight = (rest <= stems.value) & ((rest < GRID) | (held > stems.value + rest / 4))
    return held >= np.where(slight, _HELD_SLIGHT_REST, _HELD_ANY_REST) * stems.gap


def _rest_is_a_release(stems: _Stems, detached: np.ndarray) -> np.ndarray:
    """Whether a note and the rest after it would read better as one staccato note."""
    gap = np.maximum(stems.gap, 1)
    natural = (stems.position % gap == 0) & (gap <= np.where(stems.in_eighths, GRID // 2, GRID)) & (GRID % gap == 0)
    return natural & (stems.value < gap) & ((stems.value < GRID // 2) | detached)


def _like_neighbours(stems: _Stems, detached: np.ndarray) -> np.ndarray:
    """Even out the accidents of the fingers: one odd note in a line of equal values, or a few in a quick beat."""
    joined = stems.same_voice & (np.diff(stems.onset) == stems.value[:-1])
    even = joined & (np.diff(stems.value) == 0)
    before, after = np.append(False, detached[:-1] & joined), np.append(detached[1:] & joined, False)
    inside = np.append(False, even) & np.append(even, False)
    alone = ~before & ~after & (inside | (stems.value < GRID // 2))
    detached = (detached & ~alone) | (inside & before & after)
    beat = np.cumsum(np.append(True, ~even) | (stems.position % GRID == 0)) - 1
    most = np.bincount(beat, detached) > np.bincount(beat) / 2
    return np.where(stems.value < GRID // 2, most[beat] & (stems.value >= GRID // 6), detached)
