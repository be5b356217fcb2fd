"""From a path through the lattice to bars that add up."""

from dataclasses import replace

import numpy as np

from jointpianist.model.live.vocabulary import TICKS, bar_ticks
from jointpianist.music.score import BAR, Score
from jointpianist.notation.metre import beat_quarters
from jointpianist.transcription.decoding.lattice import Metre, Step


def lay_bars(path: list[Step], paused: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tick of each step, counted from the first barline, and the bars.

    Where the path jumps after a pause, or by part of a beat, the bar is filled up. Where whole beats are missing
    from fluent playing, that bar gets a time signature of its own.
    """
    metre, now = path[0].place
    lines: list[tuple[int, Metre]] = [(0, metre)]
    ticks = [now]
    for ((new_metre, position), interval), after_pause in zip(path[1:], paused[1:].tolist(), strict=True):
        full, line = bar_ticks(metre), lines[-1][0]
        out_of_step = (now + interval - position - line) % full
        if out_of_step or new_metre != metre:
            beat = round(beat_quarters(*metre) * TICKS)
            unit = full if after_pause else beat
            late = out_of_step % unit
            interval += -late if late < interval and 2 * late <= unit else -late % unit
            first = now + interval - position  # a barline of the new count
            first += bar_ticks(new_metre) * (first < line)
            while (first - line) % (4 * TICKS // metre[1]):  # between metres with different beats
                first, interval = first + 1, interval + 1
            _fill(lines, first, new_metre)
            metre = new_metre
        now += interval
        while lines[-1][0] + bar_ticks(metre) <= now:
            lines.append((lines[-1][0] + bar_ticks(metre), metre))
        ticks.append(now)
    while lines[-1][0] > now:
        lines.pop()
    bars = np.zeros(len(lines), BAR)
    bars["start_quarters"] = [line / TICKS for line, _ in lines]
    bars["beats"], bars["unit"] = np.array([time for _, time in lines]).T
    bars["length_quarters"], bars["number"] = 4 * bars["beats"] / bars["unit"], np.arange(len(bars)) + 1
    return np.array(ticks), bars


def _fill(lines: list[tuple[int, Metre]], until: int, new_metre: Metre) -> None:
    """Bars from the last barline to `until`, where one of `new_metre` begins. A lone beat joins the bar before."""
    line, metre = lines.pop()
    full, unit = bar_ticks(metre), 4 * TICKS // metre[1]
    whole, odd = divmod(until - line, full)
    lengths = [full] * whole + [odd] * bool(odd)
    if odd == unit and metre[0] > 2:
        if not whole and lines and lines[-1][1] == metre:
            line, lengths = lines.pop()[0], [full, odd]
        lengths[-2:] = [sum(lengths[-2:])]
    for length in lengths:
        lines.append((line, (length // unit, metre[1])))
        line += length
    lines.append((until, new_metre))


def with_pickup(score: Score, always: bool = False) -> Score:
    """Music that begins in the second half of a bar begins with a short bar; earlier, with a rest."""
    wait, full = float(score.notes["onset_quarters"][0]), score.bars["length_quarters"][0]
    if len(score.bars) == 1 or not (0 if always else full / 2) <= wait < full:
        return score
    wait = np.floor(wait * 4) / 4 if (wait * 8) % 1 == 0 else np.floor(wait)  # a triplet keeps its whole beat
    score = moved(score, -wait)
    score.bars["start_quarters"][0], score.bars["length_quarters"][0] = 0, full - wait
    score.bars["number"] -= wait > 0
    return score


def moved(score: Score, shift: float, factor: float = 1) -> Score:
    """Later by so many quarter notes, and then with all values multiplied."""
    notes, bars = score.notes.copy(), score.bars.copy()
    for places in (notes["onset_quarters"], bars["start_quarters"]):
        places[:] = (places + shift) * factor
    notes["value_quarters"] *= factor
    bars["length_quarters"] *= factor
    bars["unit"] = bars["unit"] / factor
    marks = (replace(mark, onset_quarters=(mark.onset_quarters + shift) * factor) for mark in score.directions)
    return Score(notes, bars, tuple(marks))
