"""Run the model over playing, to get its odds for every class of every key press."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from jointpianist.model.decoding import decode
from jointpianist.model.features import Features
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.played import played_features, with_hints
from jointpianist.model.live.vocabulary import LENGTHS, METRES, SCORE_HEADS
from jointpianist.model.notes import batch_notes
from jointpianist.model.windows import ENCODED_TOGETHER, Blend, batches, overlapping
from jointpianist.music.performance import Performance
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.metres import beat_corrections, plain_tune, section_metres

Odds = dict[str, np.ndarray]  # for each head, log probabilities as [notes, classes]

AGREED = 0.25  # the least probability that a window may give to its section's metre
_BATCH = 48  # windows decoded together


def hear(performance: Performance, network: LiveModel, hints: Hints) -> tuple[Odds, Hints]:
    """The odds, and the hints that they were heard with: a plain tune brings its own.

    Windows that disagree with the rest about the metre or the beat are heard again, and told it.
    """
    return _hear(played_features(performance), performance.notes["onset_seconds"], network, hints)


def _hear(features: Features, seconds: np.ndarray, network: LiveModel, hints: Hints) -> tuple[Odds, Hints]:
    features, count = with_hints(features, hints.metre_class, hints.quarter_seconds), len(seconds)
    spans = overlapping(count, network.config.window)
    logits = _logits([features.cut(span) for span in spans], network)
    odds = as_odds(Blend.of(spans, logits))
    metres = np.full(count, hints.metre_class) if hints.time else section_metres(odds, features.pitch, network)
    agreed = np.ones(count) if hints.time else np.exp(odds["metre"][np.arange(count), metres])
    if not (hints.time or hints.tempo or np.ptp(metres)) and (plain := plain_tune(seconds, odds, metres[0])):
        return _hear(features, seconds, network, replace(plain, fifths=hints.fifths))
    intervals = [LENGTHS[row[:, : len(LENGTHS)].argmax(1)] for row in logits]
    beats = [None] * len(spans) if hints.tempo else beat_corrections([seconds[span] for span in spans], intervals)
    again = {
        index: with_hints(features.cut(span), metres[span], hints.quarter_seconds or beat)
        for index, (span, beat) in enumerate(zip(spans, beats, strict=True))
        if beat or agreed[span].mean() < AGREED
    }
    for index, row in zip(again, _logits(list(again.values()), network), strict=True):
        logits[index] = row
    odds = as_odds(Blend.of(spans, logits)) if again else odds
    return odds | {"metre": np.where(metres[:, None] == np.arange(len(METRES)), 0, -np.inf).astype(np.float32)}, hints


def _logits(rows: list[Features], network: LiveModel) -> list[np.ndarray]:
    return [row for batch in batches(rows, _BATCH) for row in hear_windows(batch, network)[1]]


@torch.inference_mode()
def hear_windows(
    rows: Sequence[Features], network: LiveModel, known: torch.Tensor | None = None
) -> tuple[torch.Tensor, np.ndarray]:
    """The decoder's tokens and the logits of all heads, for windows of one size whose first tokens may be `known`."""
    device = network.score_decoder.heads.weight.device
    groups = batches(rows, ENCODED_TOGETHER)
    content = torch.cat([network.performance_encoder(batch_notes(group, device=device)) for group in groups])
    tokens, hidden = decode(network.score_decoder, content, known=known)
    return tokens, network.score_decoder.heads(hidden).float().cpu().numpy()


def as_odds(logits: np.ndarray) -> Odds:
    heads = torch.from_numpy(logits).split(list(SCORE_HEADS.values()), -1)
    return {name: head.log_softmax(-1).numpy() for name, head in zip(SCORE_HEADS, heads, strict=True)}
