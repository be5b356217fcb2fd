"""Write down a whole performance."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.transcription.decoding.draft import press_indices
from jointpianist.transcription.engraving.signs import add_signs
from jointpianist.transcription.engraving.voices import assign_voices
from jointpianist.transcription.hints import READINGS, Hints


def transcribe(performance: Performance, model: Model, **told: Any) -> Score:
    """`told` are the arguments of `Hints.parse`. Where there are fewer readings than was asked for, the last."""
    hints = Hints.parse(**told)
    *_, draft = islice(_drafts(performance, model, hints), hints.reading)
    return _engraved(draft, performance, hints)


def readings(performance: Performance, model: Model, **told: Any) -> Iterator[Score]:
    """The ways to bar it that really differ, the likeliest first. Each is worked out when it is asked for."""
    hints = Hints.parse(**told)
    return (_engraved(draft, performance, hints) for draft in islice(_drafts(performance, model, hints), READINGS))


def _drafts(performance: Performance, model: Model, hints: Hints) -> Iterator[Score]:
    count = len(performance.notes)
    if not count:
        raise JpdError("there are no notes to write down")
    if missing := [press for press in hints.beat_one if not 0 <= press < count]:
        raise JpdError(f"beat one cannot be key press {missing[0]}: the take's are numbered from 0 to {count - 1}")
    return model.backend.write_drafts(performance, model.network, hints)


def _engraved(draft: Score, performance: Performance, hints: Hints) -> Score:
    score = assign_voices(draft)
    return add_signs(score, performance.notes[press_indices(score)], performance, hints.tempo)
