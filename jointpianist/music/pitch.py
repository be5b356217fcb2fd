"""Note names, as places on the line of fifths: B flat -2, F -1, C 0, G 1, F sharp 6."""

SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
FIFTHS = dict(zip("FCGDAEB", range(-1, 6), strict=True))


def spelled(step: str, alter: int, octave: int) -> tuple[int, int]:
    """The MIDI pitch and the spelling of a letter with its sharps (or, below 0, flats). Middle C is in octave 4."""
    return 12 * (octave + 1) + SEMITONES[step] + alter, FIFTHS[step] + 7 * alter


def in_key(spelling: int, fifths: int) -> int:
    """The spelling that a key signature gives to this note's letter."""
    return (spelling - fifths + 1) % 7 + fifths - 1


def nearest_spelling(pitch: int, fifths: int) -> int:
    """The spelling of a pitch that lies closest to a key: in C major, from E flat to G sharp."""
    return (7 * pitch - fifths + 3) % 12 + fifths - 3


def neighbour_semitones(spelling: int, side: int, alter: int) -> int:
    """How far the next letter above (`side` 1) or below (-1) is from a note, when that letter has this accidental."""
    return side * 7 * (in_key(spelling + 2 * side, 0) + 7 * alter - spelling) % 12


def named(pitch: int, spelling: int) -> tuple[str, int, int]:
    """The inverse of `spelled`: a note's letter, its sharps and its octave."""
    alter, place = divmod(spelling + 1, 7)
    step = "FCGDAEB"[place]
    return step, alter, (pitch - alter - SEMITONES[step]) // 12 - 1
