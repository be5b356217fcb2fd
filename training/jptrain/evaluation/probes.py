"""Does the style encoder's vector hold what the notes do not?"""

import numpy as np
import torch
from torch.nn import functional

from jointpianist.model.checkpoint import Model
from jointpianist.model.notes import batch_notes
from jointpianist.model.windows import spread, windows
from jointpianist.rendering.encoding import encode_style, untimed_features
from jointpianist.rendering.excerpts import choose_excerpts
from jptrain.backends import BACKENDS
from jptrain.corpora.piece import Piece


def probe_figures(model: Model, train: list[Piece], validation: list[Piece]) -> dict[str, float]:
    """How often a linear probe names the composer of a held-out piece, from its style vector and from its content.

    The same for whether the playing is louder than the median for its work, which content alone cannot know.
    """
    composers = sorted({piece.composer for piece in train})
    validation = [piece for piece in validation if piece.composer in composers]
    if len(composers) < 2 or not validation:
        return {}
    pieces = [*train, *validation]
    composer = np.array([composers.index(piece.composer) for piece in pieces])
    level = np.array([piece.performance.notes["velocity"].mean() for piece in pieces if piece.performance])
    works = np.array([piece.work for piece in pieces])
    louder = np.array([own > np.median(level[works == work]) for own, work in zip(level, works, strict=True)], int)
    vectors = {"style": [encode_style(choose_excerpts([p.performance]), model) for p in pieces if p.performance]}
    if BACKENDS[model.config.recipe].reads_features:
        by_work = {work: _content(pieces[index], model) for work, index in zip(*np.unique(works, True), strict=True)}
        vectors["content"] = [by_work[work] for work in works]
    figures = {}
    for name, labels in (("composer", composer), ("louder", louder)):
        for source, rows in vectors.items():
            figures[f"{name}_from_{source}"] = _probe(np.stack(rows), labels, len(train))
        figures[f"{name}_commonest"] = 100 * float(
            np.mean(labels[len(train) :] == np.bincount(labels[: len(train)]).argmax())
        )
    return figures


@torch.inference_mode()
def _content(piece: Piece, model: Model) -> np.ndarray:
    assert piece.score
    features = untimed_features(piece.score)
    rows = [features.cut(span) for span in spread(windows(len(features.pitch), model.config.window, 0), 6)]
    return model.network.score_encoder(batch_notes(rows, device=model.device)).float().mean((0, 1)).cpu().numpy()


def _probe(vectors: np.ndarray, labels: np.ndarray, fitted: int) -> float:
    """The accuracy of logistic regression on the rows after the first `fitted`."""
    x = torch.from_numpy((vectors - vectors[:fitted].mean(0)) / (vectors[:fitted].std(0) + 1e-6)).float()
    y = torch.from_numpy(labels)
    x = functional.pad(x, (0, 1), value=1.0)
    weights = torch.zeros(x.shape[1], int(y.max()) + 1, requires_grad=True)
    optimiser = torch.optim.Adam([weights], 0.05, weight_decay=0.01)
    for _ in range(300):
        optimiser.zero_grad()
        functional.cross_entropy(x[:fitted] @ weights, y[:fitted]).backward()
        optimiser.step()
    return 100 * float(((x[fitted:] @ weights).argmax(1) == y[fitted:]).float().mean())
