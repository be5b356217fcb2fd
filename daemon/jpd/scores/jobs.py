"""What the engraver does. It has no model, and must not import torch."""

import zlib
from functools import lru_cache

from jointpianist.formats.files import read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.formats.svg import PAGE_WIDTH, load_engraver, svg_pages
from jointpianist.music.score import Score
from jointpianist.practice.colouring import printed_musicxml
from jpd.scores.lines import Lines

Pages = dict[str, list[str]]
_ONE_LINE = 500  # the height of a page that has no room for a second


@lru_cache(maxsize=8)  # a few pages of different widths
def _lines_of(version: str, width: int) -> Lines:
    return Lines(width)


class EngravingJobs:
    def musicxml(self, text: str, width: int | None) -> Pages:
        return {"pages": svg_pages(text) if width is None else svg_pages(text, width=width)}

    def score(self, score: Score, width: int | None) -> Pages:
        return self.musicxml(musicxml_text(score), width)

    def lines(
        self, score: Score | None, settled: int, version: str, width: int, have: list[str]
    ) -> list[tuple[str, str | None]]:
        """A name for each line of the live transcript, with its SVG unless the page has that already."""
        if score is None or not len(score.notes):
            load_engraver()  # before the first note needs it
            return []
        drawn = [line.svg for line in _lines_of(version, width).update(score, settled)]
        names = [f"{zlib.crc32(svg.encode()):x}" for svg in drawn]
        return [(name, None if name in have else svg) for name, svg in zip(names, drawn, strict=True)]

    def first_lines(self, scores: list[Score], width: int | None) -> list[str]:
        return [svg_pages(musicxml_text(score), width or PAGE_WIDTH, _ONE_LINE)[0] for score in scores]

    def file(self, data: bytes, width: int | None) -> Pages:
        """As it was published, with the note ids and the bars that `read_score` finds."""
        return self.musicxml(printed_musicxml(read_score(data), data), width)
