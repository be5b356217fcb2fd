"""What a model makes of playing and of scores as wholes: style vectors, suggested styles and tempos."""

from collections.abc import Sequence

import numpy as np
import torch

from jointpianist.model.checkpoint import Model
from jointpianist.model.features import Features
from jointpianist.model.live.modules import STRETCH, LiveModel
from jointpianist.model.live.played import played_features
from jointpianist.model.live.vocabulary import FED_BACK, LENGTHS, TICKS
from jointpianist.model.markings import worded_tempo
from jointpianist.model.notes import batch_notes
from jointpianist.model.paper.inference import style_of
from jointpianist.model.paper.modules import PaperModel
from jointpianist.model.suggester import NOMINAL_TEMPO, Suggester
from jointpianist.model.windows import spread, windows
from jointpianist.model.written import marked_pace, written_features
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.rendering.excerpts import on_usual_keyboard

SUGGESTION_NOISE = 0.4  # of the full spread: a suggestion should be plausible before it is surprising
_READ_WINDOWS = 9


@torch.inference_mode()
def encode_style(excerpts: Sequence[Performance], model: Model) -> np.ndarray:
    if isinstance(model.network, PaperModel):
        return style_of(on_usual_keyboard(excerpts), model.network)
    assert isinstance(model.network, LiveModel)
    stretches = [
        features.cut(span)
        for features in map(played_features, on_usual_keyboard(excerpts))
        for span in windows(len(features.pitch), STRETCH, 0)
    ]
    style, _ = model.network.style_encoder(batch_notes(stretches, device=model.device), len(stretches))
    return style[0].cpu().numpy()


@torch.inference_mode()
def heard_intervals(excerpts: Sequence[Performance], model: Model) -> list[np.ndarray] | None:
    """The quarter notes before each key press, at one hearing, if the model can tell without writing a score."""
    if not isinstance(model.network, LiveModel):
        return None
    intervals = []
    for excerpt in excerpts:
        notes = batch_notes([played_features(excerpt)], device=model.device)
        untold = notes.pitch.new_zeros((*notes.pitch.shape, len(FED_BACK)))
        logits = model.network.score_decoder(model.network.performance_encoder(notes), untold)
        intervals.append(LENGTHS[logits["interval"][0].argmax(-1).cpu().numpy()] / TICKS)
    return intervals


def untimed_features(score: Score) -> Features:
    return written_features(score, marked_pace(score, NOMINAL_TEMPO))


@torch.inference_mode()
def suggest(score: Score, model: Model, seed: int) -> tuple[np.ndarray, float]:
    """A style vector for an unfolded score, and the tempo that the model would take it at."""
    suggester, features = model.network.suggester, untimed_features(score)
    assert isinstance(suggester, Suggester)
    spans = spread(windows(len(features.pitch), model.config.window, 0), _READ_WINDOWS)
    content = suggester.read(batch_notes([features.cut(span) for span in spans], device=model.device))
    noise = SUGGESTION_NOISE * np.random.default_rng(seed).standard_normal((1, model.config.style_width))
    style = suggester.sample(content.mean(0, keepdim=True), torch.from_numpy(noise).float().to(model.device))
    worded = torch.full((len(spans),), (worded_tempo(score) or np.nan) / NOMINAL_TEMPO, device=model.device).log()
    return style[0].cpu().numpy(), NOMINAL_TEMPO * float(suggester.log_tempo(content, worded).median().exp())
