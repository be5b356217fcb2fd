"""Run the model over playing, to get its odds for every class of every key press."""

import numpy as np
import torch

from jointpianist.model.decoding import decode
from jointpianist.model.features import Features
from jointpianist.model.live import LiveModel
from jointpianist.model.notes import batch_notes
from jointpianist.model.played import played_features, with_hints
from jointpianist.model.vocabulary import SCORE_HEADS
from jointpianist.model.windows import taper, windows
from jointpianist.music.performance import Performance
from jointpianist.transcription.hints import Hints

Odds = dict[str, np.ndarray]  # for each head, log probabilities as [notes, classes]

OVERLAP_SHARE = 0.375
_BATCH = 48  # windows decoded together
_ENCODED_TOGETHER = 4  # more would not fit a CPU's cache


def hear(performance: Performance, network: LiveModel, hints: Hints) -> Odds:
    features = with_hints(played_features(performance), hints.metre_class, hints.quarter_seconds)
    count, size = len(features.pitch), network.config.window
    spans = windows(count, size, int(OVERLAP_SHARE * size))
    weight = taper(min(count, size))[:, None]
    total, weights = np.zeros((count, sum(SCORE_HEADS.values())), np.float32), np.zeros((count, 1), np.float32)
    for first in range(0, len(spans), _BATCH):
        batch = spans[first : first + _BATCH]
        _, logits = hear_windows([features.cut(span) for span in batch], network)
        for span, row in zip(batch, logits, strict=True):
            total[span] += weight * row
            weights[span] += weight
    return as_odds(total / weights)


@torch.inference_mode()
def hear_windows(
    rows: list[Features], network: LiveModel, known: torch.Tensor | None = None
) -> tuple[torch.Tensor, np.ndarray]:
    """The decoder's tokens and the logits of all heads, for windows of one size whose first tokens may be `known`."""
    device = network.score_decoder.heads.weight.device
    groups = (rows[first : first + _ENCODED_TOGETHER] for first in range(0, len(rows), _ENCODED_TOGETHER))
    content = torch.cat([network.performance_encoder(batch_notes(group, device=device)) for group in groups])
    tokens, hidden = decode(network.score_decoder, content, known=known)
    return tokens, network.score_decoder.heads(hidden).float().cpu().numpy()


def as_odds(logits: np.ndarray) -> Odds:
    heads = torch.from_numpy(logits).split(list(SCORE_HEADS.values()), -1)
    return {name: head.log_softmax(-1).numpy() for name, head in zip(SCORE_HEADS, heads, strict=True)}
