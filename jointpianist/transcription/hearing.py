"""Run the model over playing, to get its odds for every class of every key press."""

from dataclasses import replace

import numpy as np
import torch

from jointpianist.model.decoding import decode
from jointpianist.model.features import Features
from jointpianist.model.live import LiveModel
from jointpianist.model.notes import batch_notes
from jointpianist.model.played import played_features, with_hints
from jointpianist.model.vocabulary import LENGTHS, METRES, SCORE_HEADS
from jointpianist.model.windows import taper, windows
from jointpianist.music.performance import Performance
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.metres import beat_corrections, plain_tune, section_metres

Odds = dict[str, np.ndarray]  # for each head, log probabilities as [notes, classes]

OVERLAP_SHARE = 0.375
AGREED = 0.25  # the least probability that a window may give to its section's metre
_BATCH = 48  # windows decoded together
_ENCODED_TOGETHER = 4  # more would not fit a CPU's cache


def hear(performance: Performance, network: LiveModel, hints: Hints) -> tuple[Odds, Hints]:
    """The odds, and the hints that they were heard with: a plain tune brings its own.

    Windows that disagree with the rest about the metre or the beat are heard again, and told it.
    """
    features = with_hints(played_features(performance), hints.metre_class, hints.quarter_seconds)
    count, size = len(features.pitch), network.config.window
    spans = windows(count, size, int(OVERLAP_SHARE * size))
    logits = _logits([features.cut(span) for span in spans], network)
    odds = _blended(logits, spans)
    metres = np.full(count, hints.metre_class) if hints.time else section_metres(odds, features.pitch, network)
    agreed = np.ones(count) if hints.time else np.exp(odds["metre"][np.arange(count), metres])
    seconds = performance.notes["onset_seconds"]
    if not (hints.time or hints.tempo or np.ptp(metres)) and (plain := plain_tune(seconds, odds, metres[0])):
        return hear(performance, network, replace(plain, fifths=hints.fifths))
    intervals = [LENGTHS[row[:, : len(LENGTHS)].argmax(1)] for row in logits]
    beats = [None] * len(spans) if hints.tempo else beat_corrections([seconds[span] for span in spans], intervals)
    again = {
        index: with_hints(features.cut(span), metres[span], hints.quarter_seconds or beat)
        for index, (span, beat) in enumerate(zip(spans, beats, strict=True))
        if beat or agreed[span].mean() < AGREED
    }
    for index, row in zip(again, _logits(list(again.values()), network), strict=True):
        logits[index] = row
    odds = _blended(logits, spans) if again else odds
    return odds | {"metre": np.where(metres[:, None] == np.arange(len(METRES)), 0, -np.inf).astype(np.float32)}, hints


def _logits(rows: list[Features], network: LiveModel) -> list[np.ndarray]:
    batches = (rows[first : first + _BATCH] for first in range(0, len(rows), _BATCH))
    return [row for batch in batches for row in hear_windows(batch, network)[1]]


def _blended(logits: list[np.ndarray], spans: list[slice]) -> Odds:
    count, weight = spans[-1].stop, taper(len(logits[0]))[:, None]
    total, weights = np.zeros((count, logits[0].shape[1]), np.float32), np.zeros((count, 1), np.float32)
    for span, row in zip(spans, logits, strict=True):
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
