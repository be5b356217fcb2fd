"""List MIDI ports. Any part of a name, in any letter case, will do for --in and --out."""

import argparse

from jpd.cli.arguments import add_options, configured


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "backend")


def run(args: argparse.Namespace) -> int:
    from jpd.midi.ports import list_ports

    inputs, outputs = list_ports(configured(args).backend)
    for heading, names in (("Keyboards, for --in:", inputs), ("Instruments, for --out:", outputs)):
        print(heading, *(names or ["(none: is it plugged in and switched on?)"]), sep="\n  ")
    return 0
