"""Run a `live` model over excerpts of playing."""

from collections.abc import Sequence

import numpy as np
import torch

from jointpianist.model.live.modules import STRETCH, LiveModel
from jointpianist.model.live.played import played_features
from jointpianist.model.live.vocabulary import FED_BACK, LENGTHS, TICKS
from jointpianist.model.notes import batch_notes
from jointpianist.model.windows import windows
from jointpianist.music.performance import Performance


@torch.inference_mode()
def style_of(excerpts: Sequence[Performance], network: LiveModel) -> np.ndarray:
    stretches = [
        features.cut(span)
        for features in map(played_features, excerpts)
        for span in windows(len(features.pitch), STRETCH, 0)
    ]
    style, _ = network.style_encoder(batch_notes(stretches, device=next(network.parameters()).device), len(stretches))
    return style[0].cpu().numpy()


@torch.inference_mode()
def heard_intervals(excerpts: Sequence[Performance], network: LiveModel) -> list[np.ndarray]:
    """The quarter notes before each key press, at one hearing."""
    intervals = []
    for excerpt in excerpts:
        notes = batch_notes([played_features(excerpt)], device=next(network.parameters()).device)
        untold = notes.pitch.new_zeros((*notes.pitch.shape, len(FED_BACK)))
        logits = network.score_decoder.logits(network.score_decoder(network.performance_encoder(notes), untold))
        intervals.append(LENGTHS[logits["interval"][0].argmax(-1).cpu().numpy()] / TICKS)
    return intervals
