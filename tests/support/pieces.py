"""Little pieces, played evenly, and the odds that a model which knew their scores would give."""

from functools import cache

import numpy as np

from jointpianist.model.checkpoint import load_model
from jointpianist.model.live.vocabulary import SCORE_HEADS
from jointpianist.music.performance import PLAYED_NOTE, Performance
from jptrain.corpora.piece import Piece
from jptrain.live.labels import played_labels
from support.drafts import typed

shipped = cache(load_model)
_PHRASE = "E4:1 E4 F4 G4 G4 F4 E4 D4 C4 C4 D4 E4 "
ODE = typed(
    f"{_PHRASE} E4:3/2 D4:1/2 D4:2 {_PHRASE} D4:3/2 C4:1/2 C4:2 " * 2, lower=["C3:4 G2 C3 G2 C3 G2 C3 G2:2 C3 " * 2]
)


def waltz(times=2, **rest):
    """With an upbeat, in F major."""
    tune = "F5:2 A5:1 G5:3/2 F5:1/2 E5:1 D5 Bb4 D5 C5:2 C5:1 Bb4:2 G4:1 E5:3/2 D5:1/2 C5:1 A4 C5 E5 F5:2 C5:1 "
    tonic, dominant, fourth = "F2 A3+C4 A3+C4 ", "C3 G3+Bb3 G3+Bb3 ", "Bb2 F3+D4 F3+D4 "
    bass = tonic + dominant + fourth + tonic + dominant + dominant + tonic + tonic
    return typed("C5 " + tune * times, lower=["r " + bass * times], time=(3, 4), fifths=-1, pickup=1, **rest)


def sonatina(times=2, **rest):
    """A tune over an Alberti bass, in G major."""
    tune = "G5:2 B5:1 D6 F#5:3/2 G5:1/4 A5 G5:2 E5:2 G5:1 C6 B5:1/2 A5 G5 F#5 G5:2 "
    bass = "G3:1/2 D4 B3 D4 G3 D4 B3 D4 A3 D4 C4 D4 G3 D4 B3 D4 G3 E4 C4 E4 G3 E4 C4 E4 D3 C4 A3 C4 G3 D4 B3 D4 "
    return typed(tune * times, lower=[bass * times], fifths=1, **rest)


def played(score, tempo=120, unevenness=0.008, seed=0):
    """A Piece in which the score is played at a steady tempo, the tune a little louder."""
    random, written = np.random.default_rng(seed), score.notes
    notes = np.zeros(len(written), PLAYED_NOTE)
    notes["onset_seconds"] = 1 + written["onset_quarters"] * 60 / tempo - 0.08 * written["grace"]
    notes["onset_seconds"] += random.normal(0, unevenness, len(notes))
    notes["release_seconds"] = notes["onset_seconds"] + np.maximum(0.9 * written["value_quarters"] * 60 / tempo, 0.06)
    notes["pitch"], notes["velocity"] = (
        written["pitch"],
        82 - 14 * written["staff"] + random.integers(-5, 6, len(notes)),
    )
    order = np.lexsort((notes["pitch"], notes["onset_seconds"]))
    return Piece(
        "", "", score=score, performance=Performance(notes[order]), written=order, played=np.arange(len(order))
    )


def knowing(piece):
    return odds_of(played_labels(piece))


def odds_of(labels):
    odds = {}
    for name, classes in SCORE_HEADS.items():
        logits = 8.0 * (labels[name][:, None] == np.arange(classes))
        odds[name] = (logits - np.log(np.exp(logits).sum(1, keepdims=True))).astype(np.float32)
    return odds


def paused(performance, after, seconds):
    """With the hands lifted for so long before the key press with this index."""
    notes = performance.notes.copy()
    for column in ("onset_seconds", "release_seconds"):
        notes[column][after:] += seconds
    return Performance(notes)


def bars_add_up(score):
    bars = score.bars
    full = 4 * bars["beats"] / bars["unit"]
    joined = np.allclose(bars["start_quarters"][1:], np.cumsum(bars["length_quarters"])[:-1])
    own = bars[score.notes["bar"]]
    into = score.notes["onset_quarters"] - own["start_quarters"]
    inside = ((into > -1e-6) & (into < own["length_quarters"] - 1e-6)).all()
    return joined and inside and np.allclose(bars["length_quarters"][1:], full[1:])
