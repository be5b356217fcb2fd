"""What can be asked of practice."""

from pydantic import Field

from jpd.core.commands import Arguments, Command
from jpd.scores.commands import AScore


class PracticeStart(AScore):
    bar_index: int | None = Field(default=None, ge=0, description="the bar to begin at, counted from 0")


COMMANDS = (
    Command("practice/start", PracticeStart, "Follow the pianist through a score", "title, bars"),
    Command("practice/stop", Arguments, "Stop following, and report on the playing", "the report, and take"),
)
