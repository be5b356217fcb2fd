"""What can be asked of the sampled piano."""

from typing import Annotated, Literal

from pydantic import Field

from jpd.core.commands import Arguments, Command, Id
from jpd.takes.commands import AnyTake


class SoundWrite(AnyTake):
    item: Id | None = Field(default=None, description="a queued or recent item, in place of a take")
    format: Literal["wav", "flac", "mp3", "ogg"] | None = Field(
        default=None, description="wav, flac, mp3 or ogg; default: mp3 with the extra audio, else wav"
    )


class PagePiano(Arguments):
    """The next stretch of one run of sound. A move is its sample in the stretch, and the three bytes of a message."""

    run: Id
    samples: int = Field(ge=0, le=200_000)
    moves: list[Annotated[list[Annotated[int, Field(ge=0, le=200_000)]], Field(min_length=4, max_length=4)]] = Field(
        max_length=5000
    )


COMMANDS = (
    Command("sound/write", SoundWrite, "Make a sound file of a take or a rendering", "file, data", in_turn=False),
)
PAGE_COMMANDS = (Command("page/piano", PagePiano, "Sound the page's next notes", in_turn=False),)
