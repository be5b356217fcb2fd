"""What the engraver does. It has no model, and must not import torch."""

from jointpianist.formats.files import read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.formats.svg import PAGE_WIDTH, svg_pages
from jointpianist.music.score import Score
from jointpianist.practice.colouring import printed_musicxml

Pages = dict[str, list[str]]
_ONE_LINE = 500  # the height of a page that has no room for a second


class EngravingJobs:
    def musicxml(self, text: str, width: int | None) -> Pages:
        return {"pages": svg_pages(text) if width is None else svg_pages(text, width=width)}

    def score(self, score: Score, width: int | None) -> Pages:
        return self.musicxml(musicxml_text(score), width)

    def first_lines(self, scores: list[Score], width: int | None) -> list[str]:
        return [svg_pages(musicxml_text(score), width or PAGE_WIDTH, _ONE_LINE)[0] for score in scores]

    def file(self, data: bytes, width: int | None) -> Pages:
        """As it was published, with the note ids and the bars that `read_score` finds."""
        return self.musicxml(printed_musicxml(read_score(data), data), width)
