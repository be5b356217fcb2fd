"""What is written: notes, bars and directions, in quarter notes."""

from dataclasses import dataclass, field, replace
from enum import IntFlag, auto
from typing import Literal

import numpy as np

CLOSE_QUARTERS = 1e-4  # two times this near are the same

WRITTEN_NOTE = np.dtype(
    [
        ("onset_quarters", "f8"),  # a grace note has the onset of the note that it leads to
        ("value_quarters", "f8"),  # tied notes are one note; 0 for a grace note
        ("pitch", "i2"),  # as it sounds
        ("spelling", "i2"),  # place on the line of fifths: B flat -2, F -1, C 0, G 1, F sharp 6
        ("staff", "i2"),  # 1 upper, 2 lower
        ("voice", "i2"),  # from 1 within its staff
        ("bar", "i4"),  # index into the bars
        ("grace", "i2"),  # 0 for a main note, 1 for the grace note just before it, 2 for the one before that
        ("marks", "i4"),  # Mark flags
        ("id", "O"),  # text, unique in a score as read; the file's own where it has one
    ]
)
BAR = np.dtype(
    [
        ("start_quarters", "f8"),
        ("length_quarters", "f8"),  # what it holds: less than its time signature in a pickup bar
        ("beats", "i2"),
        ("unit", "i2"),
        ("fifths", "i2"),
        ("number", "i4"),  # as printed; a pickup bar is 0
    ]
)


class Mark(IntFlag):
    """Signs on one note."""

    STACCATO = auto()
    STACCATISSIMO = auto()
    TENUTO = auto()
    ACCENT = auto()
    MARCATO = auto()  # also sf, sfz, fz and fp
    FERMATA = auto()
    SLURRED = auto()  # anywhere under a slur, both ends included
    SLUR_START = auto()
    SLUR_END = auto()
    TRILL = auto()
    MORDENT = auto()  # to the note below
    INVERTED_MORDENT = auto()
    TURN = auto()
    INVERTED_TURN = auto()
    ARPEGGIO = auto()
    TREMOLO = auto()  # the note is repeated
    TREMOLO_PAIR = auto()  # it alternates with its neighbour in the voice, which has this mark too
    SLASHED = auto()  # of a grace note: an acciaccatura
    # The rest only refine how a sign above is played out.
    ARPEGGIO_DOWN = auto()
    DELAYED = auto()  # of a turn: it comes after the note has sounded
    UPPER_SEMITONE = auto()  # an accidental on the ornament fixes its neighbour notes
    UPPER_TONE = auto()
    LOWER_SEMITONE = auto()
    LOWER_TONE = auto()
    IN_EIGHTHS = auto()  # of a tremolo; with neither, it is as fast as the hand goes
    IN_SIXTEENTHS = auto()
    TIED_OVER = auto()  # a tie arrives from a bar that is not the one printed before it, as in a second ending
    IN_TRIPLETS = auto()  # of a measured tremolo
    GLISSANDO = auto()  # the hand slides from it to the next note of its voice
    SOME_PASSES = auto()  # it is played only on the passes that the score's `passes` has for it


DirectionKind = Literal[
    "dynamic", "hairpin", "tempo", "tempo_change", "pedal", "soft_pedal", "sostenuto", "fermata", "caesura", "swing",
    "chord", "slash", "section",
]  # fmt: skip


@dataclass(frozen=True)
class Direction:
    """An instruction that belongs to a place in the score, not to one note.

    dynamic       `value` is the level: ppp -4, pp -3, p -2, mp -0.5, mf 0.5, f 2, ff 3, fff 4
    hairpin       `value` is 1 for louder and -1 for softer, until `end_quarters`; also cresc. and dim.
    tempo         `value` is quarter notes a minute, or 0 for a word with no figure; `text` is the word, if any
    tempo_change  `value` is -1 for slower (rit.), 1 for faster (accel.), until `end_quarters`; 0 for a tempo
    pedal         the sustain pedal is down until `end_quarters`
    soft_pedal    so is the left pedal (una corda)
    sostenuto     and the middle one
    fermata       a pause over a rest or a barline
    caesura       `value` seconds of silence before the music goes on
    swing         `value` is long over short in each pair of `step_quarters`, or 0 for straight
    chord         `text` is a chord symbol such as F#m7/E, which holds until `end_quarters`
    slash         the chord is played until `end_quarters`; `value` is 1 where the slash's stem asks for this rhythm
    section       a double barline. A short bar after it is an upbeat
    """

    kind: DirectionKind
    onset_quarters: float
    value: float = 0.0
    end_quarters: float | None = None
    text: str = ""
    step_quarters: float = 0.5
    passes: tuple[int, ...] = ()  # the times through its bar at which it holds, if not all
    meant: float = field(default=0.0, compare=False)  # a tempo that no figure gives, once it has been worked out


JumpKind = Literal[
    "repeat_start", "repeat_end", "ending", "segno", "coda", "to_coda", "fine", "da_capo", "dal_segno", "movement"
]  # fmt: skip
Goal = Literal["", "fine", "coda", "segno"]


@dataclass(frozen=True)
class Jump:
    """A sign that steers the way through the bars."""

    kind: JumpKind
    bar: int  # index. repeat_start, segno, coda and movement stand at its start, the others at its end
    times: int = 2  # repeat_end: how often the section is played
    passes: tuple[int, ...] = ()  # the passes that play this bar of an ending, or at which a jump is taken
    after_jump: bool = False  # repeat_end: it is taken again after a da capo or dal segno. On those: all are
    name: str = ""  # shared by a dal_segno and its segno, or a to_coda and its coda, where a score has several
    goal: Goal = field(default="", compare=False)  # da_capo, dal_segno: what follows "al"


@dataclass(frozen=True, eq=False)
class Score:
    """Notes sorted by onset, grace notes first, then by pitch. The first bar starts at 0 and bars leave no gaps."""

    notes: np.ndarray
    bars: np.ndarray
    directions: tuple[Direction, ...] = ()
    jumps: tuple[Jump, ...] = ()
    title: str = ""
    composer: str = ""
    routes: tuple[tuple[str, tuple[int, ...]], ...] = ()  # "all" or "none" with its bar order, where a file lists it
    passes: tuple[tuple[str, tuple[int, ...]], ...] = ()  # the id of each note that is played only on these passes
    warnings: tuple[str, ...] = ()  # what was passed over or guessed in reading it

    @property
    def quarters(self) -> float:
        """Where the last bar ends."""
        return float(self.bars["start_quarters"][-1] + self.bars["length_quarters"][-1])


def reading_order(notes: np.ndarray) -> np.ndarray:
    """The indices that sort written notes as a score keeps them."""
    return np.lexsort((notes["pitch"], -notes["grace"], notes["onset_quarters"].round(6)))


def last_bars(score: Score, count: int) -> Score:
    """Its notes and bars from so many before the end, starting at 0. A note that is held into them starts with them."""
    first = max(len(score.bars) - count, 0)
    if not first:
        return score
    bars, start = score.bars[first:].copy(), score.bars["start_quarters"][first]
    ends = score.notes["onset_quarters"] + score.notes["value_quarters"]
    notes = score.notes[(score.notes["bar"] >= first) | (ends > start + CLOSE_QUARTERS)]
    notes["value_quarters"] -= np.maximum(start - notes["onset_quarters"], 0) * (notes["bar"] < first)
    notes["onset_quarters"] = np.maximum(notes["onset_quarters"] - start, 0)
    notes["bar"] = np.maximum(notes["bar"] - first, 0)
    bars["start_quarters"] -= start
    return replace(score, notes=notes[reading_order(notes)], bars=bars)


def section_starts(score: Score) -> set[int]:
    """The bars that have a double barline before them."""
    places = [mark.onset_quarters - CLOSE_QUARTERS for mark in score.directions if mark.kind == "section"]
    return set(np.searchsorted(score.bars["start_quarters"], places).tolist())
