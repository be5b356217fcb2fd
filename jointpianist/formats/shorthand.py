"""Add the notes that a page leaves to a sign: repeated bars and beats, and octave doublings."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import replace

from jointpianist.formats.raw import Echo, Head, RawScore, Sign
from jointpianist.music.score import CLOSE_QUARTERS
from jointpianist.music.text import says

_DOUBLED_BARS = 8  # at most, where no line or word says how far


def repeat_bars(raw: RawScore) -> None:
    if not raw.echoes:
        return
    heads: dict[tuple[int, int], list[Head]] = defaultdict(list)
    signs: dict[tuple[int, int], list[Sign]] = defaultdict(list)
    for head in raw.heads:
        heads[head.part, head.bar].append(head)
    for sign in raw.signs:
        if sign.kind in ("chord", "slash"):
            signs[sign.part, sign.bar].append(sign)
    for echo in sorted(set(raw.echoes)):
        here, source = (echo.part, echo.bar), (echo.part, echo.bar - echo.bars_back)
        if echo.bar >= len(raw.bars):
            continue
        own = [head for head in heads[here] if echo.staff in (0, head.staff)]
        if echo.quarters:
            copies = _beats(raw, echo, own, [head for head in heads[source] if echo.staff in (0, head.staff)])
        elif own:
            continue
        elif source[1] < 0:
            raw.doubts.add(echo.bar, "found nothing before this bar for its repeat sign to repeat")
            continue
        else:
            copies = [replace(head, bar=echo.bar, id="") for head in heads[source] if echo.staff in (0, head.staff)]
            bar = raw.bars[echo.bar]
            bar.length_quarters = max(bar.length_quarters, raw.bars[source[1]].length_quarters)
            kinds = {sign.kind for sign in signs[here]}
            signs[here] += (added := [replace(sign, bar=echo.bar) for sign in signs[source] if sign.kind not in kinds])
            raw.signs += added
            raw.check_size()
        heads[here] += copies
        for copy in copies:
            raw.add_head(copy)


def _beats(raw: RawScore, echo: Echo, own: list[Head], before: list[Head]) -> list[Head]:
    """The last beat that has notes, again and again to the end of the bar."""
    length = raw.bars[echo.bar].length_quarters
    start = max((head.offset_quarters + head.value_quarters for head in own), default=0.0)
    since = (start if own else raw.bars[echo.bar - 1].length_quarters) - echo.quarters
    beat = [head for head in own or before if head.offset_quarters > since - CLOSE_QUARTERS]
    return [
        replace(head, bar=echo.bar, id="", offset_quarters=head.offset_quarters - since + start + count * echo.quarters)
        for count in range(min(int((length - start + CLOSE_QUARTERS) / echo.quarters), 64))
        for head in beat
    ]


def double_octaves(raw: RawScore) -> None:
    signs = [sign for sign in raw.signs if sign.kind == "doubling"]
    if not signs:
        return
    staves: dict[tuple[int, int], list[Head]] = defaultdict(list)
    for head in sorted(raw.heads, key=_place):
        staves[head.part, head.staff].append(head)
    stops: dict[tuple[int, str], list[tuple[int, float]]] = defaultdict(list)
    for sign in sorted((sign for sign in raw.signs if sign.stop), key=_place):
        stops[sign.part, sign.line].append(_place(sign))
    locos = sorted((words.bar, words.offset_quarters) for words in raw.words if says("loco|senza 8\\w*", words.text))
    for sign in signs:
        ends = stops[sign.part, sign.line] if sign.line else locos
        end = ends[after] if (after := bisect_right(ends, _place(sign))) < len(ends) else None
        if end is None or (not sign.line and end[0] > sign.bar + _DOUBLED_BARS):
            end = (sign.bar + 1, 0.0)
            raw.doubts.add(sign.bar, "found no end to {}, and doubled this bar alone", sign.text)
        heads, octaves = staves[sign.part, sign.staff or 1], int(sign.value) or (-1 if sign.staff > 1 else 1)
        first, last = (bisect_left(heads, (bar, at - CLOSE_QUARTERS), key=_place) for bar, at in (_place(sign), end))
        for head in heads[first:last]:
            add_double(raw, head, octaves)


def add_double(raw: RawScore, head: Head, octaves: int) -> Head | None:
    """The same note some octaves away, in a voice of its own."""
    if not 0 <= (pitch := head.pitch + 12 * octaves) <= 127:
        return None
    raw.add_head(double := replace(head, pitch=pitch, voice=f"{head.voice} doubled", id=""))
    return double


def _place(placed: Head | Sign) -> tuple[int, float]:
    return placed.bar, placed.offset_quarters
