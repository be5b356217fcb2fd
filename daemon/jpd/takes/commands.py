"""What can be asked about takes."""

from typing import Annotated, Literal

from pydantic import Field

from jointpianist.sound.kinds import is_recording
from jpd.core.commands import Arguments, Command, File, Id, Tempo, Text

_TAKE = "its row"


class AnyTake(Arguments):
    take: Id | None = Field(default=None, description="default: the latest")


class OneTake(Arguments):
    take: Id = Field(description="its id")


class Told(AnyTake):
    """The hints under which a take has its readings."""

    time: Text | None = Field(default=None, description="time signature, such as 3/4")
    key: Text | None = Field(default=None, description="such as Eb or c# minor")
    tempo: Tempo | None = Field(default=None, description="quarter notes a minute")
    upbeat: float | None = Field(default=None, ge=0, description="quarter notes before the first barline; 0 for none")
    values: Literal["half", "double"] | None = Field(default=None, description="half or double: of all note values")
    swing: Literal["on", "off", True, False] | None = Field(default=None, description="on or off")


class TakeTranscribe(Told):
    reading: int | None = Field(default=None, ge=1, le=4, description="the likeliest way to bar it is 1, the least 4")
    beat_one: list[Annotated[int, Field(ge=0)]] | None = Field(
        default=None, max_length=200, description="key presses that begin a bar, counted from 0"
    )


class TakeImport(Arguments):
    data: File = Field(description="a MIDI file or a recording, base64")
    title: Text | None = Field(default=None, description="what to call it")


class Uploaded(Arguments):
    upload: Id
    title: Text | None = None


PAGE_COMMANDS = (Command("page/import", Uploaded, "Make a take of a recording that has been uploaded", in_turn=False),)
COMMANDS = (
    Command("take/end", Arguments, "End the take now, and write its score", "take, notes", in_turn=False),
    Command("take/get", AnyTake, "Fetch a take", f"{_TAKE}, hints, musicxml, midi (base64), report"),
    Command("take/transcribe", TakeTranscribe, "Write a take's score again with hints", "take, hints, musicxml"),
    Command("take/delete", OneTake, "Delete a take, which can be restored for 30 days"),
    Command("take/restore", OneTake, "Bring a deleted take back", _TAKE),
    Command(
        "take/import",
        TakeImport,
        "Make a take of a MIDI file or a recording",
        "take, notes",
        in_turn=lambda request: not is_recording(request.data),
    ),
    Command("take/cancel", Arguments, "Stop hearing recordings", in_turn=False),
)
