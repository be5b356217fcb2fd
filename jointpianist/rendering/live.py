"""Perform with a `live` model. It gives each written note its expression, and a performer plays that."""

from collections.abc import Iterator, Sequence

import numpy as np

from jointpianist.model.live.modules import LiveModel
from jointpianist.model.written import marked_pace, written_chords, written_features
from jointpianist.music.performance import Performance
from jointpianist.rendering.expression import chord_seconds, median_tempo
from jointpianist.rendering.manner.departures import Departures, departures
from jointpianist.rendering.manner.habits import Overlay
from jointpianist.rendering.manner.kinds import note_kinds
from jointpianist.rendering.manner.skeleton import Skeleton
from jointpianist.rendering.passages import Passage, Performer
from jointpianist.rendering.perform import Setting
from jointpianist.rendering.reading import Reading, plan
from jointpianist.rendering.steering import balanced


def perform(settings: Sequence[Setting], network: LiveModel) -> list[Iterator[Passage]]:
    tempos = [each.tempo or each.estimate for each in settings]
    paces = [marked_pace(each.score, tempo) for each, tempo in zip(settings, tempos, strict=True)]
    readings = [reading_of(each, pace, network) for each, pace in zip(settings, paces, strict=True)]
    Reading.survey(readings)
    for each, reading in zip(settings, readings, strict=True):
        if each.sampler == "denoiser":
            reading.sample_by_denoising(written_chords(each.score)[2])
    return [
        Performer(each.score, each.order, pace, None if each.as_marked else tempo, reading, each.steering).passages()
        for each, pace, tempo, reading in zip(settings, paces, tempos, readings, strict=True)
    ]


def reading_of(setting: Setting, pace: np.ndarray, network: LiveModel) -> Reading:
    return Reading(written_features(setting.score, pace), network, setting.style, _overlay(setting, pace), setting.seed)


def played_tempo(take: Performance, bare: Skeleton) -> float:
    if len(quarters := written_chords(bare.score)[0]) < 2:
        return 100.0
    seconds, _ = chord_seconds(bare.score, take.notes["onset_seconds"][bare.played], np.arange(len(bare.played)))
    return median_tempo(quarters, seconds)


def departures_from_plan(take: Performance, bare: Skeleton, network: LiveModel, style: np.ndarray) -> Departures:
    """How a take differs from what the model would do with the same notes, at the same tempo and in this style."""
    pace = marked_pace(bare.score, played_tempo(take, bare))
    return departures(take, bare, pace, plan(written_features(bare.score, pace), network, style))


def _overlay(setting: Setting, pace: np.ndarray) -> Overlay:
    _, gaps, chord = written_chords(setting.score)
    room = np.append(np.inf, gaps * pace)[chord]
    return Overlay(balanced(setting.habits, setting.steering), note_kinds(setting.score, pace), room)
