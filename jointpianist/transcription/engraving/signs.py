"""Add to a transcription what the playing shows beyond its notes: tempo, dynamics, pedal, rolls and staccato."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jointpianist.music.performance import PEDAL_DOWN, Performance
from jointpianist.music.score import Direction, Mark, Score
from jointpianist.notation.metre import beat_quarters
from jointpianist.notation.steady import steadiest_path
from jointpianist.transcription.engraving.touch import mark_releases, mark_rolls
from jointpianist.transcription.engraving.values import GRID, bar_origins, on_grid

_VELOCITIES = {-3.0: 42, -2.0: 54, -0.5: 63, 0.5: 71, 2.0: 81, 3.0: 93}  # of a chord's loudest note, pp to ff
_DYNAMIC_PRICE = 45.0  # velocity steps times seconds that a new dynamic must put right
_TEMPO_PRICE = 3.0  # the same in octaves of tempo times bars
_PEDALS_SHOWN = 4  # before "simile"
_LONGEST_PEDAL_BARS = 16  # a longer one is stuck


class _Chords(NamedTuple):
    """Each place in the score at which keys were struck."""

    quarters: np.ndarray
    seconds: np.ndarray
    velocity: np.ndarray
    bar: np.ndarray
    beat: np.ndarray  # in beats from the bar's origin


def add_signs(score: Score, played: np.ndarray, performance: Performance, tempo: float | None = None) -> Score:
    """`played` has the key press of each of the score's notes. A given `tempo` is printed in place of the one heard."""
    if len(played) != len(score.notes):
        raise ValueError(f"{len(played)} key presses were given for {len(score.notes)} notes")
    if not (score.notes["grace"] == 0).any():
        return score
    beats = np.array([beat_quarters(*time) for time in score.bars[["beats", "unit"]].tolist()])
    chords = _chords(score, played, beats)
    notes = score.notes.copy()
    mark_rolls(notes, played)
    pedalled = performance.sustain_at(played["release_seconds"]) >= PEDAL_DOWN
    mark_releases(notes, score.bars, played, (chords.quarters, chords.seconds), pedalled)
    tempos = [Direction("tempo", 0.0, tempo)] if tempo else _tempo_marks(chords, score.bars, beats)
    added = (*tempos, *_dynamics(chords), *_pedal_marks(chords, score, beats, performance))
    directions = sorted((*_move_fermatas(score, notes), *added), key=lambda direction: direction.onset_quarters)
    return replace(score, notes=notes, directions=tuple(directions))


def _move_fermatas(score: Score, notes: np.ndarray) -> list[Direction]:
    """Put a pause on the notes that have been lengthened over its rest, and return the other directions."""
    grown = np.flatnonzero(notes["value_quarters"] > score.notes["value_quarters"])
    before, after = ((n["onset_quarters"] + n["value_quarters"])[grown] - 1e-6 for n in (score.notes, notes))
    others = []
    for direction in score.directions:
        over = grown[(before < direction.onset_quarters) & (direction.onset_quarters < after)]
        if direction.kind == "fermata" and len(over):
            notes["marks"][over] = notes["marks"][over] & ~int(Mark.STACCATO) | Mark.FERMATA
        else:
            others.append(direction)
    return others


def _chords(score: Score, played: np.ndarray, beats: np.ndarray) -> _Chords:
    main = score.notes["grace"] == 0
    steps, first = np.unique(on_grid(score.notes["onset_quarters"][main]), return_index=True)
    bar = np.searchsorted(on_grid(score.bars["start_quarters"]), steps, "right") - 1
    return _Chords(
        steps / GRID,
        np.maximum.accumulate(np.minimum.reduceat(played["onset_seconds"][main], first)),
        np.maximum.reduceat(played["velocity"][main], first).astype(float),
        bar,
        (steps - bar_origins(score.bars)[bar]) / (GRID * beats[bar]),
    )


def _tempo_marks(chords: _Chords, bars: np.ndarray, beats: np.ndarray) -> list[Direction]:
    """The median tempo, and another only where a whole section goes at a clearly different one."""
    played_bars, first = np.unique(chords.bar, return_index=True)
    posts = np.unique([*first, len(chords.bar) - 1]) if len(first) > 3 else np.arange(len(chords.bar))
    seconds = np.diff(chords.seconds[posts])
    timed = seconds > 0
    if not timed.any():
        return []
    octaves = np.log2(60 * np.diff(chords.quarters[posts])[timed] / seconds[timed])
    bar = chords.bar[posts[:-1]][timed]
    levels = np.median(octaves) + np.arange(-12, 13) / 8
    # Rubato costs nothing, and a pause no more than any other odd bar.
    costs = np.clip(np.abs(octaves[:, None] - levels) - 0.1, 0, 0.6)
    path = steadiest_path(costs, np.full(len(bar), _TEMPO_PRICE)) if len(played_bars) > 3 else [0] * len(bar)
    edges = [0, *(np.flatnonzero(np.diff(path)) + 1).tolist(), len(bar)]
    marks: list[Direction] = []
    for start, end in pairwise(edges):
        tempo, beat = 2 ** float(np.median(octaves[start:end])), float(beats[bar[start]])
        if not marks or abs(np.log2(tempo / marks[-1].value)) > 0.3:
            onset = float(bars["start_quarters"][bar[start]]) if marks else 0.0
            marks.append(Direction("tempo", onset, max(1, round(tempo / beat)) * beat))
    return marks


def _dynamics(chords: _Chords) -> list[Direction]:
    """A level at the start, and another where the playing stays at it for a phrase."""
    first = np.flatnonzero(np.diff(chords.bar, prepend=-1) | np.diff(chords.beat.astype(int), prepend=-1))
    velocity = np.add.reduceat(chords.velocity, first) / np.diff(first, append=len(chords.bar))
    seconds = np.clip(np.diff(chords.seconds[first], append=chords.seconds[-1] + 1), 0.05, 1.0)
    costs = np.maximum(np.abs(velocity[:, None] - list(_VELOCITIES.values())) - 2, 0) * seconds[:, None]
    after_gap = np.diff(chords.seconds, prepend=-np.inf)[first] > 1.0
    path = steadiest_path(costs, _DYNAMIC_PRICE * np.where((chords.beat[first] == 0) | after_gap, 1, 1.3))
    levels = list(_VELOCITIES)
    changes = np.flatnonzero(np.diff(path, prepend=-1)).tolist()
    return [Direction("dynamic", float(chords.quarters[first[beat]]), levels[path[beat]]) for beat in changes]


def _pedal_marks(chords: _Chords, score: Score, beats: np.ndarray, performance: Performance) -> list[Direction]:
    """The pedals that hold a harmony. Where they go on bar after bar, the first few and then "simile"."""
    runs: list[list[Direction]] = []
    last_end = -np.inf
    for start, end, seconds in _pedalled(chords, performance):
        bar = chords.bar[start]
        full = 4 * score.bars["beats"][bar] / score.bars["unit"][bar]
        onset = float(chords.quarters[start])
        until = float(chords.quarters[end]) if end < len(chords.quarters) else score.quarters
        long_enough = until - onset >= min(2 * beats[bar], full) or (until - onset >= beats[bar] and seconds > 1)
        if onset - last_end >= 4 * full:
            runs.append([])
        if (
            long_enough
            and end - start > 1
            and chords.beat[start] % 1 == 0
            and until - onset <= _LONGEST_PEDAL_BARS * full
        ):
            runs[-1].append(Direction("pedal", onset, end_quarters=until))
        if runs[-1]:
            last_end = until
    marks = []
    for run in filter(None, runs):
        down = sum(mark.end_quarters - mark.onset_quarters for mark in run if mark.end_quarters)
        bar = chords.bar[np.searchsorted(chords.quarters, run[0].onset_quarters)]
        if down < max(score.bars["length_quarters"][bar], (run[-1].onset_quarters - run[0].onset_quarters) / 4):
            continue  # a touch here and there only helps the fingers
        if len(run) > _PEDALS_SHOWN + 2:
            run = [*run[: _PEDALS_SHOWN - 1], replace(run[_PEDALS_SHOWN - 1], text="Ped. simile")]
        marks += run
    return marks


def _pedalled(chords: _Chords, performance: Performance) -> list[tuple[int, int, float]]:
    """For each press of the pedal: the first chord that it catches, the first that it does not, and its seconds."""
    moves = performance.sustain
    turns = moves["seconds"][np.diff(moves["value"] >= PEDAL_DOWN, prepend=False)]
    presses, lifts = np.append(turns, [np.inf] * (len(turns) % 2)).reshape(-1, 2).T
    # The foot lifts with a new chord and goes down after it, by when a quick passage is some notes further on.
    starts = np.maximum(np.searchsorted(chords.seconds, presses + 0.05) - 1, 0)
    on_beat = np.maximum.accumulate(np.where(chords.beat % 1 == 0, np.arange(len(chords.beat)), 0))
    starts = np.where(presses - chords.seconds[on_beat[starts]] < 0.6, on_beat[starts], starts)
    ends = np.searchsorted(chords.seconds, lifts - 0.15)
    beat = on_beat[np.minimum(ends, len(on_beat) - 1)]
    ends = np.where((ends < len(on_beat)) & (beat > starts) & (lifts - chords.seconds[beat] < 0.45), beat, ends)
    ends = np.minimum(ends, np.append(starts[1:], len(chords.seconds)))
    spans = zip(starts.tolist(), ends.tolist(), (lifts - presses).tolist(), strict=True)
    return [(start, end, seconds) for start, end, seconds in spans if end > start]
