"""MusicXML for chords, grace notes and rests, with the signs that hang on them."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from jointpianist.music.marks import neighbour_mark
from jointpianist.music.score import Mark, Score
from jointpianist.notation.accidentals import needing_accidentals
from jointpianist.notation.beams import flags
from jointpianist.notation.layout import VOICES, Chord, Layout
from jointpianist.notation.metre import QUARTER
from jointpianist.notation.rhythm import VALUE_NAMES, Tuplet

_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_ARTICULATIONS = {
    Mark.STACCATO: "<staccato/>",
    Mark.STACCATISSIMO: "<staccatissimo/>",
    Mark.TENUTO: "<tenuto/>",
    Mark.ACCENT: "<accent/>",
    Mark.MARCATO: "<strong-accent/>",
}
_ORNAMENTS = {
    Mark.TRILL: "<trill-mark/>",
    Mark.MORDENT: "<mordent/>",
    Mark.INVERTED_MORDENT: "<inverted-mordent/>",
    Mark.TURN: "<turn/>",
    Mark.INVERTED_TURN: "<inverted-turn/>",
}
_DELAYED = {Mark.TURN: "<delayed-turn/>", Mark.INVERTED_TURN: "<delayed-inverted-turn/>"}
_NEIGHBOURS = int(Mark.UPPER_SEMITONE | Mark.UPPER_TONE | Mark.LOWER_SEMITONE | Mark.LOWER_TONE)
_FERMATA, _TREMOLO = int(Mark.FERMATA), int(Mark.TREMOLO | Mark.IN_EIGHTHS | Mark.IN_SIXTEENTHS)
_OF_THE_CHORD = int(sum(_ARTICULATIONS)) | _FERMATA | _TREMOLO  # printed once, however many heads have them
_TIES = ("", '<tie type="stop"/>', '<tie type="start"/>', '<tie type="stop"/><tie type="start"/>')
_TIED = tuple(ties.replace("<tie ", "<tied ") for ties in _TIES)
_NOT_IN_A_NAME = re.compile(r"[^\w.-]|^(?=[\d.-])", re.ASCII)


class Heads:
    """Writes the note elements of one score."""

    def __init__(self, score: Score, layout: Layout, divisions_at: Callable[[int], int]) -> None:
        self._layout, self._divisions_at = layout, divisions_at
        self._marks = score.notes["marks"].tolist()
        self._spellings = score.notes["spelling"].tolist()
        self._ids = _id_attributes(score.notes["id"].tolist(), len(layout.timeline.bars))
        self._pitches = list(map(_pitch, layout.degrees, layout.alters))
        self._accidentals = {
            note: f"<accidental>{_ACCIDENTALS[layout.alters[note]]}</accidental>"
            for note in needing_accidentals(layout)
        }
        self._slur_starts, self._slur_stops = _slurs(score.notes, layout)

    def chord(self, chord: Chord, voice: int, extra: str = "", tremolo: str = "") -> str:
        """`extra` is further notations for the first head; `tremolo` says which end of an alternation this is."""
        figure, onsets, ends = chord.figure, self._layout.onsets, self._layout.ends
        duration = f"<duration>{self._divisions_at(chord.end) - self._divisions_at(chord.start)}</duration>"
        value, ratio = _value(figure.base, figure.dots, figure.tuplet and figure.tuplet[2:], voice, bool(tremolo))
        staff = f"<staff>{voice // VOICES + 1}</staff>"
        if not chord.heads:
            opening = '<note print-object="no">' if chord.hidden else "<note>"
            notations = extra and f"<notations>{extra}</notations>"
            rest = "<rest/>" if chord.rest_degree is None else _moved_rest(chord.rest_degree)
            return f"{opening}{rest}{duration}{value}{ratio}{staff}{notations}</note>\n"
        stem = f"<stem>{chord.stem}</stem>" if figure.base << bool(tremolo) < 4 * QUARTER else ""
        shared = 0
        for head in chord.heads:
            marks = self._marks[head]
            if marks:
                shared |= marks & (_TREMOLO | _FERMATA * (ends[head] == chord.end))
                if onsets[head] == chord.start:
                    shared |= marks & ~_FERMATA
                    extra = self._slur_stops.get(head, "") + extra + self._slur_starts.get(head, "")
        text, joined, beams = "", "", "" if tremolo else _beams(chord.beams)
        shared &= _OF_THE_CHORD
        for head in chord.heads:
            struck = onsets[head] == chord.start
            ties = (not struck) + 2 * (ends[head] > chord.end)
            marks = shared | (self._marks[head] & ~_OF_THE_CHORD if struck else 0)
            notations = _TIED[ties] + extra
            if marks or tremolo:
                notations += _notations(
                    marks, figure.base, tremolo, self._spellings[head] if marks & _NEIGHBOURS else 0
                )
            text += (
                f"<note{self._ids[head] if struck else ''}>{joined}{self._pitches[head]}{duration}{_TIES[ties]}{value}"
                f"{self._accidentals.get(head, '') if struck else ''}{ratio}{stem}{staff}{beams}"
                f"{notations and f'<notations>{notations}</notations>'}</note>\n"
            )
            joined, beams, extra, shared, tremolo = "<chord/>", "", "", 0, ""
        return text

    def graces(self, chords: list[list[int]], voice: int, stem: str = "up") -> str:
        """A lone grace note is an eighth; several are beamed 16ths."""
        text = ""
        for index, heads in enumerate(chords):
            beam = "begin" if index == 0 else "end" if index == len(chords) - 1 else "continue"
            value, beams = ("eighth", "") if len(chords) == 1 else ("16th", _beams((beam, beam)))
            for head in heads:
                first = head == heads[0]
                slash = ' slash="yes"' if self._marks[head] & Mark.SLASHED else ""
                notations = self._slur_stops.get(head, "") + self._slur_starts.get(head, "")
                text += (
                    f"<note{self._ids[head]}><grace{slash}/>{'' if first else '<chord/>'}{self._pitches[head]}"
                    f"<voice>{voice + 1}</voice><type>{value}</type>{self._accidentals.get(head, '')}"
                    f"<stem>{stem}</stem><staff>{voice // VOICES + 1}</staff>{beams if first else ''}"
                    f"{notations and f'<notations>{notations}</notations>'}</note>\n"
                )
        return text


def tuplet_sign(chord: Chord, shown: bool) -> str:
    """The start or end of a bracket, if a tuplet has one at this chord."""
    tuplet: Tuplet | None = chord.figure.tuplet
    if tuplet is not None and chord.figure.start == tuplet.start:
        look = 'bracket="yes"' if shown else 'bracket="no" show-number="none"'
        return f'<tuplet type="start" {look}/>'
    return '<tuplet type="stop"/>' if tuplet is not None and chord.figure.end == tuplet.end else ""


def _id_attributes(ids: list[object], bars: int) -> list[str]:
    """Each note's own id, respelt only if XML forbids it, and left out if something else has it."""
    seen, attributes = {"", "P1", "P1-I1", *(f"bar-{bar}" for bar in range(bars))}, []
    for own in ids:
        name = own if isinstance(own, str) else ""
        if not name.isidentifier():
            name = _NOT_IN_A_NAME.sub("_", name)
        attributes.append("" if name in seen else f' id="{name}"')
        seen.add(name)
    return attributes


def _slurs(notes: np.ndarray, layout: Layout) -> tuple[dict[int, str], dict[int, str]]:
    """The XML for the notes on which slurs start and stop. An end without its partner in the voice is left out."""
    starts, stops = {}, {}
    opened: dict[int, int] = {}
    places = [(onset, -grace) for onset, grace in zip(layout.onsets, notes["grace"].tolist(), strict=True)]
    marked = np.flatnonzero(notes["marks"] & (Mark.SLUR_START | Mark.SLUR_END)).tolist()
    events = [
        (places[note], flag is Mark.SLUR_START, note)
        for note in marked
        for flag in Mark(int(notes["marks"][note]))
        if flag in (Mark.SLUR_START, Mark.SLUR_END)
    ]
    for _, starting, note in sorted(events):
        voice = layout.voices[note]
        if starting:
            opened[voice] = note
        elif voice in opened and voice % VOICES < 3:  # MusicXML 3 numbers slurs up to six
            number = 1 + voice % VOICES + 3 * (voice // VOICES)
            starts[opened.pop(voice)] = f'<slur type="start" number="{number}"/>'
            stops[note] = f'<slur type="stop" number="{number}"/>'
    return starts, stops


def _moved_rest(degree: int) -> str:
    step, octave = "CDEFGAB"[degree % 7], degree // 7
    return f"<rest><display-step>{step}</display-step><display-octave>{octave}</display-octave></rest>"


@lru_cache(maxsize=512)
def _pitch(degree: int, alter: int) -> str:
    altered = f"<alter>{alter}</alter>" if alter else ""
    return f"<pitch><step>{'CDEFGAB'[degree % 7]}</step>{altered}<octave>{degree // 7}</octave></pitch>"


@lru_cache(maxsize=1024)
def _value(base: int, dots: int, ratio: tuple[int, int, int] | None, voice: int, alternating: bool) -> tuple[str, str]:
    """What stands before a note's accidental, and what stands after it."""
    modification = ""
    if alternating:  # each of the two notes is written with the value of both
        base *= 2
        ratio = (2, 1, base)
    if ratio is not None:
        actual, normal, unit = ratio
        # Without the unit on every note, MuseScore 3 takes an uneven tuplet to end early.
        counted = "" if alternating else f"<normal-type>{VALUE_NAMES[unit]}</normal-type>"
        modification = (
            f"<time-modification><actual-notes>{actual}</actual-notes>"
            f"<normal-notes>{normal}</normal-notes>{counted}</time-modification>"
        )
    return f"<voice>{voice + 1}</voice><type>{VALUE_NAMES[base]}</type>{'<dot/>' * dots}", modification


@lru_cache(maxsize=512)
def _beams(beams: tuple[str, ...]) -> str:
    return "".join(f'<beam number="{level}">{beam}</beam>' for level, beam in enumerate(beams, 1))


@lru_cache(maxsize=512)
def _notations(marks: int, base: int, tremolo: str, spelling: int) -> str:
    articulations = "".join(xml for mark, xml in _ARTICULATIONS.items() if marks & mark)
    # MuseScore 3 loses the rest of the bar unless white space follows a mordent, and faults an undirected arpeggio.
    signs = _ORNAMENTS | _DELAYED if marks & Mark.DELAYED else _ORNAMENTS
    ornaments = "".join(f"{xml} " for mark, xml in signs.items() if marks & mark)
    if ornaments:
        ornaments += "".join(
            f'<accidental-mark placement="{placement}">{name}</accidental-mark>'
            for side, placement in ((1, "above"), (-1, "below"))
            for alter, name in _ACCIDENTALS.items()
            if marks & neighbour_mark(spelling, side, alter)
        )
    if tremolo or marks & Mark.TREMOLO:
        beams = 1 if marks & Mark.IN_EIGHTHS else 2 if marks & Mark.IN_SIXTEENTHS else 3
        strokes = max(1, beams - flags(base * 2 if tremolo else base))
        ornaments += f'<tremolo type="{tremolo or "single"}">{strokes}</tremolo>'
    rolled = "down" if marks & Mark.ARPEGGIO_DOWN else "up"
    return (
        (articulations and f"<articulations>{articulations}</articulations>")
        + (ornaments and f"<ornaments>{ornaments}</ornaments>")
        + ("<fermata/>" if marks & Mark.FERMATA else "")
        + (f'<arpeggiate direction="{rolled}"/>' if marks & Mark.ARPEGGIO else "")
    )
