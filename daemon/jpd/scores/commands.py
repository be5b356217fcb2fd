"""What can be asked about scores."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jpd.core.commands import Arguments, Command, File, Id, Text
from jpd.takes.commands import Told

Width = Annotated[int, Field(ge=400, le=6000)]


class MaybeAScore(Arguments):
    musicxml: str | None = Field(default=None, description="the score as MusicXML text")
    data: File | None = Field(default=None, description="the score as a file of any format, base64")
    take: Id | None = Field(default=None, description="the score of this take")
    score: Text | None = Field(default=None, description="a file name inside the data folder's scores/")
    title: Text | None = Field(default=None, description="what to call a score that has no title")

    @property
    def sources(self) -> int:
        return sum(source is not None for source in (self.musicxml, self.data, self.take, self.score))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.sources > 1:
            raise ValueError("give exactly one of musicxml, data, take and score")
        return self


class AScore(MaybeAScore):
    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.sources:
            raise ValueError("give exactly one of musicxml, data, take and score")
        return self


class Draw(Arguments):
    what: Literal["live", "take", "item", "practice", "report"] = Field(
        description="live (the latest bars played), take, item, practice (the score being practised), "
        "or report (a practised take's score with its mistakes coloured)"
    )
    take: Id | None = Field(default=None, description="for take and report; default: the latest")
    item: Id | None = Field(default=None, description="for item; default: the one that is playing")
    width: Width | None = Field(default=None, description="of a page, in tenths of a millimetre")
    bars: int = Field(default=8, ge=1, le=32, description="for live: how many")


class TakeReadings(Told):
    width: Width | None = Field(default=None, description="of a line, in tenths of a millimetre")


class LiveLines(Arguments):
    width: Width
    have: list[Id] = Field(max_length=100)


PAGE_COMMANDS = (Command("page/lines", LiveLines, "Engrave the live lines that the page lacks", in_turn=False),)
COMMANDS = (
    Command("score/list", Arguments, "List the files in scores/", "scores", in_turn=False),
    Command("score/draw", Draw, "Engrave a score", "pages (SVG)", in_turn=False),
    Command(
        "take/readings",
        TakeReadings,
        "Engrave the first line of each way to bar a take",
        "take, readings (reading, upbeat, hints, svg)",
        in_turn=False,
    ),
)
