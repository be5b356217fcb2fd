"""Run the model over playing, to get its odds for every class of every key press."""

from collections.abc import Sequence

import numpy as np
import torch

from jointpianist.model.features import Features
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.played import played_features, with_hints
from jointpianist.model.live.vocabulary import SCORE_HEADS
from jointpianist.model.notes import batch_notes
from jointpianist.model.windows import ENCODED_TOGETHER, Blend, batches, overlapping
from jointpianist.music.performance import Performance

Odds = dict[str, np.ndarray]  # for each head, log probabilities as [notes, classes]

DOUBTED = 0.3  # the share of a window's notes that must have been heard otherwise for it to be heard again


class Hearing:
    """A take heard with nothing known of it. Its `parts` lie between long pauses, and no window holds two."""

    def __init__(self, performance: Performance, parts: list[slice], network: LiveModel) -> None:
        self._network, self._spans, self._rows = network, [], []
        for part in parts:
            features = played_features(Performance(performance.notes[part], performance.pedals))
            for span in overlapping(len(features.pitch), network.config.window):
                self._spans.append(slice(part.start + span.start, part.start + span.stop))
                self._rows.append(features.cut(span))
        self._logits = hear_windows(self._rows, network)
        self.odds = as_odds(Blend.of(self._spans, self._logits))

    def told(self, metre: np.ndarray, quarter_seconds: np.ndarray, doubted: np.ndarray) -> Odds:
        """The odds once the windows that were in doubt have been told each press's metre class and tempo."""
        again = {
            index: with_hints(row, metre[span], float(np.median(quarter_seconds[span])))
            for index, (span, row) in enumerate(zip(self._spans, self._rows, strict=True))
            if doubted[span].mean() > DOUBTED
        }
        if not again:
            return self.odds
        heard = dict(zip(again, hear_windows(list(again.values()), self._network), strict=True))
        return as_odds(Blend.of(self._spans, [heard.get(index, row) for index, row in enumerate(self._logits)]))


@torch.inference_mode()
def hear_windows(rows: Sequence[Features], network: LiveModel) -> list[np.ndarray]:
    """The logits of all heads for each window.

    The decoder goes over all notes at once, and again knowing its first choices. That is as right as a note at a time.
    """
    decoder, heard = network.score_decoder, []
    for group in batches(rows, ENCODED_TOGETHER):
        notes = batch_notes(group, device=decoder.heads.weight.device)
        content = network.performance_encoder(notes)
        hidden = decoder(content, notes.pitch.new_zeros((*notes.pitch.shape, decoder.token_width)))
        logits = decoder.heads(decoder(content, decoder.choose(hidden, None))).float().cpu().numpy()
        heard += [own[: len(row.pitch)] for own, row in zip(logits, group, strict=True)]
    return heard


def as_odds(logits: np.ndarray) -> Odds:
    heads = torch.from_numpy(logits).split(list(SCORE_HEADS.values()), -1)
    return {name: head.log_softmax(-1).numpy() for name, head in zip(SCORE_HEADS, heads, strict=True)}


def odds_of(odds: Odds, notes: slice) -> Odds:
    return {name: head[notes] for name, head in odds.items()}
