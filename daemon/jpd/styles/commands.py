"""What can be asked about styles."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, Field

from jpd.core.commands import Arguments, Command, Id, Seed, Text
from jpd.scores.commands import AScore
from jpd.takes.commands import AnyTake

_STYLE = "name, descriptors, about, words, traits"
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


StyleName = Annotated[str, AfterValidator(check_style_name)]


class OneStyle(Arguments):
    name: StyleName = Field(description="the style's name")


class StyleCapture(OneStyle):
    takes: list[Id] | None = Field(
        default=None, min_length=1, max_length=1000, description="default: the current or latest"
    )
    add: bool = Field(default=False, description="add them to the style of that name, if there is one")


class StyleDescribe(Arguments):
    name: Text = Field(description="a name, live, or a blend")
    against: Text | None = Field(default=None, description="another, to compare it with")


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


COMMANDS = (
    Command("style/capture", StyleCapture, "Store the style of one or more takes", _STYLE),
    Command("style/suggest", StyleSuggest, "Store a style that suits a score", _STYLE),
    Command("style/blend", StyleBlend, "Store a blend of styles", _STYLE),
    Command("style/list", Arguments, "List styles and presets", "styles, each with name, descriptors, preset"),
    Command(
        "style/describe", StyleDescribe, "Say what sets a style apart", f"styles, each with {_STYLE}; distance, near"
    ),
    Command("style/delete", OneStyle, "Delete a stored style"),
    Command("style/use", StyleUse, "Set the style of items that name none", "name"),
    Command(
        "style/identify",
        AnyTake,
        "Find whose style a take is in",
        "take, styles (name, distance, near), nearest first; match (null if none is near), verdict",
    ),
)
