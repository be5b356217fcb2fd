"""A rendering against a pianist's performance of the same score."""

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.model.written import written_chords
from jointpianist.music.performance import Performance
from jointpianist.rendering.expression import chord_seconds
from jointpianist.rendering.perform import render
from jointpianist.rendering.style import capture_style
from jptrain.corpora.piece import Piece
from jptrain.evaluation.pairs import correlation, pairs
from jptrain.evaluation.traits import rubato
from jptrain.live.readings import played_tempo


def rendering_figures(piece: Piece, model: Model) -> dict[str, float]:
    """Given the pianist's style and median tempo."""
    assert piece.score
    assert piece.performance
    style = capture_style([piece.performance], model)
    return compare_performances(piece, render(piece.score, model, style=style, tempo=played_tempo(piece)))


def unguided_figures(piece: Piece, model: Model) -> dict[str, float]:
    """Given the score alone."""
    assert piece.score
    return compare_performances(piece, render(piece.score, model))


def compare_performances(piece: Piece, rendering: Performance) -> dict[str, float]:
    assert piece.score
    assert piece.performance
    written, played = pairs(piece.score, rendering)
    shared, true, guessed = np.intersect1d(piece.written, written, return_indices=True)
    if len(shared) < 16:
        return {"lost": 100.0}
    want, got = piece.performance.notes[piece.played[true]], rendering.notes[played[guessed]]
    quarters = written_chords(piece.score)[0]
    beats = np.arange(quarters[0], quarters[-1])
    values = np.maximum(piece.score.notes["value_quarters"][shared], 1 / 16)
    periods, lengths, strays = [], [], []
    for notes in (want, got):
        seconds, _ = chord_seconds(piece.score, notes["onset_seconds"], shared)
        periods.append(np.log(np.maximum(np.diff(np.interp(beats, quarters, seconds)), 0.05)))
        strays.append(rubato(quarters, seconds))
        lengths.append(np.log(np.maximum(notes["release_seconds"] - notes["onset_seconds"], 0.01) / values))
    pedals = piece.performance.sustain_at(want["onset_seconds"]), rendering.sustain_at(got["onset_seconds"])
    return {
        "lost": 100 * (1 - len(shared) / len(piece.written)),
        "velocity_error": float(np.abs(want["velocity"] - got["velocity"]).mean()),
        "velocity_r": correlation(want["velocity"], got["velocity"]),
        "tempo_r": correlation(*periods),
        "length_r": correlation(*lengths),
        "pedal_r": correlation(*pedals),
        "spread": float(got["velocity"].std() / max(want["velocity"].std(), 1)),
        "rubato": strays[1] / max(strays[0], 0.005),
        "tempo_off": 100 * float(np.expm1(abs(np.median(periods[1]) - np.median(periods[0])))),
    }
