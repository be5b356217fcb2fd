"""What a take may have beyond expression: a player's habits, and the faults of a transcriber of recordings."""

import numpy as np

from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.written import written_chords
from jointpianist.music.performance import PEDAL_DOWN, Performance
from jointpianist.music.score import Score

_GHOSTS = (12, 12, 12, 19, 24, -12, 7)  # semitones from a note at which a transcriber hears one more


def apart(values: np.ndarray, score: Score, rng: np.random.Generator) -> None:
    """Now and then one hand comes before the other, or chords are rolled. Changes the expression in place."""
    chord, lead = written_chords(score)[2], values[:, Expression.LEAD]
    often = (rng.random(chord[-1] + 1) < rng.uniform(0.3, 1.5)) * rng.lognormal(0, 0.25, chord[-1] + 1)
    if rng.random() < 0.09:
        lead -= (score.notes["staff"] == 2) * often[chord] * rng.uniform(-0.04, 0.09)
    if rng.random() < 0.07:
        from_top = np.cumsum(np.bincount(chord))[chord] - 1 - np.arange(len(chord))
        lead -= from_top * (np.bincount(chord) > 2)[chord] * often[chord] * rng.uniform(0.008, 0.03)


def with_ghosts(presses: np.ndarray, source: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Faint overtones taken for notes. `source` is each press's written note, or -1."""
    ghosts = presses[rng.random(len(presses)) < rng.uniform(-0.4, 0.05)]
    ghosts["pitch"] = np.clip(ghosts["pitch"] + rng.choice(_GHOSTS, len(ghosts)), 21, 108)
    ghosts["onset_seconds"] += rng.normal(0, 0.012, len(ghosts))
    ghosts["release_seconds"] = ghosts["onset_seconds"] + rng.lognormal(np.log(0.1), 0.8, len(ghosts))
    ghosts["velocity"] = np.maximum(ghosts["velocity"] * rng.uniform(0.2, 0.55, len(ghosts)), 1)
    return np.concatenate([presses, ghosts]), np.concatenate([source, np.full(len(ghosts), -1)])


def other_lengths(performance: Performance, staff: np.ndarray, amateur: float, rng: np.random.Generator) -> Performance:
    """Key lengths that say less about the values: a hand that pecks, or the pedal's sound taken for held keys."""
    notes = performance.notes.copy()
    onset, release = notes["onset_seconds"], notes["release_seconds"]
    if rng.random() < 0.03 + 0.4 * amateur:
        hand = (staff == 1, staff == 1, staff == 0, staff >= 0)[rng.integers(4)]
        pecked = hand & (release - onset < rng.uniform(0.5, 2)) & (rng.random(len(notes)) < rng.uniform(0.5, 1.5))
        brief = rng.uniform(0.06, 0.3) * rng.lognormal(0, rng.uniform(0.2, 0.5), len(notes))
        release[pecked] = np.minimum(release, onset + np.maximum(brief, 0.02))[pecked]
    elif len(performance.sustain) and rng.random() < 0.07:
        lifts = performance.sustain["seconds"][performance.sustain["value"] < PEDAL_DOWN]
        lifted = np.append(lifts, release.max())[np.searchsorted(lifts, release)]
        held = performance.sustain_at(release) >= PEDAL_DOWN
        release[held] = np.maximum(release, np.minimum(lifted, onset + 5))[held]
        order = np.lexsort((onset, notes["pitch"]))
        again = np.flatnonzero(np.diff(notes["pitch"][order]) == 0)
        release[order[again]] = np.minimum(release[order[again]], onset[order[again + 1]])
        return Performance(notes, performance.pedals[:0])
    return Performance(notes, performance.pedals)
