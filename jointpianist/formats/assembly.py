"""From a raw score to a score: bars laid end to end, ties merged, parts folded onto two staves."""

from collections import Counter, defaultdict
from dataclasses import replace
from statistics import fmean

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.checks import find_doubts
from jointpianist.formats.raw import Head, RawBar, RawScore, Sign, unique_ids
from jointpianist.formats.road import make_jumps
from jointpianist.formats.shorthand import double_octaves, repeat_bars
from jointpianist.formats.spans import make_directions
from jointpianist.music import limits
from jointpianist.music.harmony import read_chord
from jointpianist.music.score import BAR, CLOSE_QUARTERS, WRITTEN_NOTE, Mark, Score, reading_order

_MIDDLE_C = 60
_LONGEST_TIE_GAP_QUARTERS = 8  # the notes of a broken chord may be tied over those between
_SLURRED, _SLUR_START, _SLUR_END = Mark.SLURRED.value, Mark.SLUR_START.value, Mark.SLUR_END.value
_GLISSANDO = Mark.GLISSANDO.value
_OF_THE_CHORD = (
    Mark.STACCATO | Mark.STACCATISSIMO | Mark.TENUTO | Mark.ACCENT | Mark.MARCATO | Mark.FERMATA
    | Mark.TREMOLO | Mark.TREMOLO_PAIR | Mark.IN_EIGHTHS | Mark.IN_SIXTEENTHS | Mark.IN_TRIPLETS | Mark.SLASHED
).value  # fmt: skip
_OF_THE_ATTACK = (Mark.ARPEGGIO | Mark.ARPEGGIO_DOWN | Mark.ACCENT | Mark.MARCATO | Mark.SLASHED).value

Chord = list[Head]


def assemble(raw: RawScore, *, keyboard_only: bool = False) -> Score:
    raw.check_size()
    if keyboard_only:
        _keep_keyboards(raw)
    _take_words_for_chords(raw)
    if not raw.heads and not any(sign.kind == "chord" and read_chord(sign.text) for sign in raw.signs):
        raise JpdError(f"nothing to play: it holds {'only percussion' if raw.percussion else 'no notes'}")
    repeat_bars(raw)
    double_octaves(raw)
    bars = _lay_out(raw.bars)
    jumps = make_jumps(raw, bars)
    starts = bars["start_quarters"].tolist()
    for head, name in zip(raw.heads, unique_ids([head.id for head in raw.heads]), strict=True):
        if not 0 <= head.pitch <= 127:
            raise JpdError(f"bar {bars['number'][head.bar]} has a note outside MIDI's range of pitches")
        head.id, head.onset_quarters = name, round(starts[head.bar] + head.offset_quarters, 9)
        if head.marks & _GLISSANDO and raw.is_accompanied(head.part):  # a singer's slide is no run of keys
            head.marks &= ~_GLISSANDO
    voices = _chords_by_voice(raw.heads)
    for chords in voices.values():
        _share_marks(chords)
        _count_graces(chords)
    _mark_slurs(voices)
    _mark_forced(raw, starts)
    heads = _merge_ties(raw.heads, {jump.bar for jump in jumps if jump.kind in ("ending", "coda")}, starts)
    for head in (passing := [head for head in heads if head.passes]):
        head.marks |= Mark.SOME_PASSES.value
    notes = _fold(heads)
    score = Score(
        notes[reading_order(notes)],
        bars,
        make_directions(raw, bars, jumps),
        jumps,
        " ".join(raw.title.split()),
        " ".join(raw.composer.split()),
        tuple(raw.routes.items()),
        tuple((head.id, head.passes) for head in passing),
    )
    if raw.percussion:
        raw.doubts.add(None, "percussion is left out")
    find_doubts(raw, score)
    return replace(score, warnings=raw.doubts.warnings(bars["number"].tolist()))


def _take_words_for_chords(raw: RawScore) -> None:
    """Some type their chord symbols as text. Rehearsal letters look alike, but never come twice."""
    typed = [words for words in raw.words if read_chord(words.text)]
    if len({words.text for words in typed}) < len({words.bar for words in typed}) or any(w.text[1:] for w in typed):
        enough = len(typed) >= max(3, len(raw.bars) / 4) and not any(sign.kind == "chord" for sign in raw.signs)
        raw.signs += [Sign("chord", bar, offset, 0, text, part) for text, bar, offset, part, _ in typed if enough]


def _keep_keyboards(raw: RawScore) -> None:
    staves = Counter(part for part, _ in {(head.part, head.staff) for head in raw.heads})
    kept = {part for part in staves if raw.parts[part].keyboard} or {part for part in staves if staves[part] > 1}
    if not kept:
        raise JpdError("nothing to play: it has no keyboard part")
    raw.heads = [head for head in raw.heads if head.part in kept]
    raw.signs = [sign for sign in raw.signs if sign.part in kept or sign.kind in ("tempo", "tempo_change", "swing")]


def _lay_out(found: list[RawBar]) -> np.ndarray:
    """A bar is as long as what it holds, whatever its time signature says; an empty one is a bar's rest."""
    rows, start, (beats, unit), fifths, number = [], 0.0, (4, 4), 0, 0
    for index, bar in enumerate(found):
        beats, unit = bar.time or (beats, unit)
        fifths = fifths if bar.fifths is None else bar.fifths
        full = 4 * beats / unit
        length = bar.length_quarters if bar.length_quarters > CLOSE_QUARTERS else full
        if abs(length - full) < CLOSE_QUARTERS:
            length = full
        if length > limits.BAR_QUARTERS:
            raise JpdError(f"bar {index + 1} is longer than the limit of {limits.BAR_QUARTERS:,} quarter notes")
        pickup = index == 0 and length < full and len(found) > 1
        divided = bar.continues and found[index - 1].length_quarters + length < full + CLOSE_QUARTERS
        number = number + (not pickup and not divided) if bar.number is None else bar.number
        rows.append(
            (start, round(length, 9), beats, unit, (fifths + 7) % 12 - 7 if abs(fifths) > 7 else fifths, number)
        )
        start = round(start + length, 9)
    return np.array(rows, BAR)


def _chords_by_voice(heads: list[Head]) -> dict[tuple[int, str], list[Chord]]:
    voices: dict[tuple[int, str], list[Chord]] = defaultdict(list)
    for head in heads:
        chords = voices[head.part, head.voice]
        if head.in_chord and chords:
            chords[-1].append(head)
        else:
            chords.append([head])
    return voices


def _share_marks(chords: list[Chord]) -> None:
    """Files put a chord's staccato dot on one of its notes."""
    for chord in chords:
        if len(chord) > 1:
            shared = 0
            for head in chord:
                shared |= head.marks & _OF_THE_CHORD
            for head in chord:
                head.marks |= shared


def _count_graces(chords: list[Chord]) -> None:
    count, onset = 0, -1.0
    for chord in reversed(chords):
        if chord[0].grace:
            count = min(count + 1, 1000) if chord[0].onset_quarters == onset else 1
            for head in chord:
                head.grace = count
        else:
            count = 0
        onset = chord[0].onset_quarters


def _mark_slurs(voices: dict[tuple[int, str], list[Chord]]) -> None:
    """A slur covers the voice in which it starts, as far as its end, which may lie in another voice."""
    ends = [
        (chord[0].onset_quarters, -chord[0].grace, starts, label, voice, index)
        for voice, chords in voices.items()
        for index, chord in enumerate(chords)
        for head in chord
        for label, starts in head.slurs
    ]
    begun: dict[tuple[int, str], dict[tuple[int, str], int]] = defaultdict(dict)  # by part and label, then voice
    reach: dict[tuple[int, str], dict[int, tuple[float, int]]] = defaultdict(dict)  # by voice, then first chord
    for onset, order, starts, label, voice, index in sorted(ends):
        waiting = begun[voice[0], label]
        if starts:
            waiting[voice] = index
        elif waiting:
            first_voice = voice if voice in waiting else next(reversed(waiting))
            first = waiting.pop(first_voice)
            reach[first_voice][first] = (onset, order)
            for head in voices[first_voice][first]:
                head.marks |= _SLURRED | _SLUR_START
            for head in voices[voice][index]:
                head.marks |= _SLURRED | _SLUR_END
    for voice, slurs in reach.items():
        until = (-1.0, 0)
        for index, chord in enumerate(voices[voice]):
            until = max(until, slurs.get(index, until))
            if (chord[0].onset_quarters, -chord[0].grace) <= until:
                for head in chord:
                    head.marks |= _SLURRED


def _mark_forced(raw: RawScore, starts: list[float]) -> None:
    places = {
        (sign.part, sign.staff, round(starts[sign.bar] + sign.offset_quarters, 3))
        for sign in raw.signs
        if sign.kind == "forced"
    }
    for head in raw.heads if places else ():
        onset = round(head.onset_quarters, 3)
        if not head.grace and ((head.part, 0, onset) in places or (head.part, head.staff, onset) in places):
            head.marks |= Mark.MARCATO.value


def _merge_ties(heads: list[Head], jumped_to: set[int], starts: list[float]) -> list[Head]:
    merged: list[Head] = []
    held: dict[int, list[Head]] = defaultdict(list)
    for head in sorted(heads, key=lambda head: (head.onset_quarters, -head.grace, head.pitch)):
        first = _tied_from(held[head.pitch], head) if head.tie_stop else None
        if first is None:
            merged.append(first := head)
            if head.tie_stop and head.bar in jumped_to and head.onset_quarters == starts[head.bar]:
                head.marks |= Mark.TIED_OVER.value
        else:
            held[head.pitch] = [other for other in held[head.pitch] if other is not first]
            first.value_quarters = round(head.onset_quarters + head.value_quarters - first.onset_quarters, 9)
            first.marks |= head.marks & ~_OF_THE_ATTACK
            if first.grace and not head.grace:  # a grace note that is held becomes the note itself
                first.grace, first.voice, first.staff = 0, head.voice, head.staff
                first.bar = head.bar if first.onset_quarters == head.onset_quarters else first.bar
                first.marks = first.marks & ~Mark.SLASHED.value | head.marks
        if head.tie_start:
            held[head.pitch] = [*held[head.pitch][-7:], first]
    return merged


def _tied_from(candidates: list[Head], head: Head) -> Head | None:
    """The open tie that ends nearest to a head, by preference in its own part and voice."""

    def distance(first: Head) -> tuple[float, bool, bool]:
        gap = abs(head.onset_quarters - first.onset_quarters - first.value_quarters)
        return round(gap, 3), first.part != head.part, first.voice != head.voice

    earlier = [
        first for first in candidates if (first.onset_quarters, -first.grace) < (head.onset_quarters, -head.grace)
    ]
    nearest = min(earlier, key=distance, default=None)
    return nearest if nearest is not None and distance(nearest)[0] <= _LONGEST_TIE_GAP_QUARTERS else None


def _fold(heads: list[Head]) -> np.ndarray:
    hands = _hands(heads)
    counts = Counter((hands[head.part, head.staff], head.part, head.voice) for head in heads)

    def rank(line: tuple[int, int, str]) -> tuple[bool, int, int, str]:
        hand, part, voice = line
        visiting = counts[line] < counts[3 - hand, part, voice]  # it has crossed over from the other staff
        return visiting, part, len(voice), voice

    numbers = {
        line: min(number, 1000)
        for hand in (1, 2)
        for number, line in enumerate(sorted((line for line in counts if line[0] == hand), key=rank), 1)
    }
    rows = []
    for head in heads:
        hand = hands[head.part, head.staff]
        sound = (head.onset_quarters, head.value_quarters, head.pitch, head.spelling)
        rows.append((*sound, hand, numbers[hand, head.part, head.voice], head.bar, head.grace, head.marks, head.id))
    return np.array(rows, WRITTEN_NOTE)


def _hands(heads: list[Head]) -> dict[tuple[int, int], int]:
    """The piano staff for each staff of each part."""
    pitches: dict[tuple[int, int], list[int]] = defaultdict(list)
    for head in heads:
        pitches[head.part, head.staff].append(head.pitch)
    height = {staff: fmean(found) for staff, found in pitches.items()}
    staves = sorted(pitches)
    if len({part for part, _ in staves}) == 1 and all(staff <= 2 for _, staff in staves):
        return {(part, staff): staff for part, staff in staves}
    hands = {staff: 1 if height[staff] >= _MIDDLE_C + 2 else 2 for staff in staves}
    parts: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for staff in staves:
        parts[staff[0]].append(staff)
    if all(len(own) == 1 for own in parts.values()) and len(staves) > 1:
        falling = sorted(staves, key=lambda staff: -height[staff])
        sure = 2 if len(staves) == 4 else 1  # a quartet or a choir is written two and two
        hands |= dict.fromkeys(falling[:sure], 1) | dict.fromkeys(falling[-sure:], 2)
    for own in parts.values():
        if len(own) > 1:
            hands[own[0]], hands[own[-1]] = 1, 2
    return hands
