"""From the words typed to an exit status: 0 done, 1 failed, 2 wrong usage."""

import argparse
import difflib
import importlib
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from jpd.cli import daemon
from jpd.cli.arguments import UsageError
from jpd.cli.logs import complain

COMMANDS = {
    "demo": "watch the whole loop, with no keyboard, driver or broker",
    "doctor": "check the driver, the ports and all else that jpd needs",
    "ports": "list MIDI ports",
    "send": "send one request to the running daemon",
    "hear": "find the notes in a recording",
    "transcribe": "write performances down as scores",
    "style": "capture the style of performances",
    "render": "perform a score",
    "restyle": "move a take towards another way of playing",
    "align": "compare a performance with its score",
}
INTERRUPTED = 130


class Parser(argparse.ArgumentParser):
    """Wrong usage is one line. Flags are not abbreviated, since a new one could then break a user's script."""

    def __init__(self, prog: str, description: str | None, **options: Any) -> None:
        options |= {"formatter_class": argparse.RawDescriptionHelpFormatter, "conflict_handler": "resolve"}
        super().__init__(prog, description=description, allow_abbrev=False, **options)
        self.add_argument("--verbose", action="store_true", help="log more, and show where an error arose")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version

        print("jpd", version("jpd"))
        parser.exit()


def main_parser() -> Parser:
    listing = "\n".join(f"  {name:<12}{summary}" for name, summary in COMMANDS.items())
    parser = Parser(
        "jpd",
        f"{daemon.__doc__}\ncommands (jpd COMMAND --help says more):\n{listing}",
        usage="jpd [--in PORT] [--out PORT] [options]\n       jpd COMMAND ...",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    daemon.add_arguments(parser)
    parser.add_argument("subcommand", nargs="?", help=argparse.SUPPRESS)
    parser.add_argument("rest", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return parser


def command_parser(name: str) -> Parser:
    if name not in COMMANDS:
        near = difflib.get_close_matches(name, COMMANDS, n=1)
        hint = f"did you mean {near[0]}?" if near else f"the commands are {', '.join(COMMANDS)}"
        raise UsageError(f"no command {name!r}: {hint}")
    module = importlib.import_module(f"jpd.cli.{name}")
    parser = Parser(f"jpd {name}", module.__doc__)
    module.add_arguments(parser)
    parser.set_defaults(run=module.run)
    return parser


def run(argv: Sequence[str]) -> int:
    args = argparse.Namespace(verbose=False)
    try:
        return _parse(argv, args)(args)
    except SystemExit as stop:  # help was printed
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        raise
    except Exception as error:
        if args.verbose:
            traceback.print_exc()
        complain(error)
        return 2 if isinstance(error, UsageError) else 1


def _parse(argv: Sequence[str], args: argparse.Namespace) -> Callable[[argparse.Namespace], int]:
    main_parser().parse_args(argv, args)
    if args.subcommand is None:
        return daemon.run
    # Options before the command stay in force, as in `jpd --broker mqtt://pi send play`.
    command_parser(args.subcommand).parse_intermixed_args(args.rest, args)
    return args.run
