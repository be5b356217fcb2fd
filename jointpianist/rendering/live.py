"""Perform with a `live` model. It gives each written note its expression, and a performer plays that."""

from collections.abc import Iterator, Sequence

from jointpianist.model.live.modules import LiveModel
from jointpianist.model.written import marked_pace, written_features
from jointpianist.rendering.passages import Passage, Performer
from jointpianist.rendering.perform import Setting
from jointpianist.rendering.reading import Reading


def perform(settings: Sequence[Setting], network: LiveModel) -> list[Iterator[Passage]]:
    tempos = [each.tempo or each.estimate for each in settings]
    paces = [marked_pace(each.score, tempo) for each, tempo in zip(settings, tempos, strict=True)]
    readings = [
        Reading(written_features(each.score, pace), network, each.style, each.seed)
        for each, pace in zip(settings, paces, strict=True)
    ]
    Reading.survey(readings)
    return [
        Performer(each.score, each.order, pace, None if each.as_marked else tempo, reading, each.steering).passages()
        for each, pace, tempo, reading in zip(settings, paces, tempos, readings, strict=True)
    ]
