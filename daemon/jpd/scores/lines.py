"""The live transcript as lines of music, of which only those that have changed are engraved again.

Lines are not stretched to the margin, since the bars of one that filled up would move.
"""

import hashlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jointpianist.formats.musicxml.writer import musicxml_text
from jointpianist.formats.svg import svg_lines
from jointpianist.music.score import CLOSE_QUARTERS, Score, last_bars

KEPT_LINES = 12


class Line(NamedTuple):
    first: int  # bar number
    bars: int
    digest: str  # of its music
    svg: str


class Lines:
    """Of one take, under one set of hints, at one width."""

    def __init__(self, width: int) -> None:
        self._width, self._lines = width, list[Line]()

    def update(self, score: Score, settled: int) -> list[Line]:
        """`score` has the latest bars. Those numbered below `settled` will not change any more."""
        numbers, kept = score.bars["number"].tolist(), list[Line]()
        for line in self._lines:
            following = line.first + line.bars
            if following > numbers[-1] + 1 or (following <= numbers[-1] and line is self._lines[-1]):
                break  # it has lost bars, or may have room for more
            out_of_sight = line.first < numbers[0] < settled
            if not (out_of_sight or (line.first in numbers and line.digest == _digest(score, line.first, line.bars))):
                break
            kept.append(line)
        if kept and kept[-1].first + kept[-1].bars < numbers[0]:  # nobody has looked for a while
            kept = []
        first = kept[-1].first + kept[-1].bars if kept else numbers[0]
        if first <= numbers[-1]:
            kept += self._engraved(score, first)
        self._lines = kept[-KEPT_LINES:]
        return self._lines

    def _engraved(self, score: Score, first: int) -> list[Line]:
        """The bar before comes too, on a line that is not drawn: it gives the ties, and the signatures in force."""
        index, lines = first - int(score.bars["number"][0]), []
        part = last_bars(score, len(score.bars) - max(index - 1, 0))
        if index:
            part = replace(part, directions=())
        for bars, svg in svg_lines(musicxml_text(part), self._width, skip=bool(index)) if len(part.notes) else ():
            lines.append(Line(first, bars, _digest(score, first, bars), svg))
            first += bars
        return lines


def _digest(score: Score, first: int, count: int) -> str:
    """Of these bars and the notes that sound in them, wherever the score begins."""
    bars = score.bars[first - int(score.bars["number"][0]) :][:count]
    start, notes = bars["start_quarters"][0], score.notes
    onsets = notes["onset_quarters"] - start
    heard = (onsets < bars["length_quarters"].sum() - CLOSE_QUARTERS) & (
        (onsets > -CLOSE_QUARTERS) | (onsets + notes["value_quarters"] > CLOSE_QUARTERS)
    )
    music = (
        bars[["length_quarters", "beats", "unit", "fifths", "number"]].tolist(),
        np.round(1000 * onsets[heard]).astype(int).tolist(),
        notes[heard][["value_quarters", "pitch", "spelling", "staff", "voice", "grace", "marks", "id"]].tolist(),
    )
    return hashlib.blake2s(repr(music).encode(), digest_size=8).hexdigest()
