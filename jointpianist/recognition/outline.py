"""Music reduced to what stays the same however it is played: its chords in order, and the figures in its lines."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jointpianist.music.performance import CHORD_SECONDS, Performance
from jointpianist.music.score import Score

CHORD = np.dtype(
    [
        ("keys", "<u8"),  # a bit for each pitch modulo 64, so that transposing is a rotation
        ("upper", "<u8"),  # those of a score's upper staff, or of a take's melody
        ("place", "<i4"),  # in a score the index of its bar, in a take that of its first key press
        ("seconds", "<f4"),  # 0 in a score
    ]
)
FIGURE = np.dtype([("code", "<u4"), ("chord", "<i4")])  # the code is its shape, and then its first pitch
PITCH_BITS = 7
FIGURE_NOTES = 5
_REACH_SEMITONES = 9  # a line goes on to the next other pitch this near, and so passes over the other hand
_REACH_CHORDS = 12
SHAPES = (2 * _REACH_SEMITONES + 1) ** (FIGURE_NOTES - 1)
_LOOSEST_SECONDS, _LOOSE_SHARE = 0.15, 0.22  # how far a chord may be spread: at most, and of the gaps around it
_NO_PITCH = 1000


class Outline(NamedTuple):
    chords: np.ndarray
    figures: np.ndarray  # sorted by chord


def score_outline(score: Score) -> Outline:
    """In printed order: a repeat is one more place where the pianist goes back."""
    notes = score.notes
    begins = np.ones(len(notes), bool)
    begins[1:] = (np.diff(notes["onset_quarters"].round(6)) != 0) | (np.diff(notes["grace"]) != 0)
    return _outline(notes["pitch"], begins, notes["staff"] == 1, notes["bar"], np.zeros(len(notes)))


def take_outline(performance: Performance) -> Outline:
    notes = performance.notes
    begins = _chord_beginnings(notes)
    return _outline(notes["pitch"], begins, _melody(notes, begins), np.arange(len(notes)), notes["onset_seconds"])


def transposed(keys: np.ndarray, semitones: np.ndarray) -> np.ndarray:
    turn = (semitones % 64).astype(np.uint64)
    return keys << turn | keys >> (np.uint64(64) - turn) % np.uint64(64)


def _chord_beginnings(notes: np.ndarray) -> np.ndarray:
    """Slow playing spreads its chords further than fast playing spaces its notes."""
    gaps = np.diff(notes["onset_seconds"], prepend=-np.inf)
    begins = gaps > CHORD_SECONDS
    clear = np.flatnonzero(begins)[1:]
    if len(clear):
        usual = np.sort(sliding_window_view(np.pad(gaps[clear], 4, "reflect"), 9))[:, 6]
        by_step = np.abs(notes["pitch"][clear] - notes["pitch"][clear - 1]) <= 2
        begins[clear] = by_step | (gaps[clear] > np.minimum(_LOOSE_SHARE * usual, _LOOSEST_SECONDS))
    return begins


def _melody(notes: np.ndarray, begins: np.ndarray) -> np.ndarray:
    """The top note of each chord, unless a higher key is being held over it."""
    melody = np.zeros(len(notes), bool)
    if not len(notes):
        return melody
    tops = np.lexsort((notes["pitch"], np.cumsum(begins)))[np.append(begins[1:], True)]
    pitch, onset, release = (notes[column][tops] for column in ("pitch", "onset_seconds", "release_seconds"))
    well_into = onset + 0.7 * np.diff(onset, append=onset[-1] + 0.5)  # legato overlaps less than this
    covered = np.zeros(len(tops), bool)
    for back in range(1, _REACH_CHORDS):
        covered[back:] |= (pitch[:-back] > pitch[back:]) & (release[:-back] > well_into[back:])
    melody[tops[~covered]] = True
    return melody


def _outline(
    pitch: np.ndarray, begins: np.ndarray, upper: np.ndarray, places: np.ndarray, seconds: np.ndarray
) -> Outline:
    starts = np.flatnonzero(begins)
    chords = np.zeros(len(starts), CHORD)
    if not len(starts):
        return Outline(chords, np.zeros(0, FIGURE))
    pitch = pitch.clip(0, 127).astype(np.int16)
    bits = np.uint64(1) << (pitch % 64).astype(np.uint64)
    chords["keys"], chords["upper"] = (np.bitwise_or.reduceat(each, starts) for each in (bits, bits * upper))
    chords["place"], chords["seconds"] = places[starts], seconds[starts]
    lines = []
    for part in (np.ones_like(upper), upper, ~upper):
        lines.append(np.maximum.reduceat(np.where(part, pitch, -_NO_PITCH), starts))
        lines.append(np.minimum.reduceat(np.where(part, pitch, _NO_PITCH), starts))
    return Outline(chords, _figures(lines))


def _figures(lines: list[np.ndarray]) -> np.ndarray:
    """Each line has a pitch, or none, for every chord. Repeated notes count once: stumbles and ties make them."""
    rest = np.full(_REACH_CHORDS, _NO_PITCH, np.int16)
    sounding = [np.flatnonzero(np.abs(line) < _NO_PITCH) for line in lines]
    pitch = np.concatenate([part for line, at in zip(lines, sounding, strict=True) for part in (line[at], rest)])
    chord = np.concatenate([part for at in sounding for part in (at, rest)])
    ahead = np.abs(sliding_window_view(np.append(pitch[1:], rest), _REACH_CHORDS) - pitch[:, None])
    near = (ahead > 0) & (ahead <= _REACH_SEMITONES)
    following, goes_on = np.arange(len(pitch)) + 1 + near.argmax(1), near.any(1)

    first = note = np.flatnonzero(goes_on)
    shape = np.zeros(len(note), np.int64)
    for _ in range(FIGURE_NOTES - 1):
        kept = goes_on[note]
        first, note, shape = first[kept], note[kept], shape[kept]
        shape = shape * (2 * _REACH_SEMITONES + 1) + pitch[following[note]] - pitch[note] + _REACH_SEMITONES
        note = following[note]
    found = distinct(chord[first].astype(np.int64) << 32 | shape << PITCH_BITS | pitch[first])
    figures = np.zeros(len(found), FIGURE)
    figures["chord"], figures["code"] = found >> 32, found & 0xFFFFFFFF
    return figures


def distinct(values: np.ndarray) -> np.ndarray:
    """As `np.unique`, which is several times slower on integers."""
    values = np.sort(values)
    return values[changes(values)]


def changes(values: np.ndarray) -> np.ndarray:
    """Which values differ from the one before."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs
