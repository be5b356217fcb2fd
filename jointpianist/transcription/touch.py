"""Signs for how keys were struck and let go: rolled chords and staccato."""

import numpy as np

from jointpianist.music.performance import PEDAL_DOWN, Performance
from jointpianist.music.score import Mark
from jointpianist.transcription.values import GRID, bar_origins, latest_ends, on_grid

_ROLL_STEP_SECONDS, _ROLL_SECONDS = 0.015, 0.09  # the least from one key to the next, and from first to last
_SHORT_SHARE, _SHORT_SECONDS = 0.4, 0.2  # of the written value; the most that a staccato key is held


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


def mark_staccato(
    notes: np.ndarray, bars: np.ndarray, played: np.ndarray, ends_seconds: np.ndarray, performance: Performance
) -> None:
    """Write early releases as staccato, lengthening a short note over the rest after it. A chord is marked as one."""
    onsets, values = on_grid(notes["onset_quarters"]), on_grid(notes["value_quarters"])
    bar = np.searchsorted(on_grid(bars["start_quarters"]), onsets, "right") - 1
    positions = onsets - bar_origins(bars)[bar]
    limits = latest_ends(notes, bars)
    held, written = played["release_seconds"] - played["onset_seconds"], ends_seconds - played["onset_seconds"]
    dry = performance.sustain_at(played["release_seconds"]) < PEDAL_DOWN
    clipped = dry & (held < np.minimum(_SHORT_SHARE * written, _SHORT_SECONDS)) & (written > 0.2)
    short = clipped | (notes["marks"] & Mark.STACCATO > 0)
    notes["marks"] &= ~int(Mark.STACCATO)
    for staff in np.unique(notes["staff"]):
        hand = np.flatnonzero((notes["grace"] == 0) & (notes["staff"] == staff))
        struck = np.unique(onsets[hand])
        for voice in np.unique(notes["voice"][hand]):
            members = hand[notes["voice"][hand] == voice]
            _, first, chord = np.unique(onsets[members], return_index=True, return_inverse=True)
            heads = members[first]
            gap = (
                np.append(struck, struck[-1] + 10 * GRID)[np.searchsorted(struck, onsets[heads], "right")]
                - onsets[heads]
            )
            detached = np.bincount(chord, short[members]) * 2 > np.bincount(chord)
            room = np.minimum.reduceat(limits[members], first) - onsets[heads]
            fills = _rest_is_a_release(values[heads], gap, positions[heads], bars["unit"][bar[heads]], detached)
            fills &= room >= gap
            value = np.where(fills, gap, values[heads])
            tied = positions[heads] % GRID + value > GRID * np.where(bars["unit"][bar[heads]] >= 8, 2, 1)
            plain = np.bincount(chord, notes["marks"][members] & (Mark.TRILL | Mark.FERMATA)) == 0
            dotted = (fills | detached) & (value <= GRID) & ~tied & plain
            notes["value_quarters"][members[fills[chord]]] = value[chord][fills[chord]] / GRID
            notes["marks"][members[dotted[chord]]] |= Mark.STACCATO


def _rest_is_a_release(
    value: np.ndarray, gap: np.ndarray, position: np.ndarray, unit: np.ndarray, detached: np.ndarray
) -> np.ndarray:
    """Whether a note and the rest after it, `gap` steps in all, would read better as one staccato note."""
    natural = (position % gap == 0) & (gap <= np.where(unit >= 8, GRID // 2, GRID)) & (GRID % gap == 0)
    return natural & (value < gap) & ((value < GRID // 2) | detached)
