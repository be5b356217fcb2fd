"""MusicXML for what stands beside the notes: dynamics, tempo, pedal, barlines and the signs of repetition."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jointpianist.formats.musicxml.harmony import harmony_contents
from jointpianist.formats.musicxml.markup import xml_text
from jointpianist.music.score import Direction, Score, section_starts
from jointpianist.music.words import CAESURA_SECONDS
from jointpianist.notation.metre import QUARTER, beat_quarters
from jointpianist.notation.rhythm import VALUE_NAMES, WRITABLE
from jointpianist.notation.ticks import Timeline

_DYNAMICS = {-5: "pppp", -4: "ppp", -3: "pp", -2: "p", -0.5: "mp", 0.5: "mf", 2: "f", 3: "ff", 4: "fff", 5: "ffff"}
_TEMPO_CHANGES = {-1: "rit.", 0: "a tempo", 1: "accel."}
# kind: (what is printed, what it means to a player)
_ROAD_SIGNS = {
    "segno": ("<segno/>", 'segno="segno"'),
    "coda": ("<coda/>", 'coda="coda"'),
    "to_coda": ("<words>To Coda</words>", 'tocoda="coda"'),
    "fine": ("<words>Fine</words>", 'fine="yes"'),
    "da_capo": ("<words>D.C.{}</words>", 'dacapo="yes"'),
    "dal_segno": ("<words>D.S.{}</words>", 'dalsegno="segno"'),
}


class Sign(NamedTuple):
    """A direction at a tick, with its contents as XML."""

    tick: int
    placement: str  # empty for a chord symbol
    shown: str
    sound: str = ""  # attributes
    swing: str = ""

    def xml(self, staff: int, offset: int = 0) -> str:
        moved = f"<offset>{offset}</offset>" if offset else ""
        if not self.placement:
            return f"<harmony>{self.shown}{moved}<staff>{staff + 1}</staff></harmony>\n"
        sound = f"<sound {self.sound}/>" if self.sound else self.swing and f"<sound><swing>{self.swing}</swing></sound>"
        return (
            f'<direction placement="{self.placement}"><direction-type>{self.shown}</direction-type>'
            f"{moved}<staff>{staff + 1}</staff>{sound}</direction>\n"
        )


def place_signs(score: Score, timeline: Timeline) -> dict[tuple[int, int], list[Sign]]:
    """The signs of each staff and bar, in order of time."""
    signs: dict[tuple[int, int], list[Sign]] = defaultdict(list)
    directions = sorted(score.directions, key=lambda direction: direction.onset_quarters)
    times = np.array([(d.onset_quarters, d.end_quarters or d.onset_quarters) for d in directions]).reshape(-1)
    bars = timeline.bar_at(times, np.arange(len(times)) % 2 == 1)
    ticks = timeline.ticks(times, bars, np.arange(len(times)))[0]
    edges = timeline.edges
    free_from = {"hairpin": 0, "pedal": 0}
    rows = zip(directions, bars.reshape(-1, 2).tolist(), ticks.reshape(-1, 2).tolist(), strict=True)
    for direction, (bar, last_bar), (start, end) in rows:
        frame = timeline.frames[bar]
        if direction.kind == "pedal":
            if end > start >= free_from["pedal"]:
                signs[1, bar].append(Sign(start, "below", '<pedal type="start" line="yes"/>'))
                signs[1, last_bar].append(Sign(end, "below", '<pedal type="stop" line="yes"/>'))
                if direction.text:
                    signs[1, last_bar + (end == edges[last_bar + 1])].append(_words(direction.text, end, "below"))
                free_from["pedal"] = end
        elif direction.kind == "hairpin" and not direction.text and end > start >= free_from["hairpin"]:
            shape = "crescendo" if direction.value > 0 else "diminuendo"
            signs[0, bar].append(Sign(start, "below", f'<wedge type="{shape}"/>'))
            signs[0, last_bar].append(Sign(end, "below", '<wedge type="stop"/>'))
            free_from["hairpin"] = end
        elif direction.kind == "tempo":
            if direction.text or direction.value > 0:
                signs[0, bar].append(_tempo(direction, start, beat_quarters(frame.beats, frame.unit)))
        elif direction.kind == "sostenuto" and end > start:
            signs[1, bar].append(Sign(start, "below", '<pedal type="sostenuto" line="yes" number="2"/>'))
            signs[1, last_bar].append(Sign(end, "below", '<pedal type="stop" line="yes" number="2"/>'))
        elif direction.kind == "soft_pedal" and end > start:
            signs[1, bar].append(_words("una corda", start, "below"))
            signs[1, last_bar].append(_words("tre corde", end, "below"))
        elif direction.kind == "caesura" and direction.value >= CAESURA_SECONDS:
            before = bar - (bar > 0 and start == edges[bar])
            signs[0, before].append(_words("//", start, "above"))
        elif direction.kind == "chord":
            signs[0, bar].append(Sign(start, "", harmony_contents(direction.text)))
        elif direction.kind == "swing":
            signs[0, bar].append(_swing(direction, start))
        elif direction.kind in ("dynamic", "hairpin", "tempo_change"):
            signs[0, bar].append(_expression(direction, start))
    kinds = {jump.kind for jump in score.jumps}
    goal = " al Coda" if "to_coda" in kinds else " al Fine" if "fine" in kinds else ""
    for jump in score.jumps:
        if jump.kind in _ROAD_SIGNS:
            shown, sound = _ROAD_SIGNS[jump.kind]
            tick = edges[jump.bar if jump.kind in ("segno", "coda") else jump.bar + 1]
            signs[0, jump.bar].append(Sign(tick, "above", shown.format(goal), sound))
    for some in signs.values():
        some.sort(key=lambda sign: sign.tick)
    return signs


def _expression(direction: Direction, tick: int) -> Sign:
    if direction.kind == "dynamic":
        name = _DYNAMICS[min(_DYNAMICS, key=lambda level: abs(level - direction.value))]
        return Sign(tick, "below", f"<dynamics><{name}/></dynamics>")
    if direction.kind == "hairpin":
        placement, usual = "below", "cresc." if direction.value > 0 else "dim."
    else:
        placement, usual = "above", _TEMPO_CHANGES[int(np.sign(direction.value))]
    return _words(direction.text or usual, tick, placement)


def _words(text: str, tick: int, placement: str) -> Sign:
    return Sign(tick, placement, f'<words font-style="italic">{xml_text(text)}</words>')


def _swing(direction: Direction, tick: int) -> Sign:
    if not direction.value:
        return Sign(tick, "above", '<words font-weight="bold">Straight</words>', swing="<straight/>")
    long, short = Fraction(direction.value).limit_denominator(10).as_integer_ratio()
    text, value = ("Swing", "eighth") if direction.step_quarters == 0.5 else ("Swing 16ths", "16th")
    swing = f"<first>{long}</first><second>{short}</second><swing-type>{value}</swing-type>"
    return Sign(tick, "above", f'<words font-weight="bold">{text}</words>', swing=swing)


def _tempo(direction: Direction, tick: int, beat: float) -> Sign:
    shown = [f'<words font-weight="bold">{xml_text(direction.text)} </words>'] if direction.text else []
    if direction.value <= 0:
        return Sign(tick, "above", shown[0])
    if round(beat * QUARTER) not in WRITABLE:
        beat = 1.0
    if direction.value / beat < 36 and beat <= 3:  # too slow to count: name the beat's parts
        beat /= 3 if WRITABLE[round(beat * QUARTER)][1] else 2
    base, dots = WRITABLE[round(beat * QUARTER)]
    shown.append(
        f"<metronome><beat-unit>{VALUE_NAMES[base]}</beat-unit>{'<beat-unit-dot/>' * dots}"
        f"<per-minute>{max(1, round(direction.value / beat))}</per-minute></metronome>"
    )
    return Sign(tick, "above", "</direction-type><direction-type>".join(shown), f'tempo="{direction.value:.2f}"')


def barlines(score: Score, paused: set[int]) -> list[tuple[str, str]]:
    """The XML for each bar's left and right barline. `paused` has the bars that end in a fermata."""
    jumps, bars = score.jumps, score.bars
    starts = {jump.bar for jump in jumps if jump.kind == "repeat_start"}
    repeats = {jump.bar: jump.times for jump in jumps if jump.kind == "repeat_end"}
    endings = {jump.bar: jump.passes for jump in jumps if jump.kind == "ending" and jump.passes}
    doubled = {jump.bar for jump in jumps if jump.kind in ("fine", "da_capo", "dal_segno")}
    doubled.update(np.flatnonzero(np.diff(bars["fifths"])).tolist())
    doubled.update(bar - 1 for bar in section_starts(score))
    result = []
    for bar in range(len(bars)):
        left = "<bar-style>heavy-light</bar-style>" if bar in starts else ""
        right = ""
        if bar in repeats or bar == len(bars) - 1:
            right = "<bar-style>light-heavy</bar-style>"
        elif bar in doubled and bar + 1 not in starts:
            right = "<bar-style>light-light</bar-style>"
        if bar in paused:
            right += "<fermata/>"
        if bar in endings:
            passes = ", ".join(map(str, endings[bar]))
            if endings.get(bar - 1) != endings[bar] or bar - 1 in repeats:
                left += f'<ending number="{passes}" type="start">{passes}.</ending>'
            if endings.get(bar + 1) != endings[bar] or bar in repeats:
                right += f'<ending number="{passes}" type="{"stop" if bar in repeats else "discontinue"}"/>'
        if bar in starts:
            left += '<repeat direction="forward"/>'
        if bar in repeats:
            times = "" if repeats[bar] == 2 else f' times="{repeats[bar]}"'
            right += f'<repeat direction="backward"{times}/>'
        result.append((_barline("left", left), _barline("right", right)))
    return result


def _barline(location: str, contents: str) -> str:
    style = "" if contents.startswith("<bar-style>") else "<bar-style>regular</bar-style>"
    return contents and f'<barline location="{location}">{style}{contents}</barline>\n'
