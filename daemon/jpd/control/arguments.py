"""The typed arguments of the commands."""

import base64
import binascii
import unicodedata
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

_DEVICE_NAMES = {"con", "prn", "aux", "nul", *(f"{kind}{n}" for kind in ("com", "lpt") for n in range(10))}  # Windows


def check_style_name(name: str) -> str:
    """A name that is safe as a file name on every platform, and cannot be taken for a blend."""
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if not 1 <= len(name) <= 60 or len(name.encode(errors="replace")) > 200:
        raise ValueError("a style's name has 1 to 60 characters")
    if unseen := [character for character in name if not character.isprintable()]:
        raise ValueError(f"a style's name cannot hold the invisible character U+{ord(unseen[0]):04X}")
    if set(name) & set('/\\:,*?"<>|') or "." in (name[0], name[-1]):
        raise ValueError("a style's name cannot hold / \\ : , * ? \" < > | or start or end with a dot")
    if name.lower() in _DEVICE_NAMES:
        raise ValueError(f"{name} cannot be the name of a file")
    return name


def _decode_base64(text: object) -> bytes:
    if not isinstance(text, str):
        raise ValueError("should be a file in base64")
    try:
        return base64.b64decode("".join(text.split()), validate=True)  # the base64 command wraps its lines
    except (binascii.Error, ValueError):
        raise ValueError("is not valid base64") from None


Id = Annotated[str, Field(pattern=r"^[0-9A-Za-z][0-9A-Za-z_-]{0,63}$")]
StyleName = Annotated[str, AfterValidator(check_style_name)]
Text = Annotated[str, Field(min_length=1, max_length=1000)]
File = Annotated[bytes, BeforeValidator(_decode_base64)]
Tempo = Annotated[float, Field(ge=10, le=600)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
Steer = Annotated[float, Field(ge=-1, le=1)]
Now = Annotated[bool, Field(description="play it at once, ahead of the queue, even if that is held")]


class Arguments(BaseModel):
    """No arguments; the others add to it."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class AnyTake(Arguments):
    take: Id | None = Field(default=None, description="default: the latest")


class OneTake(Arguments):
    take: Id = Field(description="its id")


class TakeList(Arguments):
    limit: int = Field(default=50, ge=1, le=1000, description="how many at most")
    before: Id | None = Field(default=None, description="a take's id: only older ones")


class TakeTranscribe(AnyTake):
    time: Text | None = Field(default=None, description="time signature, such as 3/4")
    key: Text | None = Field(default=None, description="such as Eb or c# minor")
    tempo: Tempo | None = Field(default=None, description="quarter notes a minute")


class TakePlay(AnyTake):
    now: Now = False


class TakeImport(Arguments):
    data: File = Field(description="a MIDI file, base64")
    title: Text | None = Field(default=None, description="what to call it")


class AScore(Arguments):
    musicxml: str | None = Field(default=None, description="the score as MusicXML text")
    data: File | None = Field(default=None, description="the score as a file of any format, base64")
    take: Id | None = Field(default=None, description="the score of this take")
    score: Text | None = Field(default=None, description="a file name inside the data folder's scores/")
    title: Text | None = Field(default=None, description="what to call a score that has no title")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.musicxml, self.data, self.take, self.score)) != 1:
            raise ValueError("give exactly one of musicxml, data, take and score")
        return self


class OneStyle(Arguments):
    name: StyleName = Field(description="the style's name")


class StyleCapture(OneStyle):
    takes: list[Id] | None = Field(
        default=None, min_length=1, max_length=1000, description="default: the current or latest"
    )


class StyleSuggest(AScore, OneStyle):
    seed: Seed = Field(default=0, description="another seed gives another suggestion")


class StyleBlend(OneStyle):
    styles: dict[StyleName, Annotated[float, Field(ge=0, le=1e6)]] = Field(
        min_length=1, max_length=32, description="name to weight"
    )


class StyleUse(Arguments):
    name: Text | None = Field(
        default=None, description="a name or a blend; without one, the model suggests styles again"
    )


class QueueAdd(AScore):
    style: Text | None = Field(default=None, description="a name, live, or a blend such as mine:0.7,chopin:0.3")
    tempo: Tempo | None = Field(default=None, description="quarter notes a minute")
    repeats: Literal["all", "none"] = Field(default="all", description="all or none")
    seed: Seed = Field(default=0, description="another seed gives another reading")
    loudness: Steer = Field(default=0, description="-1 to 1")
    range: Steer = Field(default=0, description="-1 to 1")
    rubato: Steer = Field(default=0, description="-1 to 1")
    legato: Steer = Field(default=0, description="-1 to 1")
    pedal: Steer = Field(default=0, description="-1 (none) to 1")
    now: Now = False


class OneItem(Arguments):
    item: Id = Field(description="its id")


class Draw(Arguments):
    what: Literal["live", "take", "item", "practice", "report"] = Field(
        description="live (the latest bars played), take, item, practice (the score being practised), "
        "or report (a practised take's score with its mistakes coloured)"
    )
    take: Id | None = Field(default=None, description="for take and report; default: the latest")
    item: Id | None = Field(default=None, description="for item; default: the one that is playing")
    width: int | None = Field(default=None, ge=400, le=6000, description="of a page, in tenths of a millimetre")
    bars: int = Field(default=8, ge=1, le=32, description="for live: how many")
