"""Every command, once. Validation, MQTT, the page, `jpd send --help` and the reference all come from here."""

import difflib
from dataclasses import dataclass

from pydantic import ValidationError

from jointpianist.errors import JpdError
from jpd.control import arguments as a


@dataclass(frozen=True)
class Command:
    name: str
    arguments: type[a.Arguments]
    summary: str
    returns: str = ""  # the keys of the response's data
    in_turn: bool = True  # False: it does not wait for earlier requests to finish


_STYLE = "name, descriptors"
_TAKE = "take, started, seconds, notes"
_TABLE = (
    Command("take/end", a.Arguments, "End the take now, and write its score", "take, notes", in_turn=False),
    Command("take/list", a.TakeList, "List takes, newest first", f"takes, each with {_TAKE}", in_turn=False),
    Command("take/get", a.AnyTake, "Fetch a take", f"{_TAKE}, hints, musicxml, midi (base64), report"),
    Command("take/transcribe", a.TakeTranscribe, "Write a take's score again with hints", "take, hints, musicxml"),
    Command("take/delete", a.OneTake, "Delete a take and its score"),
    Command("take/import", a.TakeImport, "Make a take of a MIDI file", "take, notes"),
    Command("take/play", a.TakePlay, "Queue a take as it was played", "item"),
    Command("style/capture", a.StyleCapture, "Store the style of one or more takes", _STYLE),
    Command("style/suggest", a.StyleSuggest, "Store a style that suits a score", _STYLE),
    Command("style/blend", a.StyleBlend, "Store a blend of styles", _STYLE),
    Command("style/list", a.Arguments, "List styles and presets", f"styles, each with {_STYLE}, preset"),
    Command("style/delete", a.OneStyle, "Delete a stored style"),
    Command("style/use", a.StyleUse, "Set the style of items that name none", "name"),
    Command(
        "style/identify", a.AnyTake, "Find whose style a take is in", "take, styles (name, distance), nearest first"
    ),
    Command("score/list", a.Arguments, "List the files in scores/", "scores", in_turn=False),
    Command("score/draw", a.Draw, "Engrave a score", "pages (SVG)", in_turn=False),
    Command("queue/add", a.QueueAdd, "Queue a score to be performed", "item"),
    Command("queue/list", a.Arguments, "List the queue", "items, each with item, title, style, state; held"),
    Command(
        "queue/get",
        a.OneItem,
        "Fetch what is rendered of a queued or recent item",
        "item, title, complete, seconds, position, bars, notes, pedals, midi (base64)",
        in_turn=False,
    ),
    Command("queue/remove", a.OneItem, "Take an item off the queue"),
    Command("queue/clear", a.Arguments, "Empty the queue, and stop what is playing"),
    Command("play", a.Arguments, "Go on after pause or stop", in_turn=False),
    Command("pause", a.Arguments, "Hold playback where it is", in_turn=False),
    Command("stop", a.Arguments, "Hold playback, and go back to the start of the item", in_turn=False),
    Command("skip", a.Arguments, "Go on to the next item", in_turn=False),
    Command("panic", a.Arguments, "Stop, and release every key and pedal on every channel", in_turn=False),
    Command("practice/start", a.AScore, "Follow the pianist through a score", "title, bars"),
    Command("practice/stop", a.Arguments, "Stop following, and report on the playing", "the report, and take"),
)
COMMANDS = {command.name: command for command in _TABLE}


def find_command(name: str) -> Command:
    if name in COMMANDS:
        return COMMANDS[name]
    close = difflib.get_close_matches(name[:40], COMMANDS, 1)
    hint = f"did you mean {close[0]}?" if close else f"the commands are {', '.join(COMMANDS)}"
    raise JpdError(f"no command {name[:40]!r}: {hint}")


def parse_arguments(command: Command, arguments: object) -> a.Arguments:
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
