"""The same few bars twice: as nobody in particular plays them, and then in a style."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import unfold
from jointpianist.rendering.passages import Passage
from jointpianist.rendering.perform import UNSTEERED, Setting, render_together

_SECONDS, _PAUSE_SECONDS = 9.0, 1.5


def audition(setting: Setting, model: Model) -> Iterator[Passage]:
    """Both are at one tempo and from one seed, so that the style is all that differs."""
    score, tempo = setting.score, setting.tempo or setting.estimate
    first = int(score.notes["bar"][0])
    starts = score.bars["start_quarters"][first:] - score.bars["start_quarters"][first]
    stop = first + int(np.searchsorted(starts, _SECONDS * tempo / 60))
    own = replace(setting, score=unfold(score, list(range(first, stop))), order=setting.order[first:stop], tempo=tempo)
    plain = replace(own, style=np.zeros_like(own.style), habits={}, steering=UNSTEERED)
    start = 0.0
    for passages in render_together([plain, own], model):
        for passage in passages:
            moved = _later(passage, start)
            yield moved
        start = moved.until_seconds + _PAUSE_SECONDS


def _later(passage: Passage, seconds: float) -> Passage:
    notes, pedals, bars = passage.performance.notes.copy(), passage.performance.pedals.copy(), passage.bars.copy()
    for times in (notes["onset_seconds"], notes["release_seconds"], pedals["seconds"], bars["seconds"]):
        times += seconds
    return Passage(Performance(notes, pedals), passage.until_seconds + seconds, bars, passage.written)
