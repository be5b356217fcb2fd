"""What can be asked of the library."""

from typing import Annotated

from pydantic import Field

from jpd.core.commands import Arguments, Command, File, Id, Text
from jpd.takes.commands import AnyTake

_Words = Annotated[str, Field(max_length=1000)]


class Selection(Arguments):
    search: _Words | None = Field(default=None, description="words of a title, piece, composer, key or date")
    starred: bool | None = Field(default=None, description="only those with a star, or only those without")
    score: Text | None = Field(default=None, description="only the takes of this file in scores/")


class TakeList(Selection):
    limit: int = Field(default=50, ge=1, le=1000, description="how many at most")
    before: Id | None = Field(default=None, description="a take's id: only older ones")
    deleted: bool = Field(default=False, description="list those that can be restored instead")


class TakeUpdate(Arguments):
    """What is left out stays as it is."""

    take: Id | None = Field(default=None, description="default: the current or latest")
    title: _Words | None = Field(default=None, description="its name; null or empty for that of its piece")
    starred: bool | None = Field(default=None, description="true or false")
    score: Text | None = Field(default=None, description="the file in scores/ that it is a take of; null for none")


class TakeFind(Arguments):
    take: Id | None = Field(default=None, description="the take that has the few bars; default: the current or latest")
    data: File | None = Field(default=None, description="or a MIDI file of them, base64")
    limit: int = Field(default=20, ge=1, le=100, description="how many at most")


class TakeKeep(AnyTake):
    from_bar: int = Field(ge=0, description="as numbered in the take's score")
    to_bar: int = Field(ge=0, description="the last one to keep")
    title: Text | None = Field(default=None, description="what to call the new take")


class TakeExport(Selection):
    takes: list[Id] | None = Field(
        default=None, min_length=1, max_length=10_000, description="these, in place of a search"
    )


class ScoreHistory(Arguments):
    score: Text = Field(description="a file name inside the data folder's scores/")


COMMANDS = (
    Command("take/list", TakeList, "List or search takes, newest first", "takes, as rows", in_turn=False),
    Command("take/update", TakeUpdate, "Name or star a take, or say which score it is of", "its row"),
    Command("take/find", TakeFind, "Find the takes that hold a few bars", "takes, as rows with place", in_turn=False),
    Command("take/keep", TakeKeep, "Save some bars of a take as a new take", "take, notes"),
    Command("take/export", TakeExport, "Zip takes as MIDI and MusicXML", "file, data, takes", in_turn=False),
    Command("take/calendar", Arguments, "Give the minutes played on each day", "days", in_turn=False),
    Command(
        "score/history", ScoreHistory, "Give a piece's takes over time", "title, takes, bars, pending", in_turn=False
    ),
)
