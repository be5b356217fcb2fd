"""Styles as JSON files, and the presets that come with the model."""

import json
import os
from dataclasses import asdict
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from jointpianist.errors import JpdError, json_fault
from jointpianist.formats.atomic import write_atomically
from jointpianist.formats.source import Source as FileSource
from jointpianist.formats.source import decode_text, opened
from jointpianist.model.checkpoint import SHIPPED
from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, make_performance
from jointpianist.rendering.excerpts import EXCERPT_NOTES, MOST_EXCERPTS
from jointpianist.rendering.manner.fit import Manner
from jointpianist.rendering.manner.pianists import LIMITS
from jointpianist.rendering.style import MOST_SOURCES, Source, Style

FORMAT = 2
PRESETS = SHIPPED / "presets"

_Byte = Annotated[int, Field(ge=0, le=127)]
_Seconds = Annotated[float, Field(ge=0, le=1e7)]


def _within_limits(habits: dict[str, float]) -> dict[str, float]:
    if unknown := [name for name in habits if name not in LIMITS]:
        raise ValueError(f"there is no habit {unknown[0][:40]!r}")
    return {name: float(np.clip(value, *LIMITS[name])) for name, value in habits.items()}


_Habits = Annotated[dict[str, float], AfterValidator(_within_limits)]


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Excerpt(_Stored):
    notes: list[tuple[_Seconds, _Seconds, _Byte, _Byte]] = Field(min_length=1, max_length=EXCERPT_NOTES)
    pedals: list[tuple[_Seconds, _Byte, _Byte]]


class _Source(_Stored):
    weight: float = Field(gt=0)
    takes: int = Field(default=1, ge=0)
    excerpts: list[_Excerpt] = Field(min_length=1, max_length=MOST_EXCERPTS)


class _Descriptors(_Stored):
    tempo: float
    loudness: float
    range: float
    rubato: float
    legato: float
    pedal: float


class _Manner(_Stored):
    habits: _Habits = {}
    signature: dict[str, Annotated[float, Field(ge=-1e3, le=1e3)]] = {}
    notes: int = Field(default=0, ge=0)


class _StyleFile(_Stored):
    about: str = Field(default="", max_length=1000)
    descriptors: _Descriptors
    model: str = ""
    vector: list[Annotated[float, Field(ge=-1e3, le=1e3)]] | None = None
    habits: _Habits = {}
    manner: _Manner = _Manner()
    sources: list[_Source] = Field(min_length=1, max_length=MOST_SOURCES)


def write_style(style: Style, path: str | os.PathLike[str]) -> None:
    """Save a style as JSON."""
    sources = [
        {
            "weight": source.weight,
            "takes": source.takes,
            "excerpts": [{"notes": part.notes.tolist(), "pedals": part.pedals.tolist()} for part in source.excerpts],
        }
        for source in style.sources
    ]
    vector = None if style.vector is None else style.vector.tolist()
    stored = {"format": FORMAT, "about": style.about, "descriptors": style.descriptors, "model": style.fingerprint}
    stored |= {"vector": vector, "habits": style.habits, "manner": asdict(style.manner)}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in (stored | {"sources": sources}).items()]
    write_atomically(path, ("{\n  " + ",\n  ".join(lines) + "\n}\n").encode())


def read_style(source: FileSource) -> Style:
    """The style in a file that `write_style` made, with this model or any other."""
    with opened(source) as data:
        try:
            content = json.loads(decode_text(data))
            if content["format"] > FORMAT:
                raise JpdError(f"style format {content['format']} needs a newer jpd")
            stored = _StyleFile.model_validate(content)
        except ValidationError as error:
            fault = error.errors()[0]
            raise JpdError(f"damaged style: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None
        except json.JSONDecodeError as error:
            raise JpdError(f"not a style file: {json_fault(error)}") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise JpdError("not a style file") from None
    sources = tuple(
        Source(
            tuple(make_performance(np.array(e.notes, PLAYED_NOTE), np.array(e.pedals, PEDAL_MOVE)) for e in s.excerpts),
            s.weight,
            s.takes,
        )
        for s in stored.sources
    )
    if stored.vector is None or content["format"] < 2:  # it has no manner, so any model measures its sources
        return Style(stored.descriptors.model_dump(), sources, about=stored.about)
    measured = np.array(stored.vector, np.float32), stored.model, stored.habits, Manner(**stored.manner.model_dump())
    return Style(stored.descriptors.model_dump(), sources, *measured, stored.about)


def preset_names() -> list[str]:
    """The composers, then the pianists, whose names are not in lower case."""
    return sorted((path.stem for path in PRESETS.glob("*.json")), key=lambda name: (not name.islower(), name))


def preset(name: str) -> Style:
    """How concert pianists play a composer, such as "chopin", or how one of them plays."""
    names = {known.casefold(): known for known in preset_names()}
    if name.casefold() not in names:
        raise JpdError(f"no preset {name!r}; the presets are {', '.join(names.values())}")
    return read_style(PRESETS / f"{names[name.casefold()]}.json")
