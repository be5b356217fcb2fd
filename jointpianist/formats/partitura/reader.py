"""A score from partitura's parts. They are read directly: its MusicXML export drops jumps and pedal marks."""

import re
from bisect import bisect_left, bisect_right
from typing import Any

from partitura import score as theirs
from partitura.utils import to_quarter_tempo

from jointpianist.errors import JpdError
from jointpianist.formats.assembly import assemble
from jointpianist.formats.musicxml.notations import MARKS
from jointpianist.formats.raw import Head, RawScore, Sign, is_keyboard
from jointpianist.music.pitch import spelled
from jointpianist.music.score import Jump, JumpKind, Mark, Score
from jointpianist.music.signatures import is_time

SIGNS_AT_A_BARS_START: dict[JumpKind, type] = {"segno": theirs.Segno, "coda": theirs.Coda}
SIGNS_AT_A_BARS_END: dict[JumpKind, type] = {
    "to_coda": theirs.ToCoda,
    "fine": theirs.Fine,
    "da_capo": theirs.DaCapo,
    "dal_segno": theirs.DalSegno,
}


def read_parts(thing: Any) -> Score:
    given = list(thing) if isinstance(thing, theirs.Score | list | tuple) else [thing]
    if not all(isinstance(part, theirs.Part | theirs.PartGroup) for part in given):
        raise JpdError(f"a {type(thing).__name__} is not a score")
    titles = (getattr(thing, name, None) for name in ("title", "work_title", "movement_title"))
    raw = RawScore(title=next(filter(None, titles), ""), composer=getattr(thing, "composer", None) or "")
    for part in theirs.iter_parts(given):
        if part.notes:
            _PartReader(raw, part).read()
    return assemble(raw)


class _PartReader:
    def __init__(self, raw: RawScore, part: Any) -> None:
        self._raw, self._part = raw, part
        self._index = raw.add_part(is_keyboard(part.part_name or ""))
        self._measures = list(part.iter_all(theirs.Measure)) or _measures_for(part)
        self._starts = [measure.start.t for measure in self._measures]
        times = [point.t for point in (*(m.start for m in self._measures), *(m.end for m in self._measures))]
        point = part.first_point
        while point is not None:
            times.append(point.t)
            point = point.next
        self._quarters = dict(zip(times, part.quarter_map(times).tolist(), strict=True))

    def read(self) -> None:
        raw, part = self._raw, self._part
        for index, measure in enumerate(self._measures):
            bar = raw.bar(index)
            length = self._quarters[measure.end.t] - self._quarters[measure.start.t]
            bar.length_quarters = max(bar.length_quarters, length)
            bar.number = int(measure.name) if re.fullmatch(r"[0-9]{1,6}", str(measure.name)) else bar.number
        for time in part.iter_all(theirs.TimeSignature):
            if is_time(time.beats, time.beat_type):
                raw.bars[self._place(time.start)[0]].time = (int(time.beats), int(time.beat_type))
        for key in part.iter_all(theirs.KeySignature):
            raw.bars[self._place(key.start)[0]].fifths = key.fifths
        self._notes()
        self._directions()
        self._jumps()

    def _place(self, point: Any) -> tuple[int, float]:
        bar = max(bisect_right(self._starts, point.t) - 1, 0)
        return bar, self._quarters[point.t] - self._quarters[self._starts[bar]]

    def _bar_ending_at(self, point: Any) -> int:
        return max(bisect_left(self._starts, point.t) - 1, 0)

    def _notes(self) -> None:
        last = None
        for note in sorted(self._part.notes, key=_printed_order):
            value = self._quarters[note.end.t] - self._quarters[note.start.t]
            pitch, spelling = spelled(note.step, note.alter or 0, note.octave)
            head = Head(*self._place(note.start), value, pitch, spelling, self._index, note.staff or 1, str(note.voice))
            head.id, head.grace = str(note.id or ""), int(not value)
            head.in_chord = note.is_grace_chord if head.grace else last == (note.voice, note.start.t)
            last = None if head.grace else (note.voice, note.start.t)
            head.tie_start, head.tie_stop = note.tie_next is not None, note.tie_prev is not None
            for name in (*(note.articulations or ()), *(note.ornaments or ()), "fermata" if note.fermata else ""):
                head.marks |= (Mark.TREMOLO if name == "tremolo" else MARKS.get(name, Mark(0))).value
            if getattr(note, "grace_type", "") == "acciaccatura":
                head.marks |= Mark.SLASHED.value
            ends = [(slur, False) for slur in note.slur_stops] + [(slur, True) for slur in note.slur_starts]
            head.slurs = tuple((str(id(slur)), starts) for slur, starts in ends)
            self._raw.add_head(head)

    def _directions(self) -> None:
        raw, part, index = self._raw, self._part, self._index
        for tempo in part.iter_all(theirs.Tempo):
            raw.signs.append(Sign("tempo", *self._place(tempo.start), to_quarter_tempo(tempo.unit or "q", tempo.bpm)))
        for words in part.iter_all(theirs.Words):
            raw.add_words(words.text, *self._place(words.start), index)
        for fermata in part.iter_all(theirs.Fermata):
            if not isinstance(fermata.ref, theirs.Note):
                raw.signs.append(Sign("fermata", *self._place(fermata.start), part=index))
        for direction in part.iter_all(theirs.Direction, include_subclasses=True):
            place, line = self._place(direction.start), str(id(direction))
            if isinstance(direction, theirs.SustainPedalDirection):
                raw.signs.append(Sign("pedal", *place, part=index, line=line))
            elif getattr(direction, "wedge", False):
                slope = 1 if isinstance(direction, theirs.IncreasingLoudnessDirection) else -1
                raw.signs.append(Sign("hairpin", *place, slope, "", index, line))
            else:
                raw.add_words(direction.raw_text or direction.text, *place, index, line)
            if direction.end is not None and isinstance(direction, theirs.DynamicDirection | theirs.PedalDirection):
                raw.signs.append(Sign("hairpin", *self._place(direction.end), part=index, line=line, stop=True))

    def _jumps(self) -> None:
        jumps, part = self._raw.jumps, self._part
        jumps += [Jump("repeat_start", self._place(repeat.start)[0]) for repeat in part.iter_all(theirs.Repeat)]
        for repeat in part.iter_all(theirs.Repeat, mode="ending"):
            jumps.append(Jump("repeat_end", self._bar_ending_at(repeat.end)))
        for ending in part.iter_all(theirs.Ending):
            first = self._place(ending.start)[0]
            last = self._bar_ending_at(ending.end) if ending.end is not None else first
            passes = tuple(map(int, re.findall(r"\d{1,3}", str(ending.number))))
            jumps += [Jump("ending", bar, passes=passes) for bar in range(first, last + 1)]
        for kind, sign in SIGNS_AT_A_BARS_START.items():
            jumps += [Jump(kind, self._place(found.start)[0]) for found in part.iter_all(sign)]
        for kind, sign in SIGNS_AT_A_BARS_END.items():
            jumps += [Jump(kind, self._bar_ending_at(found.start)) for found in part.iter_all(sign)]


def _printed_order(note: Any) -> tuple[str, int, bool, int]:
    return str(note.voice), note.start.t, note.end.t > note.start.t, note.doc_order or 0


def _measures_for(part: Any) -> list[Any]:
    """Bars for a part that has none, which is left as it is."""
    outline = theirs.Part("outline")
    for time, divisions in part.quarter_durations():
        outline.set_quarter_duration(int(time), int(divisions))
    for time in part.iter_all(theirs.TimeSignature):
        outline.add(theirs.TimeSignature(time.beats, time.beat_type), time.start.t)
    if outline.first_point is None or outline.first_point.t > part.first_point.t:
        outline.add(theirs.TimeSignature(4, 4), part.first_point.t)
    outline.add(theirs.Rest(), part.first_point.t, part.last_point.t)
    theirs.add_measures(outline)
    return list(outline.iter_all(theirs.Measure))
