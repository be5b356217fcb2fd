"""Write a score as MusicXML: one piano part on two staves.

Joining strings is quicker than building a tree. Users' text passes through `xml_text`.
"""

from collections import defaultdict
from dataclasses import replace
from math import gcd

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.musicxml.markup import xml_text
from jointpianist.formats.musicxml.write_directions import Sign, barlines, place_signs
from jointpianist.formats.musicxml.write_heads import Heads, tuplet_sign
from jointpianist.music.score import Mark, Score
from jointpianist.notation.clefs import Passage, Register, choose_registers, turn_stems
from jointpianist.notation.layout import VOICES, Chord, Line, lay_out
from jointpianist.notation.metre import QUARTER
from jointpianist.notation.rhythm import write_rhythm

_MOST_DIVISIONS = 32 * 27 * 5 * 7 * 11  # beyond this, readers' 32-bit sums overflow, so rare tuplets are rounded
_NUMBERED_TUPLETS = 4  # in an unbroken run of the same tuplet; after these the reader knows
_CLEFS = {"G": "<sign>G</sign><line>2</line>", "F": "<sign>F</sign><line>4</line>"}


def musicxml_text(score: Score) -> str:
    """The score as a MusicXML document. A note's first head has its `id`; bar n, counted from 0, has the id `bar-n`."""
    if not len(score.notes) or not len(score.bars):
        raise JpdError("there are no notes to write")
    title = score.title and f"<work><work-title>{xml_text(score.title)}</work-title></work>\n"
    composer = score.composer and f'<creator type="composer">{xml_text(score.composer)}</creator>'
    version = "4.0" if any(mark.kind == "swing" for mark in score.directions) else "3.1"  # which has no <swing>
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<score-partwise version="{version}">\n'
        f"{title}<identification>{composer}<encoding><software>jpd</software>"
        '<supports element="accidental" type="yes"/><supports element="beam" type="yes"/>'
        '<supports element="stem" type="yes"/></encoding></identification>\n'
        '<part-list><score-part id="P1"><part-name print-object="no">Piano</part-name>'
        '<score-instrument id="P1-I1"><instrument-name>Piano</instrument-name></score-instrument>'
        '<midi-instrument id="P1-I1"><midi-channel>1</midi-channel><midi-program>1</midi-program></midi-instrument>'
        "</score-part></part-list>\n"
        f'<part id="P1">\n{"".join(_Part(score).measures())}</part>\n</score-partwise>\n'
    )


class _Part:
    def __init__(self, score: Score) -> None:
        self.score = score
        self.layout = layout = lay_out(score)
        self.edges = layout.timeline.edges
        self.signs = place_signs(score, layout.timeline)
        self.first_clefs = ["G", "F"]
        self.bar_clefs: dict[int, str] = defaultdict(str)
        self.before: dict[int, str] = defaultdict(str)  # by the id() of a chord, as is `after`
        self.after: dict[int, str] = defaultdict(str)
        lined: set[int] = set()  # verovio cannot close one staff's octave line while the other's is open
        for staff in range(2):
            passages = choose_registers(layout, staff, lined)
            lined = {passage.bar for passage, register in passages if register.octaves}
            turn_stems(layout, staff, passages)
            self.mark_registers(staff, passages)
        starts = {chord.start for staff in layout.staves for lines in staff for line in lines for chord in line.chords}
        self.divisions = min(QUARTER // gcd(QUARTER, *self.edges, *starts), _MOST_DIVISIONS)
        self.heads = Heads(score, layout, self.divisions_at)
        self.alternating = set(np.flatnonzero(score.notes["marks"] & Mark.TREMOLO_PAIR).tolist())
        self.runs: dict[int, tuple[tuple[int, ...], int, int]] = {}  # voice: its last tuplet's kind, end and count
        self.paused_rests, self.paused_bars = self.place_fermatas()

    def divisions_at(self, tick: int) -> int:
        return (tick * self.divisions + QUARTER // 2) // QUARTER

    def mark_registers(self, staff: int, passages: list[tuple[Passage, Register]]) -> None:
        if not passages:
            return
        clef = self.first_clefs[staff] = passages[0][1].clef
        for index, (passage, register) in enumerate(passages):
            first = passage.chords[0]
            if register.clef != clef:
                clef = register.clef
                xml = f'<clef number="{staff + 1}">{_CLEFS[clef]}</clef>'
                if passages[index - 1][0].bar < passage.bar:
                    self.bar_clefs[passage.bar] += xml
                else:
                    self.before[id(first)] += f"<attributes>{xml}</attributes>\n"
            if register.octaves:
                placement, way = ("above", "down") if register.octaves > 0 else ("below", "up")
                shift = f'<octave-shift type="{{}}" size="{1 + 7 * abs(register.octaves)}" number="{staff + 1}"/>'
                lines = self.layout.staves[staff][passage.bar]
                if index == len(passages) - 1 or not _continues(passages[index], passages[index + 1]):
                    # verovio ends the line at the last note in the file, so the voice that ends latest goes last.
                    closer = max(reversed(passage.chords), key=lambda chord: chord.start)
                    lines.sort(key=lambda line: any(chord is closer for chord in line.chords))
                    self.after[id(closer)] += Sign(0, placement, shift.format("stop")).xml(staff)
                if index == 0 or not _continues(passages[index - 1], passages[index]):
                    opener = first if len(lines) == 1 else lines[0].chords[0]
                    self.before[id(opener)] += Sign(0, placement, shift.format(way)).xml(staff)

    def place_fermatas(self) -> tuple[set[int], set[int]]:
        """The ticks at which a rest has a fermata, and the bars whose barline has one."""
        times = np.array([d.onset_quarters for d in self.score.directions if d.kind == "fermata"])
        bars = self.layout.timeline.bar_at(times)
        ticks = self.layout.timeline.ticks(times, bars, np.arange(len(times)))[0]
        rests, barred = set(), set()
        for bar, tick in zip(bars.tolist(), ticks.tolist(), strict=True):
            staves = [staff[bar] for staff in self.layout.staves]
            chords = [chord for lines in staves for line in lines for chord in line.chords]
            found = [c.start for c in chords if c.start <= tick < c.end and not c.heads and not c.hidden]
            if found or (not chords and tick < self.edges[bar + 1]):
                rests.update(found or [self.edges[bar]])
            else:
                barred.add(max(bar - (tick == self.edges[bar]), 0))
        return rests, barred

    def measures(self) -> list[str]:
        bars, frames = self.layout.timeline.bars, self.layout.timeline.frames
        lines_at = barlines(replace(self.score, bars=bars), self.paused_bars)
        keys, numbers = bars["fifths"].tolist(), bars["number"].tolist()
        out = []
        for bar, (frame, (left, right)) in enumerate(zip(frames, lines_at, strict=True)):
            implicit = ' implicit="yes"' if frame.start else ""
            out.append(f'<measure number="{numbers[bar]}"{implicit} id="bar-{bar}">\n{left}')
            key = f"<key><fifths>{keys[bar]}</fifths></key>"
            time = f"<time><beats>{frame.beats}</beats><beat-type>{frame.unit}</beat-type></time>"
            if bar == 0:
                clefs = "".join(f'<clef number="{n}">{_CLEFS[c]}</clef>' for n, c in enumerate(self.first_clefs, 1))
                changes = f"<divisions>{self.divisions}</divisions>{key}{time}<staves>2</staves>{clefs}"
            else:
                changes = key * (keys[bar] != keys[bar - 1]) + time * (frame[:2] != frames[bar - 1][:2])
                changes += self.bar_clefs.get(bar, "")
            if changes:
                out.append(f"<attributes>{changes}</attributes>\n")
            length = self.divisions_at(self.edges[bar + 1]) - self.divisions_at(self.edges[bar])
            voices = [text for staff in range(2) for text in self.staff(staff, bar)]
            out.append(f"<backup><duration>{length}</duration></backup>\n".join(voices))
            out.append(f"{right}</measure>\n")
        return out

    def staff(self, staff: int, bar: int) -> list[str]:
        """The text of each of a staff's voices in a bar."""
        lines, signs = self.layout.staves[staff][bar], self.signs.get((staff, bar), [])
        if not lines:
            return [self.silence(staff, bar, signs)]
        return [self.line(line, signs if line is lines[0] else [], len(lines) > 1) for line in lines]

    def silence(self, staff: int, bar: int, signs: list[Sign]) -> str:
        frame, start, end = self.layout.timeline.frames[bar], self.edges[bar], self.edges[bar + 1]
        if (frame.end - frame.start) * frame.unit != 4 * QUARTER * frame.beats:
            origin = start - frame.start
            figures = write_rhythm(frame, (frame.start, frame.end), (True,))
            rests = [Chord(origin + figure.start, origin + figure.end, figure, (), []) for figure in figures]
            return self.line(Line(staff * VOICES, rests, ()), signs, False)
        first = self.divisions_at(start)
        fermata = "<notations><fermata/></notations>" if start in self.paused_rests else ""
        return (
            "".join(sign.xml(staff, self.divisions_at(sign.tick) - first) for sign in signs if sign.tick < end)
            + f'<note><rest measure="yes"/><duration>{self.divisions_at(end) - first}</duration>'
            + f"<voice>{staff * VOICES + 1}</voice><staff>{staff + 1}</staff>{fermata}</note>\n"
            + "".join(sign.xml(staff) for sign in signs if sign.tick >= end)
        )

    def line(self, line: Line, signs: list[Sign], among_others: bool) -> str:
        voice, staff = line.voice, line.voice // VOICES
        tremolos = self.tremolos(line) if self.alternating else {}
        waiting = signs[::-1]
        out = []
        for index, chord in enumerate(line.chords):
            key = id(chord)
            if key in self.before:
                out.append(self.before[key])
            while waiting and waiting[-1].tick < chord.end:
                sign = waiting.pop()
                out.append(sign.xml(staff, self.divisions_at(sign.tick) - self.divisions_at(chord.start)))
            if chord.graces:
                out.append(self.heads.graces(chord.graces, voice, (among_others and chord.stem) or "up"))
            extra = tuplet_sign(chord, self.shows_number(line, index)) if chord.figure.tuplet else ""
            if not chord.heads and not chord.hidden and chord.start in self.paused_rests:
                extra += "<fermata/>"
            out.append(self.heads.chord(chord, voice, extra, tremolos.get(index, "")))
            if line.closing_graces and chord is line.chords[-1]:
                out.append(self.heads.graces(line.closing_graces, voice))
            if key in self.after:
                out.append(self.after[key])
        out += [sign.xml(staff) for sign in reversed(waiting)]
        return "".join(out)

    def shows_number(self, line: Line, index: int) -> bool:
        """Whether a tuplet that starts at this chord is marked. A long run of even ones is marked only at first."""
        chord = line.chords[index]
        tuplet = chord.figure.tuplet
        if tuplet is None or chord.figure.start != tuplet.start:
            return False
        members = line.chords[index : index + tuplet.actual]
        even = all(other.figure.tuplet == tuplet and other.figure.base == tuplet.unit < QUARTER for other in members)
        kind, end, count = self.runs.get(line.voice, ((), 0, 0))
        count = count + 1 if even and (kind, end) == (tuplet[2:], chord.start) else 1
        self.runs[line.voice] = (tuplet[2:], chord.start + tuplet.end - tuplet.start, count)
        return count <= _NUMBERED_TUPLETS

    def tremolos(self, line: Line) -> dict[int, str]:
        """The chords that begin and end an alternation."""
        ends: dict[int, str] = {}
        for index in range(len(line.chords) - 1):
            pair = line.chords[index : index + 2]
            alike = pair[0].figure[2:4] == pair[1].figure[2:4] and QUARTER // 2 <= pair[0].figure.base <= 4 * QUARTER
            plain = all(self.alternating.intersection(c.heads) and not c.figure.tuplet for c in pair)
            if index not in ends and alike and plain and [c.beams for c in pair] in ([(), ()], [("begin",), ("end",)]):
                ends[index], ends[index + 1] = "start", "stop"
        return ends


def _continues(earlier: tuple[Passage, Register], later: tuple[Passage, Register]) -> bool:
    """Whether one octave line covers both passages. It does not run on through a silent bar."""
    return earlier[1] == later[1] and later[0].bar - earlier[0].bar <= 1
