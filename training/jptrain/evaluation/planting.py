"""Exaggerate one habit in real playing, to see how much of it a style carries."""

from collections.abc import Callable

import numpy as np

from jointpianist.model.written import written_chords
from jointpianist.music.performance import make_performance
from jointpianist.rendering.expression import chord_seconds, median_tempo
from jptrain.evaluation.traits import Paired, Places, places

_LOUDER: dict[str, Callable[[np.ndarray, Places], np.ndarray]] = {
    "loudness": lambda velocity, _: np.full(len(velocity), 100 - velocity.mean()),
    "range": lambda velocity, _: -0.6 * (velocity - velocity.mean()),
    "balance": lambda _, at: np.where(at.left, 14, -14),
    "downbeats": lambda _, at: 16 * at.downbeat,
    "singing_top": lambda _, at: 16 * at.top - 6,
    "loud_treble": lambda _, at: 16 * at.treble - 6,
}
_STACCATO: dict[str, Callable[[Places], np.ndarray]] = {
    "right_touch": lambda at: ~at.left,
    "left_touch": lambda at: at.left,
    "short_bass": lambda at: at.bass,
}
_LATER_SECONDS: dict[str, Callable[[Places], np.ndarray]] = {
    "left_early": lambda at: -0.06 * at.left,
    "roll": lambda at: -0.025 * at.below_top,
    "late_melody": lambda at: 0.04 * at.top,
}
_STRETCHED: dict[str, Callable[[Places], np.ndarray]] = {
    "lingering": lambda at: 1 + 0.3 * at.before_barline,
    "unequal": lambda at: 1 + 0.2 * at.pair,
}
PLANTED = (*_LOUDER, *_STACCATO, *_LATER_SECONDS, *_STRETCHED, "rubato", "pedal")


def planted(habit: str, paired: Paired) -> Paired:
    """A key press that is not in the score goes as the nearest one that is."""
    notes, pedals = paired.performance.notes.copy(), paired.performance.pedals.copy()
    by_press = np.argsort(paired.played)
    nearest = by_press[np.searchsorted(paired.played[by_press], np.arange(len(notes))).clip(max=len(by_press) - 1)]
    written = places(paired.score, paired.written)
    at = Places(*(column[nearest] for column in written))
    onset, release = notes["onset_seconds"], notes["release_seconds"]
    if habit in _LOUDER:
        notes["velocity"] = np.clip(notes["velocity"] + _LOUDER[habit](notes["velocity"], at), 1, 127).round()
    elif habit in _STACCATO:
        release[:] = np.where(_STACCATO[habit](at), onset + np.clip(0.35 * (release - onset), 0.03, 0.12), release)
    elif habit in _LATER_SECONDS:
        for times in (onset, release):
            times += _LATER_SECONDS[habit](at) + 1
        pedals["seconds"] += 1
    elif habit == "pedal":
        pedals = pedals[:0]
    else:
        before, after = _retimed(habit, paired, written)
        for times in (onset, release, pedals["seconds"]):
            times[:] = np.interp(times, before, after) + times - np.clip(times, before[0], before[-1])
    order = np.lexsort((notes["pitch"], onset))
    return paired._replace(performance=make_performance(notes, pedals), played=np.argsort(order)[paired.played])


def _retimed(habit: str, paired: Paired, at: Places) -> tuple[np.ndarray, np.ndarray]:
    """When each chord was struck, and when it is now."""
    quarters, gaps, _ = written_chords(paired.score)
    seconds, _ = chord_seconds(paired.score, paired.performance.notes["onset_seconds"][paired.played], paired.written)
    if habit == "rubato":
        lasting = gaps[:-1] * 60 / median_tempo(quarters, seconds)
    else:
        stretch = np.ones(len(quarters))
        stretch[at.chord] = _STRETCHED[habit](at)
        lasting = np.diff(seconds) * stretch[:-1]
    return seconds, seconds[0] + np.append(0, np.cumsum(lasting))
