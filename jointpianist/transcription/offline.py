"""Write down a whole performance."""

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.transcription.draft import press_indices
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.signs import add_signs
from jointpianist.transcription.voices import assign_voices


def transcribe(
    performance: Performance,
    model: Model,
    *,
    time: str | None = None,
    key: str | None = None,
    tempo: float | None = None,
) -> Score:
    """`time` (as "6/8"), `key` (as "Eb" or "c# minor") and `tempo` (quarter notes a minute) constrain the result."""
    hints = Hints.parse(time, key, tempo)
    if not len(performance.notes):
        raise JpdError("there are no notes to write down")
    score = assign_voices(model.backend.write_draft(performance, model.network, hints))
    return add_signs(score, performance.notes[press_indices(score)], performance, tempo)
