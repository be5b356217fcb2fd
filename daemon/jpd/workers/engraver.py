"""The worker that draws scores for the page. It has no model."""

from jointpianist.formats.files import read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.formats.svg import svg_pages
from jointpianist.music.score import Score
from jointpianist.practice.colouring import printed_musicxml


class Engraver:
    def musicxml(self, text: str, width: int | None) -> list[str]:
        return svg_pages(text) if width is None else svg_pages(text, width=width)

    def score(self, score: Score, width: int | None) -> list[str]:
        return self.musicxml(musicxml_text(score), width)

    def file(self, data: bytes, width: int | None) -> list[str]:
        """As it was published, with the note ids and the bars that `read_score` finds."""
        return self.musicxml(printed_musicxml(read_score(data), data), width)
