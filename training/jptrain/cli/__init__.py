"""The `jptrain` command.

Each subcommand is a module with `run(argv)`. It imports torch only after parsing, so that help comes at once.
"""

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from jointpianist.errors import JpdError

COMMANDS = {
    "prepare": "read corpora, unpaired files or your own playing into a prepared folder",
    "train": "train a recipe, or go on with one",
    "evaluate": "measure a model on held-out pieces",
    "export": "make a checkpoint for jpd from a run",
    "bench": "measure speed against a peer",
    "describe": "print the size of a recipe's modules",
}
# By the package that is missing.
EXTRAS = {"lightning": "train"} | dict.fromkeys(("transformers", "parangonar", "playwright"), "bench")
PREPARED, RUNS = Path("prepared"), Path("runs")
INTERRUPTED = 130


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str | None) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, description=description, formatter_class=formatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"jptrain: {message} (see {self.prog} --help)\n")

    def add_recipe(self) -> None:
        self.add_argument("config", type=Path, metavar="CONFIG", help="a recipe, such as configs/live.toml")

    def add_data(self) -> None:
        self.add_argument(
            "--data", type=Path, default=PREPARED, metavar="DIR", help=f"the prepared folder ({PREPARED})"
        )

    def add_run(self) -> None:
        self.add_argument("--run", type=Path, metavar="DIR", help=f"the run folder ({RUNS}/ and the recipe's name)")

    def add_count(self, flag: str, meaning: str, default: int = 1) -> None:
        self.add_argument(flag, type=_count, default=default, metavar="N", help=f"{meaning} ({default})")

    def choose(self, argv: Sequence[str], kind: str, choices: Sequence[str]) -> tuple[str, list[str]]:
        """The first word, and the rest for whatever it names."""
        self.add_argument("choice", choices=choices, metavar=kind)
        return self.parse_args(argv[:1]).choice, list(argv[1:])


def run_folder(args: argparse.Namespace) -> Path:
    return args.run or RUNS / args.config.stem


def run(argv: Sequence[str]) -> int:
    """The exit status: 0 done, 1 failed, 2 wrong usage."""
    listing = "\n".join(f"  {name:<10}{summary}" for name, summary in COMMANDS.items())
    parser = Parser("jptrain", f"Train models for jpd.\n\ncommands (jptrain COMMAND --help says more):\n{listing}")
    try:
        name, rest = parser.choose(argv, "COMMAND", list(COMMANDS))
        importlib.import_module("jptrain.evaluation" if name == "evaluate" else f"jptrain.cli.{name}").run(rest)
    except SystemExit as stop:
        return INTERRUPTED if isinstance(stop.__context__, KeyboardInterrupt) else int(stop.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except ModuleNotFoundError as error:
        if (package := (error.name or "").partition(".")[0]) not in EXTRAS:
            raise
        return _failed(f"{name} needs {package}; in the jpd checkout run: pip install '.[{EXTRAS[package]}]'")
    except JpdError as error:
        return _failed(str(error))
    except OSError as error:
        return _failed(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    return 0


def main() -> NoReturn:
    sys.exit(run(sys.argv[1:]))


def _failed(message: str) -> int:
    print("jptrain:", *message.splitlines(), file=sys.stderr)
    return 1


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)
