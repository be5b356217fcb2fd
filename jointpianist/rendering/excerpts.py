"""The playing that a style is taken from, and that its file keeps."""

from collections.abc import Sequence

import numpy as np

from jointpianist.model.windows import spread
from jointpianist.music.performance import PEDAL_MOVE, SUSTAIN, Performance, make_performance

MOST_NOTES, MOST_EXCERPTS, EXCERPT_NOTES = 4096, 16, 1024
_PEDAL_STEP = 8
_USUAL_LOUDNESS, _USUAL_SPREAD = (44, 82), (7, 24)  # of the velocities in concert performances


def choose_excerpts(performances: Sequence[Performance], most_notes: int = MOST_NOTES) -> tuple[Performance, ...]:
    """All of short playing, or evenly spread parts of long. Each take has the same claim."""
    takes = spread([performance for performance in performances if len(performance.notes)], MOST_EXCERPTS)
    claim = _claim([len(take.notes) for take in takes], most_notes)
    parts = [
        (take, notes)
        for take in takes
        for cuts in [np.array_split(take.notes, -(-len(take.notes) // min(claim, EXCERPT_NOTES)))]
        for notes in (cuts if len(take.notes) <= claim else spread(cuts, claim // len(cuts[0])))
    ]
    return tuple(_excerpt(*part) for part in spread(parts, MOST_EXCERPTS))


def _claim(sizes: list[int], notes: int) -> int:
    """The most notes of any one take. What short takes leave over goes to the long ones."""
    for taken, size in enumerate(sorted(sizes)):
        if size > (claim := notes // (len(sizes) - taken)):
            return max(claim, 1)
        notes -= size
    return max(sizes, default=1)


def typical_part(excerpt: Performance, size: int) -> Performance:
    """The run of so many notes whose loudness, range and pedal are most like those of the whole."""
    velocity = excerpt.notes["velocity"].astype(float)
    pedal = excerpt.sustain_at(excerpt.notes["onset_seconds"]) / 8  # to weigh as velocity does
    rows = np.column_stack([velocity, np.abs(velocity - velocity.mean()), pedal])
    sums = np.cumsum(np.vstack([np.zeros(3), rows - rows.mean(0)]), 0)
    start = int(np.square(sums[size:] - sums[:-size]).sum(1).argmin())
    return Performance(excerpt.notes[start : start + size], excerpt.pedals)


def on_usual_keyboard(excerpts: Sequence[Performance]) -> list[Performance]:
    """Bring the velocities of a very heavy or very light keyboard near those of a concert grand.

    Within the usual range nothing changes, so a soft player stays soft. A keyboard with no touch gets gentle swells.
    """
    velocity = np.concatenate([excerpt.notes["velocity"] for excerpt in excerpts])
    mean, deviation = float(velocity.mean()), float(velocity.std())
    middle = 0.85 * np.clip(mean, *_USUAL_LOUDNESS) + 0.15 * mean
    gain = min(np.clip(deviation, *_USUAL_SPREAD) / max(deviation, 1e-3), 2.5)
    missing = np.sqrt(max(_USUAL_SPREAD[0] ** 2 - (gain * deviation) ** 2, 0))
    evened = []
    for excerpt in excerpts:
        notes = excerpt.notes.copy()
        swell = missing * (np.sin(np.arange(len(notes)) / 9) + (notes["pitch"] - notes["pitch"].mean()) / 16)
        notes["velocity"] = np.clip(middle + gain * (notes["velocity"] - mean) + swell, 1, 127).round()
        evened.append(Performance(notes, excerpt.pedals))
    return evened


def _excerpt(performance: Performance, notes: np.ndarray) -> Performance:
    """From time 0, to the millisecond, and without the smallest movements of the pedal."""
    notes, start = notes.copy(), notes["onset_seconds"][0]
    moves = performance.sustain
    moves = moves[(moves["seconds"] > start) & (moves["seconds"] < notes["onset_seconds"][-1] + 1)]
    moves = np.concatenate([np.array([(start, SUSTAIN, performance.sustain_at(start))], PEDAL_MOVE), moves])
    moves = moves[np.diff(moves["value"] // _PEDAL_STEP, prepend=0) != 0]
    for times in (notes["onset_seconds"], notes["release_seconds"], moves["seconds"]):
        times[:] = (times - start).round(3)
    return make_performance(notes, moves)
