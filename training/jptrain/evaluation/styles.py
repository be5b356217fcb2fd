"""Does a way of playing carry to another piece, and does it tell one pianist from another?"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from jointpianist.model.checkpoint import Model
from jointpianist.model.windows import spread
from jointpianist.music.performance import Performance
from jointpianist.rendering.perform import render
from jointpianist.rendering.style import Style, are_near, capture_style, style_distance
from jptrain.corpora.asap import pianist_of
from jptrain.corpora.piece import Piece
from jptrain.evaluation.pairs import correlation, pairs
from jptrain.evaluation.planting import PLANTED, planted
from jptrain.evaluation.traits import PERSONAL, Paired, traits
from jptrain.live.readings import played_tempo

_NOTES, _PASSAGE_NOTES = 600, 400  # of each take and each score
_PAIRS, _PIANISTS, _ENROLLED = 4, 22, 3
_SHARES = ("range", "rubato", "pedal")  # pieces differ in how much of these there is to take away


def carrying_figures(model: Model, pieces: list[Piece]) -> dict[str, float]:
    """For each habit planted in a take, the change in a rendering of another piece over the change in the take."""
    pieces = spread(pieces, _PAIRS)
    if len(pieces) < 2:
        return {}
    rows: list[list[list[float]]] = []
    for source, target in zip(tqdm(pieces, leave=False, disable=None), [*pieces[1:], pieces[0]], strict=True):
        take = _opening(source)
        before, plain = traits(take), _rendered(target, capture_style([take.performance], model), model)
        rows.append([])
        for habit in PLANTED:
            changed = planted(habit, take)
            followed = _rendered(target, capture_style([changed.performance], model), model)
            rows[-1].append([before[habit], traits(changed)[habit], plain[habit], followed[habit]])
    figures = {}
    for habit, table in zip(PLANTED, np.swapaxes(rows, 0, 1), strict=True):
        played, altered, rendered, result = np.nansum(table * ~np.isnan(table).any(1, keepdims=True), 0)
        if altered != played and rendered:
            figures[habit] = (result - rendered) / (altered - played) * (played / rendered if habit in _SHARES else 1)
    return figures


def pianist_figures(model: Model, train: Iterable[Piece], validation: list[Piece], most: int) -> dict[str, float]:
    """Each pianist is enrolled on three training pieces, and is then named from a held-out one, and imitated in it."""
    known: dict[str, dict[str, Performance]] = defaultdict(dict)
    for piece in train:
        if piece.performance and (name := pianist_of(piece)):
            known[name][piece.work] = piece.performance
    eligible = [piece for piece in validation if len(known[pianist_of(piece)]) >= _ENROLLED]
    played = Counter(piece.work for piece in eligible)
    trials: dict[str, Piece] = {}
    for piece in sorted(eligible, key=lambda piece: -played[piece.work]):  # so that many have one piece in common
        if len(trials) < min(most, _PIANISTS):
            trials.setdefault(pianist_of(piece), piece)
    enrolled = [
        [Performance(take.notes[:_NOTES], take.pedals) for take in spread(list(known[name].values()), _ENROLLED)]
        for name in trials
    ]
    return _naming_figures(model, enrolled, list(trials.values()))


def passage_figures(model: Model, validation: list[Piece], most: int) -> dict[str, float]:
    """The same where all play the same music: each is enrolled on three later passages of the most played piece."""
    by_work: dict[str, dict[str, Piece]] = defaultdict(dict)
    for piece in validation:
        if piece.performance and len(piece.performance.notes) > (_ENROLLED + 2) * _NOTES:
            by_work[piece.work][pianist_of(piece)] = piece
    pieces = list(max(by_work.values(), key=len, default={}).values())[: min(most, _PIANISTS)]
    enrolled = []
    for take in (piece.performance for piece in pieces if piece.performance):
        starts = np.linspace(_NOTES, len(take.notes) - _NOTES, _ENROLLED + 1).astype(int)[:-1] + _NOTES // 4
        enrolled.append([Performance(take.notes[start : start + _PASSAGE_NOTES], take.pedals) for start in starts])
    return _naming_figures(model, enrolled, pieces)


def _naming_figures(model: Model, enrolled: list[list[Performance]], pieces: list[Piece]) -> dict[str, float]:
    """For each pianist, the takes that make their style, and a piece whose opening it is tried on."""
    if len(pieces) < 2:
        return {}
    styles, heard, own, imitated = [], [], [], []
    for takes, piece in zip(tqdm(enrolled, leave=False, disable=None), pieces, strict=True):
        styles.append(capture_style(takes, model))
        heard.append(capture_style([_opening(piece).performance], model))
        own.append(traits(_opening(piece)))
        imitated.append(_rendered(piece, styles[-1], model))
    distances = np.array([[style_distance(take, style, model) for style in styles] for take in heard])
    ahead = (distances < distances.diagonal()[:, None]).sum(1)
    works = np.array([piece.work for piece in pieces])
    real, made = (_within_works(rows, works) for rows in (own, imitated))
    return {
        "pianists": len(pieces),
        "first": 100 * float(np.mean(ahead == 0)),
        "first_three": 100 * float(np.mean(ahead < 3)),
        "near": 100 * float(np.mean([bool(are_near(*pair)) for pair in zip(heard, styles, strict=True)])),
        "traits_r": float(np.mean([correlation(*columns) for columns in zip(real.T, made.T, strict=True)])),
        "velocity_off": float(np.mean([b["loudness"] - a["loudness"] for a, b in zip(own, imitated, strict=True)])),
        "apart": float(np.mean(made.std(0) / np.maximum(real.std(0), 1e-9))),
    }


def _opening(piece: Piece) -> Paired:
    assert piece.score
    assert piece.performance
    kept = piece.written < _NOTES
    take = Performance(piece.performance.notes[: piece.played[kept].max() + 1], piece.performance.pedals)
    return Paired(replace(piece.score, notes=piece.score.notes[:_NOTES]), take, piece.written[kept], piece.played[kept])


def _rendered(piece: Piece, style: Style, model: Model) -> dict[str, float]:
    """The traits of its opening in this style."""
    score = _opening(piece).score
    rendering = render(score, model, style=style, tempo=played_tempo(piece))
    written, played = pairs(score, rendering)
    return traits(Paired(score, rendering, written, played)) if len(written) else dict.fromkeys(PLANTED, np.nan)


def _within_works(rows: list[dict[str, float]], works: np.ndarray) -> np.ndarray:
    """How each pianist differs from the others who played the same piece."""
    table = np.nan_to_num([[row[name] for name in PERSONAL] for row in rows])
    return table - np.array([table[works == work].mean(0) for work in works])
