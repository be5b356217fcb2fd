"""Write down a whole performance."""

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.paper.modules import PaperModel
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.transcription.draft import draft, press_indices
from jointpianist.transcription.hearing import hear
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.paper import paper_draft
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
    if isinstance(model.network, PaperModel):
        score = assign_voices(paper_draft(performance, model.network, hints))
    else:
        assert isinstance(model.network, LiveModel)
        score = assign_voices(draft(performance.notes, *hear(performance, model.network, hints)))
    return add_signs(score, performance.notes[press_indices(score)], performance, tempo)
