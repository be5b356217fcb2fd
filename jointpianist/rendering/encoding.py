"""What a model makes of playing and of scores as wholes: style vectors, suggested styles and tempos."""

from collections.abc import Sequence

import numpy as np
import torch

from jointpianist.model.checkpoint import Model
from jointpianist.model.features import Features
from jointpianist.model.markings import worded_tempo
from jointpianist.model.notes import batch_notes
from jointpianist.model.suggester import NOMINAL_TEMPO
from jointpianist.model.windows import spread, windows
from jointpianist.model.written import marked_pace, written_features
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.rendering.excerpts import on_usual_keyboard

SUGGESTION_NOISE = 0.4  # of the full spread: a suggestion should be plausible before it is surprising
_READ_WINDOWS = 9


def encode_style(excerpts: Sequence[Performance], model: Model) -> np.ndarray:
    return model.backend.style_of(on_usual_keyboard(excerpts), model.network)


def untimed_features(score: Score) -> Features:
    return written_features(score, marked_pace(score, NOMINAL_TEMPO))


@torch.inference_mode()
def suggest(score: Score, model: Model, seed: int) -> tuple[np.ndarray, float]:
    """A style vector for an unfolded score, and the tempo that the model would take it at."""
    suggester, features = model.network.suggester, untimed_features(score)
    spans = spread(windows(len(features.pitch), model.config.window, 0), _READ_WINDOWS)
    content = suggester.read(batch_notes([features.cut(span) for span in spans], device=model.device))
    noise = SUGGESTION_NOISE * np.random.default_rng(seed).standard_normal((1, model.config.style_width))
    style = suggester.sample(content.mean(0, keepdim=True), torch.from_numpy(noise).float().to(model.device))
    worded = torch.full((len(spans),), (worded_tempo(score) or np.nan) / NOMINAL_TEMPO, device=model.device).log()
    return style[0].cpu().numpy(), NOMINAL_TEMPO * float(suggester.log_tempo(content, worded).median().exp())
