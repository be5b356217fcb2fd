"""Draft a score with a `live` model: of a whole take, or window by window while it is played."""

import numpy as np
import torch

from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.played import played_features, with_hints
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.transcription.draft import Continuing, draft
from jointpianist.transcription.hearing import Odds, as_odds, hear, hear_windows
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.metres import plain_tune, section_metres

_DECODED_AGAIN = 8  # of the notes that an earlier update decoded; the rest are prefilled


def write_draft(performance: Performance, network: LiveModel, hints: Hints) -> Score:
    return draft(performance.notes, *hear(performance, network, hints))


class Listener:
    def __init__(self, network: LiveModel) -> None:
        self._network = network
        self._tokens: tuple[int, torch.Tensor] | None = None  # with the index of their first press
        self._plain: Hints | None = None

    def __call__(self, window: Performance, first: int, skip: int, continuing: Continuing | None) -> Score:
        odds = {name: head[skip:] for name, head in self._hear(window, first, continuing is not None).items()}
        return draft(window.notes[skip:], odds, self._plain or Hints(), continuing)

    def _hear(self, window: Performance, first: int, settled: bool) -> Odds:
        """Until a bar is settled all notes are decoded afresh: a guess at the beat from two of them should not last."""
        features, seconds = played_features(window), window.notes["onset_seconds"]
        network, known = self._network, None
        if settled and self._tokens:
            earlier, tokens = self._tokens
            known = tokens[:, first - earlier : max(tokens.shape[1] - _DECODED_AGAIN, 0)]
            if self._plain and not _goes_at(seconds, self._plain):
                self._plain = None
        else:
            tokens, logits = hear_windows([features], network)
            odds, self._tokens = as_odds(logits[0]), (first, tokens)
            self._plain = plain_tune(seconds, odds, section_metres(odds, features.pitch, network)[-1])
            if not self._plain:
                return odds
        if self._plain:
            features = with_hints(features, self._plain.metre_class, self._plain.quarter_seconds)
        tokens, logits = hear_windows([features], network, known)
        self._tokens = first, tokens
        return as_odds(logits[0])


def _goes_at(onset_seconds: np.ndarray, hints: Hints) -> bool:
    """Whether the chords still come about once a quarter note, or twice."""
    gaps = np.diff(onset_seconds)
    gaps = gaps[gaps > 0.06]
    return bool(len(gaps) and hints.quarter_seconds and 0.4 < np.median(gaps) / hints.quarter_seconds < 1.6)
