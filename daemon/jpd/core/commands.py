"""What a command is, and how its arguments are checked. Each feature declares its own in its `commands.py`."""

import base64
import difflib
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from jointpianist.errors import JpdError

Json = dict[str, Any]
Handler = Callable[[Any], Awaitable[Json | None]]  # takes its command's arguments
Method = TypeVar("Method", bound=Callable[..., Awaitable[Json | None]])


def _decode_base64(text: object) -> bytes:
    if not isinstance(text, str):
        raise ValueError("should be a file in base64")
    try:
        return base64.b64decode("".join(text.split()), validate=True)  # the base64 command wraps its lines
    except ValueError:
        raise ValueError("is not valid base64") from None


Id = Annotated[str, Field(pattern=r"^[0-9A-Za-z][0-9A-Za-z_-]{0,63}$")]
Text = Annotated[str, Field(min_length=1, max_length=1000)]
File = Annotated[bytes, BeforeValidator(_decode_base64)]
Tempo = Annotated[float, Field(ge=10, le=600)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]


class Arguments(BaseModel):
    """No arguments; the others add to it."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Command:
    name: str
    arguments: type[Arguments]
    summary: str
    returns: str = ""  # the keys of the response's data
    in_turn: bool | Callable[[Any], bool] = True  # False: it neither waits for other requests nor holds them up
    rationed: bool = True  # False: it is let through even in a flood of requests


def handles(name: str) -> Callable[[Method], Method]:
    """Marks the method that answers a command."""

    def mark(method: Method) -> Method:
        vars(method)["handles"] = name
        return method

    return mark


def handlers_of(*parts: object) -> dict[str, Handler]:
    return {
        method.handles: method.__get__(part)
        for part in parts
        for method in vars(type(part)).values()
        if hasattr(method, "handles")
    }


def find_command(name: str, commands: Mapping[str, Command]) -> Command:
    if name in commands:
        return commands[name]
    offered = [each for each in commands if not each.startswith("page/")]
    close = difflib.get_close_matches(name[:40], offered, 1)
    hint = f"did you mean {close[0]}?" if close else f"the commands are {', '.join(offered)}"
    raise JpdError(f"no command {name[:40]!r}: {hint}")


def parse_arguments(command: Command, arguments: object) -> Arguments:
    """The checked arguments, or an error that names the first wrong one."""
    if not isinstance(arguments, dict):
        raise JpdError("a request is a JSON object")
    try:
        return command.arguments.model_validate(arguments)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
    name = ".".join(str(part) for part in first["loc"])[:60]
    if first["type"] == "extra_forbidden":
        known = ", ".join(command.arguments.model_fields) or "none"
        raise JpdError(f"unknown argument {name!r}: {command.name} takes {known}")
    if first["type"] == "missing":
        raise JpdError(f"{command.name} needs {name}")
    cause = "is not an id" if first["type"] == "string_pattern_mismatch" else first["msg"].removeprefix("Value error, ")
    raise JpdError(" ".join((f"{name}: {cause}" if name else cause).split()))
