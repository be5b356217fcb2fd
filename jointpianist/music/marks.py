"""The marks that say how an ornament is played out, from what is printed."""

from jointpianist.music.pitch import neighbour_semitones
from jointpianist.music.score import Mark

ACCIDENTALS = {"flat-flat": -2, "flat": -1, "natural": 0, "sharp": 1, "double-sharp": 2, "sharp-sharp": 2}

_NEIGHBOURS = {
    (1, 1): Mark.UPPER_SEMITONE,
    (1, 2): Mark.UPPER_TONE,
    (-1, 1): Mark.LOWER_SEMITONE,
    (-1, 2): Mark.LOWER_TONE,
}


def neighbour_mark(spelling: int, side: int, alter: int) -> Mark:
    """The mark for an accidental on an ornament's upper (`side` 1) or lower (-1) note."""
    return _NEIGHBOURS.get((side, neighbour_semitones(spelling, side, alter)), Mark(0))


def tremolo_speed(strokes: int, printed_quarters: float) -> Mark:
    """Strokes through a stem add to the flags that the note has anyway."""
    beams = strokes + (printed_quarters < 1) + (printed_quarters < 0.5)
    return {1: Mark.IN_EIGHTHS, 2: Mark.IN_SIXTEENTHS}.get(beams if strokes else 0, Mark(0))
