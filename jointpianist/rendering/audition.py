"""The same few bars twice: as nobody in particular plays them, and then in a style."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import unfold
from jointpianist.music.score import Score
from jointpianist.rendering.passages import Passage, join
from jointpianist.rendering.perform import UNSTEERED, Setting, render_together, set_out
from jointpianist.rendering.style import Style

_SECONDS, _PAUSE_SECONDS = 9.0, 1.5


def audition(setting: Setting, model: Model) -> Iterator[Passage]:
    """Both are at one tempo and from one seed, so that the style is all that differs."""
    score, tempo = setting.score, setting.tempo or setting.estimate
    first = int(score.notes["bar"][0])
    starts = score.bars["start_quarters"][first:] - score.bars["start_quarters"][first]
    stop = first + int(np.searchsorted(starts, _SECONDS * tempo / 60))
    own = replace(setting, score=unfold(score, list(range(first, stop))), order=setting.order[first:stop], tempo=tempo)
    start = 0.0
    for passages in render_together([_plain(own), own], model):
        for passage in passages:
            moved = _later(passage, start)
            yield moved
        start = moved.until_seconds + _PAUSE_SECONDS


def plain_rendering(score: Score, model: Model, style: Style) -> Performance:
    """What to set beside a rendering of the whole score in this style."""
    setting = set_out(score, model, style=style, tempo=None, repeats="all", seed=0, steering=UNSTEERED)
    return join(render_together([_plain(setting)], model)[0])


def _plain(setting: Setting) -> Setting:
    return replace(setting, style=np.zeros_like(setting.style), habits={}, steering=UNSTEERED)


def _later(passage: Passage, seconds: float) -> Passage:
    notes, pedals, bars = passage.performance.notes.copy(), passage.performance.pedals.copy(), passage.bars.copy()
    for times in (notes["onset_seconds"], notes["release_seconds"], pedals["seconds"], bars["seconds"]):
        times += seconds
    return Passage(Performance(notes, pedals), passage.until_seconds + seconds, bars, passage.written)
