"""A made-up tune as a score: alone, over held chords, over a second voice, or over a stock accompaniment."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from jointpianist.music.score import Direction, Score
from jptrain.corpora.piece import Piece
from jptrain.live.tunes.chance import pick
from jptrain.live.tunes.melodies import DOMINANT, Bar, Melodist
from jptrain.live.tunes.rhythms import UNITS, Rhythm, Rhythms
from jptrain.live.variations import textures
from jptrain.live.variations.passage import Row, notes_of, rewritten

_TIMES = {(4, 4): 42, (3, 4): 28, (2, 4): 9, (6, 8): 14, (3, 8): 2, (9, 8): 3, (12, 8): 3}
_TEXTURES = {"alone": 26, "held": 26, "second voice": 14, "figure": 34}
_VOICINGS = {(0, 2, 4): 5, (0,): 4, (0, 4): 1.5, (-7, 0): 0.7, (0, 2): 0.5, (0, 2, 6): 0.5}  # degrees above the root
_SEMITONES, _SPELLINGS = (0, 2, 4, 5, 7, 9, 11), (0, 2, 4, -1, 1, 3, 5)  # of the white keys from middle C
_A_MINOR, _LEADING_NOTE = -2, 6


def made_up(rng: np.random.Generator) -> Piece:
    """In C major or A minor, with a tempo mark."""
    time, texture = pick(_TIMES, rng), pick(_TEXTURES, rng)
    rhythms, tonic = Rhythms(time, rng), _A_MINOR if rng.random() < 0.22 else 0
    bars = Melodist(rhythms, rng).tune()
    if texture != "alone" and rng.random() < 0.1:  # the left hand begins
        bars = [bars[0]._replace(rhythm=(-rhythms.bar,))] * 2 + bars
    octave = 7 * (rng.random() < (0.45 if texture == "alone" else 0.7))
    tune = [row for index, bar in enumerate(bars) for row in _rows(bar, index * rhythms.bar, rhythms, tonic, octave)]
    tune = _coloured(tune, rng.uniform(-0.6, 0.3), rng)
    left = [] if texture == "alone" else list(_left_hand(bars, rhythms, tonic, texture, rng))
    notes = np.concatenate([notes_of(rows, staff) for staff, rows in ((1, tune), (2, left)) if rows])
    silent = int(notes["onset_quarters"].min() * UNITS // rhythms.bar)
    notes["onset_quarters"] -= silent * rhythms.bar / UNITS
    piece = rewritten(Piece("", "tunes"), notes, time, np.zeros(len(bars) - silent))
    piece = (texture == "figure" and textures.accompanied(piece, rng)) or piece
    assert piece.score
    return replace(piece, score=replace(piece.score, directions=(Direction("tempo", 0, _tempo(piece.score, rng)),)))


def _coloured(tune: list[Row], share: float, rng: np.random.Generator) -> list[Row]:
    """With this share of its notes leaning on the next from a semitone below, as in a waltz or a blues."""
    rows = list(tune)
    for index in np.flatnonzero(rng.random(len(tune) - 1) < share).tolist():
        (onset, value, pitch, _), (_, _, goal, spelling) = tune[index : index + 2]
        if value <= 1 and abs(goal - pitch) <= 4 and rows[index - 1] == tune[index - 1]:
            rows[index] = onset, value, goal - 1, spelling + (-7 if spelling >= 4 and rng.random() < 0.5 else 5)
    return rows


def _left_hand(bars: list[Bar], rhythms: Rhythms, tonic: int, texture: str, rng: np.random.Generator) -> Iterator[Row]:
    voicing = (0, 2, 4) if texture == "figure" else pick(_VOICINGS, rng)
    close, lowest = rng.random() < 0.5, int(rng.integers(-11, -7)) - tonic
    patterns = [rhythms.bass() for _ in range(3)]
    afterbeats = texture == "held" and rng.random() < 0.25  # the chords answer the tune, and leave the downbeat to it
    for index, bar in enumerate(bars[1:], 1):
        start = index * rhythms.bar
        if texture == "second voice" and index < len(bars) - 1:
            pattern = patterns[pick({0: 4, 1: 2, 2: 1}, rng)]
            starts = np.cumsum(np.abs(pattern)) - np.abs(pattern)
            tones = [
                bar.chords[at // rhythms.beat] + pick({0: 2 if at else 5, 2: 2, 4: 2 if at else 0.3}, rng)
                for at in starts
            ]
            degrees = tuple(lowest + 2 + (tone - lowest - 2) % 7 for tone in tones)
            yield from _rows(Bar(pattern, bar.chords, degrees), start, rhythms, tonic, 0)
            continue
        for chord, beats in groupby(bar.chords):
            length, root = len(list(beats)) * rhythms.beat, lowest + (chord - lowest) % 7
            for above in voicing:
                degree = lowest + 2 + (root + above - lowest - 2) % 7 if close and above >= 0 else root + above
                rhythm: Rhythm = (length,)
                if afterbeats and index < len(bars) - 1 and (count := length // rhythms.beat) > 1:
                    rhythm = (
                        (-rhythms.beat, *[rhythms.beat] * (count - 1)) if count < 4 else (-length // 2, length // 2)
                    )
                yield from _rows(Bar(rhythm, (chord,) * 4, (degree,) * 4), start, rhythms, tonic, 0)
            start += length


def _rows(bar: Bar, start: int, rhythms: Rhythms, tonic: int, octave: int) -> Iterator[Row]:
    """In minor, the dominant raises the leading note."""
    at = 0
    for length, degree in zip(bar.rhythm, bar.degrees, strict=False):
        if length > 0:
            raised = bool(tonic) and degree % 7 == _LEADING_NOTE and bar.chords[at // rhythms.beat] == DOMINANT
            octaves, key = divmod(degree + tonic + octave, 7)
            pitch = 60 + 12 * octaves + _SEMITONES[key] + raised
            yield (start + at) / UNITS, length / UNITS, pitch, _SPELLINGS[key] + 7 * raised
        at += abs(length)


def _tempo(score: Score, rng: np.random.Generator) -> float:
    """Quarter notes a minute: the longer the values, the quicker the beat."""
    gap = float(np.mean(np.diff(np.unique(score.notes["onset_quarters"]))))
    return float(
        np.clip(rng.lognormal(np.log(128), 0.17) * gap**0.22 * (1.15 if score.bars["unit"][0] == 8 else 1), 66, 190)
    )
