"""From the words and barlines that a reader found to the signs that steer through the bars."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace

import numpy as np

from jointpianist.formats.raw import RawScore, Words
from jointpianist.music import route_words
from jointpianist.music.route import TRIO
from jointpianist.music.score import CLOSE_QUARTERS, Jump, JumpKind
from jointpianist.music.tempo_words import is_capitalised, word_tempo

_RETURNS: tuple[JumpKind, JumpKind] = ("da_capo", "dal_segno")


def make_jumps(raw: RawScore, bars: np.ndarray) -> tuple[Jump, ...]:
    jumps = _with_words(raw, bars["length_quarters"].tolist())
    _count_repeats(raw, jumps)
    _imply_fines(raw, jumps)
    jumps += [Jump("movement", bar) for bar in _movements(raw, jumps, bars["number"].tolist())]
    merged: dict[tuple[str, int], Jump] = {}  # parts say the same, and so do a sign, its words and its playback hint
    for jump in jumps:
        first = merged.get((jump.kind, jump.bar), jump)
        merged[jump.kind, jump.bar] = replace(
            jump,
            times=jump.times if first.times == 2 else first.times,
            passes=jump.passes or first.passes,
            after_jump=jump.after_jump or first.after_jump,
            name=jump.name or first.name,
            goal=jump.goal or first.goal,
        )
    return tuple(sorted(merged.values(), key=lambda jump: jump.bar))


def _with_words(raw: RawScore, lengths: list[float]) -> list[Jump]:
    jumps = list(raw.jumps)
    found = [
        (kind, words) for words in raw.words if (kind := route_words.jump(words.text)) and words.bar < len(lengths)
    ]
    turns = {jump.bar for jump in jumps if jump.kind in _RETURNS} | {w.bar for kind, w in found if kind in _RETURNS}
    hinted = {(jump.kind, jump.bar) for jump in jumps}
    trios = {
        words.bar
        for words in raw.words
        if words.text.lstrip("([")[:4].lower() == "trio" and not route_words.jump(words.text)
    }
    moved = set()  # signs at the end of a bar, which stand for the start of the next
    repeating = {words.bar for words in raw.words if route_words.with_repeats(words.text)}
    for kind, (text, bar, offset, _, _) in found:
        at_the_end = offset >= lengths[bar] - CLOSE_QUARTERS
        if kind in _RETURNS:
            other = _RETURNS[kind == "da_capo"]
            if route_words.returns_to_the_trio(text) and (trio := max((b for b in trios if b <= bar), default=0)):
                jumps += [
                    Jump("segno", trio, name=TRIO),
                    Jump("dal_segno", bar, name=TRIO, goal=route_words.goal(text)),
                ]
                continue
            jumps.append(Jump(other if (other, bar) in hinted else kind, bar, goal=route_words.goal(text)))
        elif kind == "coda" and ("to_coda", bar) in hinted:
            continue
        elif at_the_end and (kind == "segno" or (kind == "coda" and bar in turns)):
            moved.add((kind, bar))
            jumps.append(Jump(kind, bar))
        else:
            jumps.append(Jump(kind, bar))
            if kind == "segno" and turns and offset > lengths[bar] / 2:
                raw.doubts.add(bar, "the segno stands within the bar, and is taken from its start")
    jumps = [replace(jump, bar=jump.bar + 1) if (jump.kind, jump.bar) in moved else jump for jump in jumps]
    return [
        replace(jump, after_jump=True) if jump.kind in _RETURNS and jump.bar in repeating else jump for jump in jumps
    ]


def _count_repeats(raw: RawScore, jumps: list[Jump]) -> None:
    """Words such as "3x" belong to the next closing sign, or to the one that they stand just after."""
    ends = sorted({jump.bar for jump in jumps if jump.kind == "repeat_end"})
    starts = sorted({jump.bar for jump in jumps if jump.kind == "repeat_start"})
    for text, bar, offset, _, _ in raw.words:
        if (times := route_words.times_played(text)) is None or times < 2:
            continue
        following, opening = bisect_left(ends, bar), bisect_left(starts, bar + 2)
        inside = following < len(ends) and (opening == len(starts) or starts[opening] > ends[following])
        if not offset and ends[following - 1 : following] == [bar - 1] and not inside:
            jumps.append(Jump("repeat_end", bar - 1, times))
        elif inside:
            jumps.append(Jump("repeat_end", ends[following], times))
        else:
            raw.doubts.add(bar, "found no repeat sign for {}", text)


def _imply_fines(raw: RawScore, jumps: list[Jump]) -> None:
    """Older editions end a "da capo al fine" at a final barline, with no word."""
    turn = min((jump.bar for jump in jumps if jump.goal == "fine"), default=0)
    if not any(jump.kind == "fine" and jump.bar <= turn for jump in jumps):
        for bar in [bar for bar in range(turn) if raw.bars[bar].barline == "final"][-1:]:
            jumps.append(Jump("fine", bar))
            raw.doubts.add(bar, "found no Fine, and took this bar's final barline for it")


def _movements(raw: RawScore, jumps: list[Jump], numbers: list[int]) -> list[int]:
    """A movement follows a final barline and starts afresh, or has a number for a heading. A trio is none."""
    headings: dict[int, list[Words]] = defaultdict(list)
    for words in raw.words:
        headings[words.bar].append(words)
    inner = {jump.bar + 1 for jump in jumps if jump.kind == "fine"} | {j.bar for j in jumps if j.kind == "coda"}
    found = []
    for bar in range(1, len(numbers)):
        barline, anew = raw.bars[bar - 1].barline, numbers[bar] <= 1 < numbers[bar - 1]
        if (barline or anew) and bar not in inner:
            texts = [words.text for words in headings[bar]]
            headed = any(is_capitalised(text) and word_tempo(text) for text in texts)
            numbered = (anew or barline == "final") and any(map(route_words.numbers_a_movement, texts))
            if (numbered or (barline == "final" and (anew or headed))) and not any(
                map(route_words.names_a_trio, texts)
            ):
                found.append(bar)
    return found
