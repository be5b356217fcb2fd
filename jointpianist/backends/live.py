"""The `live` recipe's way of doing the tasks."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.model.live.inference import heard_intervals, style_of
from jointpianist.model.live.modules import LiveModel as Network
from jointpianist.music.performance import Performance
from jointpianist.rendering.excerpts import on_usual_keyboard
from jointpianist.rendering.live import departures_from_plan, perform
from jointpianist.rendering.manner.departures import Departures
from jointpianist.rendering.manner.skeleton import skeleton
from jointpianist.transcription.listening import Listener as listener
from jointpianist.transcription.offline import transcribe
from jointpianist.transcription.readings import write_drafts

__all__ = ["Network", "heard_intervals", "listener", "measure", "perform", "style_of", "write_drafts"]


def measure(excerpts: Sequence[Performance], model: Model, styles: Sequence[np.ndarray]) -> list[list[Departures]]:
    skeletons = [skeleton(excerpt, partial(transcribe, model=model)) for excerpt in on_usual_keyboard(excerpts)]
    return [
        [departures_from_plan(*pair, model.network, style) for pair in zip(excerpts, skeletons, strict=True)]
        for style in styles
    ]
