"""From the page to the notes that are played: along the route, with chord symbols and swing written out."""

from jointpianist.errors import JpdError
from jointpianist.music.accompaniment import accompanied
from jointpianist.music.repeats import by_passes
from jointpianist.music.score import Score
from jointpianist.music.swing import swung


def as_played(score: Score, order: list[int], chords: bool = True) -> Score:
    unfolded = by_passes(score, order)
    played = swung(accompanied(unfolded) if chords else unfolded)
    if not len(played.notes):
        raise JpdError("the score has no notes to play")
    return played
