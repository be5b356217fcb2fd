"""Send one request to the running daemon over MQTT, and print the response as JSON.

jpd send style/capture '{"name": "mine"}'
jpd send queue/add '{"style": "mine", "tempo": 72}' --score nocturne.mxl
"""

import argparse
import base64
import json
import sys
import textwrap
from pathlib import Path
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.sound.kinds import is_recording
from jpd.cli.arguments import UsageError, add_options, configured, number_between
from jpd.cli.client import connect, run_client
from jpd.core.commands import Command, find_command
from jpd.core.config import Config
from jpd.core.limits import PAYLOAD_BYTES
from jpd.service.commands import COMMANDS

UPLOAD_BYTES = PAYLOAD_BYTES * 3 // 4 - 4096  # base64 adds a third, and the other arguments need room


class _Help(argparse.Action):
    """With a command before it, --help is about that command."""

    def __call__(self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, *_: Any, **__: Any) -> None:
        named = [COMMANDS[word] for word in namespace.rest if word in COMMANDS]
        print(_details(named[0]) if named else parser.format_help(), end="")
        parser.exit()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-h", "--help", action=_Help, nargs=0, help="show this help, or that of one COMMAND")
    parser.add_argument("command", metavar="COMMAND", help="one of those below")
    parser.add_argument("json", nargs="?", default="", metavar="JSON", help="its arguments; - reads them from stdin")
    parser.add_argument("--score", type=Path, metavar="FILE", help="upload this file as the request's data")
    parser.add_argument(
        "--timeout",
        type=number_between(0.1, 86400),
        metavar="SECONDS",
        help="how long to wait (120; hours for a recording)",
    )
    add_options(parser, "broker", "password", "broker_ca", "topic")
    listing = "\n".join(f"  {command.name:<17}{command.summary}" for command in COMMANDS.values())
    parser.epilog = f"commands (jpd send COMMAND --help lists the arguments):\n{listing}"


def run(args: argparse.Namespace) -> int:
    try:
        command = find_command(args.command, COMMANDS)
    except JpdError as error:
        raise UsageError(str(error)) from None
    arguments = _parse_json(sys.stdin.buffer.read(PAYLOAD_BYTES) if args.json == "-" else args.json)
    if args.score:
        arguments = {"title": args.score.stem} | arguments | {"data": _upload(command, args.score)}
    seconds = args.timeout or (86400 if args.score and is_recording(args.score) else 120)
    response = run_client(_ask(configured(args), command.name, arguments, seconds))
    print(json.dumps(response, indent=2 if sys.stdout.isatty() else None, ensure_ascii=not sys.stdout.isatty()))
    if response.get("status") != "ok":
        raise JpdError(f"{args.score or command.name}: {response.get('error')}")
    return 0


async def _ask(config: Config, command: str, arguments: dict[str, Any], seconds: float) -> dict[str, Any]:
    async with connect(config) as daemon:
        return await daemon.request(command, arguments, seconds)


def _parse_json(text: str | bytes) -> dict[str, Any]:
    example = """write them as '{"name": "mine"}'"""
    try:
        if isinstance(text, bytes):
            text = text.decode(json.detect_encoding(text))  # PowerShell pipes UTF-16
        arguments = json.loads(text.lstrip("\ufeff").strip() or "{}")
    except (ValueError, RecursionError) as error:
        raise UsageError(f"the arguments are not JSON ({error}): {example}") from None
    if not isinstance(arguments, dict):
        raise UsageError(f"the arguments are not a JSON object: {example}")
    return arguments


def _upload(command: Command, path: Path) -> str:
    if "data" not in command.arguments.model_fields:
        takers = [name for name, other in COMMANDS.items() if "data" in other.arguments.model_fields]
        raise UsageError(f"--score: {command.name} takes no file; {', '.join(takers)} do")
    with path.open("rb") as file:
        data = file.read(UPLOAD_BYTES + 1)
    if len(data) > UPLOAD_BYTES:
        raise JpdError(f"{path}: larger than {round(UPLOAD_BYTES / 2**20)} MB, the most that a request carries")
    return base64.b64encode(data).decode()


def _details(command: Command) -> str:
    lines = [f"usage: jpd send {command.name}{' JSON' if command.arguments.model_fields else ''}", "", command.summary]
    if command.arguments.model_fields:
        lines += ["", "arguments:"]
    for name, field in command.arguments.model_fields.items():
        note = " (required)" if field.is_required() else "" if field.default is None else f" (default: {field.default})"
        lines += textwrap.wrap(f"  {name:<10}{field.description}{note}", 79, subsequent_indent=" " * 12)
    if command.returns:
        lines += ["", f"returns: {command.returns}"]
    return "\n".join(lines) + "\n"
