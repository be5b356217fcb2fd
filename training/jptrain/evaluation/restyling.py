"""Restyling, on pairs of pianists who play one piece; and steering by character."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.rendering.perform import render
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.style import capture_style
from jointpianist.restyling.restyle import bare_notes, diffused, restyle, study_take
from jointpianist.restyling.retouch import retouched
from jptrain.corpora.asap import pianist_of
from jptrain.corpora.piece import Piece
from jptrain.evaluation.pairs import pairs
from jptrain.evaluation.playing import compare_performances
from jptrain.evaluation.traits import PERSONAL, Paired, traits
from jptrain.live.readings import played_tempo

OPENING_NOTES = 900
STRENGTHS = (0.3, 0.5, 0.7, 1.0)
CHARACTER = ("singing", "crisp", "steady")


def restyling_figures(model: Model, pieces: Sequence[Piece], others: Sequence[Piece], most: int) -> dict[str, float]:
    """With no score. Names begin with the method: the denoiser, or a weighted `mean` of the two expressions."""
    model.require_denoiser()
    rows, gone = defaultdict(list), defaultdict(list)
    for take, playing in list(_pairs(pieces, others))[:most]:
        take = _opening(take)
        assert take.score
        assert take.performance
        style, bare = capture_style([playing], model), bare_notes(take.performance, model)
        study, whole = study_take(take.performance, bare, model, style), np.ones(len(bare.played))
        start, goal = (
            _traits(take.score, take.performance),
            _traits(take.score, render(take.score, model, style=style, tempo=played_tempo(take))),
        )
        for method in ("denoiser", "mean"):
            compared = {}
            for strength in STRENGTHS:
                mean = study.own + strength * (study.planned.styled - study.own)
                values = mean if method == "mean" else diffused(study, model, strength, whole, 0)
                result = retouched(take.performance, bare, study.own, values, strength * whole, 0)
                compared[strength] = compare_performances(take, result)
                reached = _traits(take.score, result)
                gone[method, strength].append(
                    [[each[name] - start[name] for name in PERSONAL] for each in (reached, goal)]
                )
            for name in ("velocity_r", "tempo_r"):
                rows[f"{method}_{name}_at_0.3"].append(compared[0.3][name])
            for name in ("spread", "rubato"):  # at half strength, over the mean of the take's and that at 1
                rows[f"{method}_{name}_midway"].append(2 * compared[0.5][name] / (1 + compared[1.0][name]))
    figures = {name: float(np.mean(values)) for name, values in rows.items()}
    for (method, strength), moves in gone.items():
        moved, wanted = np.nan_to_num(moves).transpose(1, 0, 2)
        shares = (moved * np.sign(wanted)).sum(0) / np.abs(wanted).sum(0)
        figures[f"{method}_traits_at_{strength:g}"] = float(shares.mean())
        if (method, strength) == ("denoiser", 1):
            figures |= dict(zip(PERSONAL, shares.tolist(), strict=True))
    return {"pairs": len(gone["mean", 1.0])} | figures if rows else {}


def character_figures(model: Model, pieces: Sequence[Piece]) -> dict[str, float]:
    """How far each control, from -1 to 1, moves each measure: in a rendering, and in a take restyled by half."""
    moves = defaultdict(list)
    for piece in map(_opening, pieces):
        assert piece.score
        assert piece.performance
        style = capture_style([piece.performance], model)
        for control in CHARACTER:
            ends = [Steering(**{control: amount}) for amount in (-1, 1)]
            rendered = [render(piece.score, model, style=style, steering=end) for end in ends]
            restyled = [restyle(piece.performance, model, style=style, steering=end) for end in ends]
            for task, results in (("render", rendered), ("restyle", restyled)):
                low, high = (character(_traits(piece.score, result)) for result in results)
                for measure in CHARACTER:
                    moves[f"{task}_{control}:{measure}"].append(high[measure] - low[measure])
    return {name: float(np.mean(values)) for name, values in moves.items()}


def character(measured: dict[str, float]) -> dict[str, float]:
    """As docs/restyling.md defines them."""
    crisp = -(measured["right_touch"] + measured["left_touch"]) / 2
    return {"singing": measured["singing_top"], "crisp": crisp, "steady": -float(np.log(measured["rubato"] + 1e-3))}


def _opening(piece: Piece) -> Piece:
    assert piece.score
    assert piece.performance
    kept, playing = (
        piece.played < OPENING_NOTES,
        Performance(piece.performance.notes[:OPENING_NOTES], piece.performance.pedals),
    )
    score = replace(piece.score, notes=piece.score.notes[: piece.written[kept].max() + 1])
    return replace(piece, score=score, performance=playing, written=piece.written[kept], played=piece.played[kept])


def _traits(score: Score, playing: Performance) -> dict[str, float]:
    return traits(Paired(score, playing, *pairs(score, playing)))


def _pairs(pieces: Sequence[Piece], others: Sequence[Piece]) -> Iterator[tuple[Piece, Performance]]:
    """A take, and playing by a second pianist of its piece: another piece where there is one."""
    for work in dict.fromkeys(piece.work for piece in pieces):
        first, *rest = (piece for piece in pieces if piece.work == work)
        for second in [piece for piece in rest if pianist_of(piece) != pianist_of(first)][:1]:
            elsewhere = (piece for piece in others if pianist_of(piece) == pianist_of(second) and piece.work != work)
            if playing := next(elsewhere, second).performance:
                yield first, playing
