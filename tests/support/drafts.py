"""Small scores typed as text, and random ones, for the tests of notation."""

from fractions import Fraction

import numpy as np

from jointpianist.music.score import BAR, WRITTEN_NOTE, Mark, Score, reading_order

METRES = [
    (4, 4),
    (3, 4),
    (2, 4),
    (2, 2),
    (3, 2),
    (5, 4),
    (6, 4),
    (1, 4),
    (3, 8),
    (5, 8),
    (6, 8),
    (7, 8),
    (9, 8),
    (12, 8),
    (6, 16),
]


def bars_of(lengths, time=(4, 4), fifths=0):
    first = int(lengths[0] >= 4 * time[0] / time[1])
    starts = np.cumsum(lengths) - lengths
    return np.array(
        [
            (start, length, *time, fifths, first + n)
            for n, (start, length) in enumerate(zip(starts, lengths, strict=True))
        ],
        BAR,
    )


def score_of(rows, bars, **rest):
    """Rows are (onset, value, pitch, spelling, staff, voice, grace, marks). Ids are n0, n1, ... in that order."""
    notes = np.array([(*row[:6], 0, *row[6:], f"n{n}") for n, row in enumerate(rows)], WRITTEN_NOTE)
    notes["bar"] = np.searchsorted(bars["start_quarters"], notes["onset_quarters"] + 1e-6) - 1
    return Score(notes[reading_order(notes)], bars, **rest)


def typed(*upper, lower=(), time=(4, 4), fifths=0, pickup=0, **rest):
    """A text for each voice: `C4+Eb4:3/2` is a chord with its value in quarters, `r` a rest, `:0` a grace note.

    A value holds until the next one. `!trill` adds a mark.
    """
    rows, end = [], 0
    for staff, voices in ((1, upper), (2, lower)):
        for voice, text in enumerate(voices, 1):
            onset, value, words = Fraction(0), Fraction(1), text.split()
            for index, word in enumerate(words):
                word, *marks = word.split("!")
                names, _, length = word.partition(":")
                value = Fraction(length) if length else value
                grace = next(n for n, later in enumerate([*words[index:], ""]) if ":0" not in later)
                for name in names.split("+") if names != "r" else ():
                    alter = name.count("#") - name.count("b")
                    pitch = 12 * (int(name[-1]) + 1) + "C D EF G A B".index(name[0]) + alter
                    spelling = "FCGDAEB".index(name[0]) - 1 + 7 * alter
                    rows.append(
                        (onset, value, pitch, spelling, staff, voice, grace, sum(Mark[m.upper()] for m in marks))
                    )
                onset += value
            end = max(end, onset)
    full = 4 * time[0] / time[1]
    lengths = [pickup] * bool(pickup) + [full] * max(1, int(np.ceil(round((end - pickup) / full, 6))))
    return score_of(rows, bars_of(np.array(lengths, float), time, fifths), **rest)


def random_draft(seed, count=60):
    """Mostly plain and triplet values, with any multiple of a 48th of a quarter among them, and voices that overlap."""
    random = np.random.default_rng(seed)
    time = METRES[seed % len(METRES)]
    full = 192 * time[0] // time[1]
    noise = random.choice([0.0, 0.1, 0.6])

    def steps(usual):
        return int(random.integers(1, 100) if random.random() < noise else random.choice(usual))

    rows, onset = [], 0
    for _ in range(count):
        pitch = int(random.integers(21, 109))
        grace = int(random.random() < 0.05)
        value = 0 if grace else steps([6, 8, 12, 16, 24, 36, 48, 72, 96, 200])
        marks = random.choice([0, Mark.STACCATO, Mark.TRILL, Mark.FERMATA], p=[0.85, 0.05, 0.05, 0.05])
        staff = 1 + (pitch + random.normal(0, 8) < 60)
        rows.append(
            (onset / 48, value / 48, pitch, (7 * pitch + 5) % 12 - 5, staff, random.integers(1, 3), grace, marks)
        )
        onset += steps([0, 0, 0, 6, 8, 12, 12, 16, 24, 48])
    end = max(round(48 * (row[0] + row[1])) for row in rows) + 1
    pickup = [12 * int(random.integers(1, full // 12))] * int(random.random() < 0.5)
    lengths = np.array(pickup + [full] * -(-(end - sum(pickup)) // full)) / 48
    return score_of(rows, bars_of(lengths, time, int(random.integers(-7, 8))))
