"""Run the model over playing, to get its odds for every class of every key press."""

from collections.abc import Sequence

import numpy as np
import torch

from jointpianist.model.features import Features
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.played import played_features, with_hints
from jointpianist.model.live.vocabulary import LENGTHS, SCORE_HEADS, TICKS
from jointpianist.model.notes import batch_notes
from jointpianist.model.windows import ENCODED_TOGETHER, Blend, batches, overlapping
from jointpianist.music.performance import Performance

Odds = dict[str, np.ndarray]  # for each head, log probabilities as [notes, classes]

ODD_TRUST, TUPLET_PRICE, OFFBEAT_PRICE = 0.1, 2.0, 1.0  # a factor on log odds; log odds. Chosen on made-up tunes
DOUBTED = 0.3  # the share of a window's notes that must have been heard otherwise for it to be heard again


class Hearing:
    """A take heard with nothing known of it. Its `parts` lie between long pauses, and no window holds two."""

    def __init__(self, performance: Performance, parts: list[slice], network: LiveModel, *, odd: bool = False) -> None:
        self._as_odds = _in_an_odd_metre if odd else as_odds
        self._network, self._spans, self._rows = network, [], []
        for part in parts:
            features = played_features(Performance(performance.notes[part], performance.pedals))
            for span in overlapping(len(features.pitch), network.config.window):
                self._spans.append(slice(part.start + span.start, part.start + span.stop))
                self._rows.append(features.cut(span))
        self._logits = hear_windows(self._rows, network)
        self.odds = self._as_odds(Blend.of(self._spans, self._logits))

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
        return self._as_odds(Blend.of(self._spans, [heard.get(index, row) for index, row in enumerate(self._logits)]))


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


def _in_an_odd_metre(logits: np.ndarray) -> Odds:
    """The model has heard few of them, and evens their bars out with a triplet or an eighth more or less.

    So its place in the quarter note is ignored, tuplets have a price, and its intervals count for less than the clock.
    """
    odds = as_odds(logits)
    held, moving = odds["interval"][:, :1], odds["interval"][:, 1:]
    doubted = _normal(ODD_TRUST * moving - TUPLET_PRICE * (LENGTHS[1:] % 3 > 0))
    odds["interval"] = np.hstack([held, doubted + np.logaddexp.reduce(moving, 1)[:, None]])
    odds["ratio"] = _normal(ODD_TRUST * odds["ratio"])
    odds["tick"][:] = -TUPLET_PRICE * (np.arange(TICKS) % 3 > 0) - OFFBEAT_PRICE * (np.arange(TICKS) % (TICKS // 2) > 0)
    return odds


def _normal(logits: np.ndarray) -> np.ndarray:
    return (logits - np.logaddexp.reduce(logits, 1)[:, None]).astype(np.float32)


def odds_of(odds: Odds, notes: slice) -> Odds:
    return {name: head[notes] for name, head in odds.items()}
