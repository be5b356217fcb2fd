"""A finished performance made into the takes that practising gives."""

from collections.abc import Iterator

import numpy as np

from jointpianist.music.performance import PLAYED_NOTE, Performance, make_performance

EXCERPT_NOTES, HAND_NOTES = 150, 80


def ways(notes: np.ndarray, staves: np.ndarray, chance: np.random.Generator) -> Iterator[tuple[str, Performance]]:
    """`staves` has the staff of each key press, or 0."""
    right, left = (excerpt(notes[staves == staff], HAND_NOTES, chance) for staff in (1, 2))
    made = {
        "whole": notes,
        "from the middle": notes[len(notes) // 2 :],
        f"{EXCERPT_NOTES} notes": excerpt(notes, EXCERPT_NOTES, chance),
        "50 notes": excerpt(notes, 50, chance),
        "slow": slowed(excerpt(notes, EXCERPT_NOTES, chance), chance),
        "right hand": right,
        "left hand": left,
        "restarts": restarted(excerpt(notes, EXCERPT_NOTES, chance), chance),
        "wrong notes": fumbled(excerpt(notes, EXCERPT_NOTES, chance), chance),
        "all at once": fumbled(restarted(slowed(right, chance), chance), chance),
    }
    return ((name, make_performance(played)) for name, played in made.items() if len(played))


def excerpt(notes: np.ndarray, count: int, chance: np.random.Generator) -> np.ndarray:
    first = chance.integers(max(len(notes) - count, 0) + 1)
    return notes[first : first + count].copy()


def slowed(notes: np.ndarray, chance: np.random.Generator) -> np.ndarray:
    """To 40% of the tempo, with looser chords."""
    notes, late = notes.copy(), chance.uniform(0, 0.03, len(notes))
    for column in ("onset_seconds", "release_seconds"):
        notes[column] = 2.5 * notes[column] + late
    return make_performance(notes).notes


def restarted(notes: np.ndarray, chance: np.random.Generator) -> np.ndarray:
    """After every 15 to 40 notes, the pianist stops and goes back by 5 to 15."""
    tries, first, seconds = [notes[:0]], 0, 0.0
    while first < len(notes):
        end = first + int(chance.integers(15, 41))
        tries.append(each := notes[first:end].copy())
        shift = seconds - each["onset_seconds"][0]
        each["onset_seconds"] += shift
        each["release_seconds"] += shift
        first, seconds = (
            end if end >= len(notes) else end - int(chance.integers(5, 15)),
            each["release_seconds"].max() + 1,
        )
    return np.concatenate(tries)


def fumbled(notes: np.ndarray, chance: np.random.Generator) -> np.ndarray:
    """One note in ten is a neighbour of the right one, and one in thirty is missed."""
    notes = notes[chance.random(len(notes)) > 1 / 30]
    notes["pitch"] += chance.choice([-2, -1, 1, 2], len(notes)) * (chance.random(len(notes)) < 0.1)
    return notes


def exercises() -> Iterator[Performance]:
    """Scales, arpeggios and an Alberti bass in every key, in single notes and in octaves. They are of no piece."""
    patterns = [(0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11), tuple(range(12)), (0, 4, 7), (0, 3, 7), (0, 3, 6, 9)]
    for tonic in range(48, 60):
        runs = [[tonic + 12 * octave + step for octave in range(3) for step in steps] for steps in patterns]
        lines = [[*run, tonic + 36, *run[:0:-1]] * 2 for run in runs]
        lines.append([tonic + step for chord in ((0, 7, 4, 7), (0, 9, 5, 9), (-1, 7, 2, 7)) for step in chord * 2] * 3)
        for line in lines:
            for hands in ((0,), (0, -12)):
                rows = [(at / 6, (at + 1) / 6, pitch + hand, 64) for at, pitch in enumerate(line) for hand in hands]
                yield make_performance(np.array(rows, PLAYED_NOTE))
