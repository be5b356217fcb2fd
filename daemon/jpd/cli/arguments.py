"""Arguments that several commands take."""

import argparse
import errno
import glob
import os
from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from jointpianist.errors import JpdError
from jointpianist.sound.kinds import has_extra, unheard
from jpd.core import config

MIDI_SUFFIXES = (".mid", ".midi")
_METAVARS = {"in": "PORT", "out": "PORT", "broker": "URL", "broker_ca": "FILE", "topic": "PREFIX", "http": "HOST:PORT"}
_METAVARS |= {"soundfont": "FILE"}
_METAVARS |= {"data": "FOLDER", "silence": "SECONDS", "model": "FOLDER", "gesture": "KEYS", "home_assistant": "on|off"}
_METAVARS |= {"star_gesture": "KEYS", "tablet": "on|off"}


class UsageError(JpdError):
    """The command line itself is wrong."""


def add_options(parser: argparse.ArgumentParser, *keys: str) -> None:
    """Flags for these of the daemon's options, and --config. `configured` reads them."""
    group = parser.add_argument_group(
        "settings", "Each is also a JPD_* variable and a key in the config file.\nFlag beats variable beats file."
    )
    for key in keys:
        field, flag = config.FIELDS[key], config.flag_name(key)
        if key in config.SECRETS:
            group.add_argument(flag, dest=key, type=partial(_refuse_secret, key), help=argparse.SUPPRESS)
            group.add_argument(f"{flag}-file", metavar="FILE", help=f"a file that holds {field.description}")
            continue
        default = ("off", "on")[field.default] if isinstance(field.default, bool) else field.default
        bare: dict[str, Any] = {"nargs": "?", "const": "on"} if field.default is False else {}
        described = f"{field.description} (default: {default})" if isinstance(default, str | float) else None
        group.add_argument(
            flag,
            dest=key,
            type=partial(_check_option, key),
            metavar=_METAVARS.get(key, "NAME"),
            help=described or field.description,
            **bare,
        )
    default_path = str(config.default_config_path()).replace("%", "%%")
    group.add_argument("--config", metavar="FILE", help=f"a TOML file (default: {default_path})")


def configured(args: argparse.Namespace) -> config.Config:
    return config.load_config(vars(args))


def number_between(least: float, most: float, kind: Callable[[str], float] = float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if least <= (number := kind(text.replace("−", "-"))) <= most:
                return number
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"must be {what} from {least} to {most}, not {text!r}")

    return parse


def add_tempo(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--tempo", type=number_between(10, 600), metavar="QPM", help=meaning)


def find_performances(names: Iterable[Path]) -> list[Path]:
    """Each file once. A pattern is expanded, as Windows does not.

    A folder stands for the MIDI files under it, and for the recordings that have no MIDI file of their name.
    """
    found: list[Path] = []
    for name in names:
        if name.is_dir():
            paths = list(name.rglob("[!.]*"))
            matches = [path for path in paths if path.suffix.lower() in MIDI_SUFFIXES]
            if has_extra() or not matches:
                matches += unheard(paths, matches)
        else:
            matches = [] if name.exists() else list(map(Path, glob.glob(str(name))))  # noqa: PTH207 (it may be absolute)
        found += sorted(matches) or [name]  # what matches nothing fails in its turn, and does not stop the others
    return list(dict.fromkeys(found))


def check_output(path: Path, suffixes: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a file that could not be written or that is one of the inputs."""
    *others, last = suffixes
    endings = f"{', '.join(others)} or {last}" if others else last
    if path.is_dir():
        raise UsageError(f"{path}: is a folder; name a {endings} file")
    if path.suffix.lower() not in suffixes:
        raise UsageError(f"{path}: the name must end in {endings}")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise UsageError(f"{path}: is also an input, and would be lost")
    if not path.parent.is_dir():
        raise JpdError(f"{path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise JpdError(f"{path}: {os.strerror(errno.EACCES)}")


def _check_option(key: str, text: str) -> str:
    if cause := config.fault_in(key, text):
        raise argparse.ArgumentTypeError(cause)
    return text


def _refuse_secret(key: str, _: str) -> NoReturn:
    instead = f"set {config.variable_name(key)} or use {config.flag_name(key)}-file"
    raise argparse.ArgumentTypeError(f"a flag is visible to everyone on this computer: {instead}")
