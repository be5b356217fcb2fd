"""List MIDI ports. Any part of a name, in any letter case, will do for --in and --out."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from jpd.cli.arguments import add_options, configured


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "backend")


def run(args: argparse.Namespace) -> int:
    from jpd.midi.ports import list_ports

    config = configured(args)
    with nullcontext() if args.verbose else drivers_hushed():
        inputs, outputs = list_ports(config.backend)
    for heading, names in (("Keyboards, for --in:", inputs), ("Instruments, for --out:", outputs)):
        print(heading, *(names or ["(none: is it plugged in and switched on?)"]), sep="\n  ")
    return 0


@contextmanager
def drivers_hushed() -> Iterator[None]:
    """ALSA and JACK write their own complaints straight to stderr."""
    kept, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(nowhere)
