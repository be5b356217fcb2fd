"""What can be asked of practice."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jpd.core.commands import Arguments, Command, Tempo, Text
from jpd.scores.commands import AScore
from jpd.takes.commands import AnyTake


class PracticeStart(AScore):
    bar_index: int | None = Field(default=None, ge=0, description="the bar to begin at, counted from 0")
    accompany: Literal["left", "right"] | None = Field(
        default=None, description="left or right: the hand that jpd plays"
    )
    style: Text | None = Field(default=None, description="of jpd's hand: a name, live, or a blend")
    tempo: Tempo | None = Field(default=None, description="at which jpd begins, in quarter notes a minute")
    wait: bool = Field(default=False, description="jpd holds each chord until your right keys are down")
    loop: list[Annotated[int, Field(ge=0)]] | None = Field(
        default=None, min_length=2, max_length=2, description="the first and last bar to go round, as printed"
    )

    @model_validator(mode="after")
    def _is_a_duet(self) -> Self:
        if not self.accompany and (
            given := [name for name in ("style", "tempo", "wait", "loop") if getattr(self, name)]
        ):
            raise ValueError(f"{given[0]} is for a duet, so it needs accompany")
        return self


class PracticeReport(AnyTake):
    score: Text = Field(description="a file name inside the data folder's scores/")


COMMANDS = (
    Command(
        "practice/start", PracticeStart, "Follow the pianist through a score, or play one hand", "title, bars, warnings"
    ),
    Command("practice/stop", Arguments, "Stop following, and report on the playing", "the report, and take"),
    Command("practice/report", PracticeReport, "Report on a take that is stored", "the report, and take"),
)
