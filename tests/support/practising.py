"""A little minuet, and a pianist who plays it as told."""

import numpy as np

from jointpianist.music.performance import PLAYED_NOTE, make_performance
from jointpianist.practice.alignment import align
from jointpianist.practice.report import make_report
from support.drafts import typed

RIGHT = [
    "D5:1 G4:1/2 A4 B4 C5",
    "D5:1 G4 G4",
    "E5:1 C5:1/2 D5 E5 F#5",
    "G5:1 G4 G4",
    "C5:1 D5:1/2 C5 B4 A4",
    "B4:1 C5:1/2 B4 A4 G4",
    "F#4:1 G4:1/2 A4 B4 G4",
    "A4:3",
    "B5:1 G5:1/2 A5 B5 G5",
    "A5:1 D5:1/2 E5 F#5 D5",
    "G5:1 E5:1/2 F#5 G5 D5",
    "C#5:1 B4:1/2 C#5 A4:1",
    "A4:1/2 B4 C#5 D5 E5 F#5",
    "G5:1 F#5 E5",
    "F#5:1 A4 C#5",
    "D5:3",
]
LEFT = [
    "G3+B3+D4:2 A3:1",
    "B3:3",
    "C4:3",
    "B3:3",
    "A3:3",
    "G3:3",
    "D4:1 B3 G3",
    "D4:1 D3:1/2 C4 B3 A3",
    "G3:3",
    "F#3:3",
    "E3:1 G3 E3",
    "A3:2 A2:1",
    "A3:3",
    "B3:1 D4 C#4",
    "D4:1 F#3 A3",
    "D4:1 D3 C4",
]
ALL = range(1, 17)


def minuet(*jumps, changed=None, title="Minuet"):
    """Bars 1 to 8 and 17 to 24 of Petzold's minuet in G. `changed` gives the right hand of some bars anew."""
    right = [(changed or {}).get(bar, text) for bar, text in enumerate(RIGHT, 1)]
    return typed(" ".join(right), lower=[" ".join(LEFT)], time=(3, 4), fifths=1, jumps=jumps, title=title)


def play(score, bars=ALL, *, start=0.0, tempo=120, staff=None, velocity=64):
    """The key presses of these bars, counted from 1, in strict time. Grace notes come just before their beat."""
    rows, pace = [], 60 / tempo
    for number in bars:
        bar = score.bars[number - 1]
        for note in score.notes[score.notes["bar"] == number - 1]:
            if staff in (None, note["staff"]):
                onset = start + pace * (note["onset_quarters"] - bar["start_quarters"]) - 0.07 * note["grace"]
                rows.append((onset, onset + 0.9 * pace * note["value_quarters"], note["pitch"], velocity))
        start += pace * bar["length_quarters"]
    return np.array(rows, PLAYED_NOTE)


def keys(*presses):
    """Key presses from pairs of seconds and pitch."""
    return np.array([(seconds, seconds + 0.05, pitch, 64) for seconds, pitch in presses], PLAYED_NOTE)


def at(notes, seconds, pitch):
    (index,) = np.flatnonzero(np.isclose(notes["onset_seconds"], seconds) & (notes["pitch"] == pitch))
    return index


def take(*parts):
    return make_performance(np.concatenate(parts))


def spoilt():
    """The minuet with F for F sharp in bar 3, no bass in bar 5, and a brushed key in bar 10."""
    notes = play(minuet())
    notes["pitch"][at(notes, 4.25, 78)] = 77
    return take(np.delete(notes, at(notes, 6.0, 57)), keys((13.51, 83)))


def report_on(score, *parts):
    return make_report(align(score, take(*parts))).as_dict()


def mistakes(report):
    wrong = [note for note in report["notes"] if note["verdict"] not in ("correct", "ornament")]
    return [(note["verdict"], note["bar"], note["beat"], note["pitch"], note["played"]) for note in wrong]
