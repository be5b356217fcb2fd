"""A little piece in which a manner can be heard: a tune, chords in both hands, and then a running accompaniment."""

import re

import numpy as np

from jointpianist.music.pitch import nearest_spelling
from jointpianist.music.score import BAR, WRITTEN_NOTE, Direction, Score, reading_order

# A chord's notes are joined by +. Its value, in quarter notes, holds until another is given.
_UPPER = """
    G4+C5+E5:1.5 D5:0.5 C5:1 E5    A4+C5+F5:1.5 E5:0.5 D5 E5 F5 A5    C5+E5+G5:1 E5:0.5 C5 B4+D5+F5:1 D5:0.5 B4
    E4+G4+C5:4
    E5:2 D5:0.5 C5 B4 C5    A5:1.5 G5:0.5 F5:1 E5    D5:0.5 E5 F5 A5 C6:1 F#5    B4+D5+G5:3 F5:1
    G4+C5+E5:1.5 D5:0.5 C5:1 E5    A4+C5+F5:1.5 E5:0.5 D5 E5 F5 A5    C5+E5+G5:1 C6:0.5 G5 B4+D5+F5:1 D5:0.5 B4
    E4+G4+C5:4
"""
_LOWER = """
    C3:1 G3+E4 G3+E4 G3+C4    F2 A3+C4 F3 A3+D4    G2 G3+E4 G2 G3+D4    C3:0.5 G2 E2 G2 C2+C3:2
    A2:0.5 E3 A3 C4 E4 C4 A3 E3    F2 C3 F3 A3 C4 A3 F3 C3    D3 A3 D4 A3 D3 A3 C4 A3    G2 D3 G3 B3 D4 B3 G3 D3
    C3 G3 C4 G3 E3 G3 C4 G3    F3 A3 C4 A3 F3 A3 D4 A3    G2:1 G3+E4 G2 G3+D4    C2+C3:4
"""
_BARS, _TEMPO = 12, 92.0


def study() -> Score:
    """Twelve bars in C major. The first four are a whole phrase."""
    rows: list[tuple[object, ...]] = []
    for staff, text in enumerate((_UPPER, _LOWER), 1):
        onset = value = 0.0
        for chord, _, figure in (word.partition(":") for word in text.split()):
            value = float(figure or value)
            for letter, sharp, octave in re.findall(r"([A-G])(#?)(\d)", chord):
                pitch = 12 * (int(octave) + 1) + "C D EF G A B".index(letter) + len(sharp)
                rows.append(
                    (onset, value, pitch, nearest_spelling(pitch, 0), staff, 1, onset // 4, 0, 0, f"n{len(rows)}")
                )
            onset += value
    notes = np.array(rows, WRITTEN_NOTE)
    bars = np.array([(4 * bar, 4, 4, 4, 0, bar + 1) for bar in range(_BARS)], BAR)
    return Score(notes[reading_order(notes)], bars, (Direction("tempo", 0.0, _TEMPO),), title="Study")
