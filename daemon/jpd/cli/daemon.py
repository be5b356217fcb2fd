"""jpd writes down what you play on a MIDI piano, and performs scores in your style.
With no command it runs the daemon.
"""

import argparse

from jpd.cli.arguments import add_options, configured
from jpd.cli.logs import configure_logging
from jpd.core.config import FIELDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, *FIELDS)


def run(args: argparse.Namespace) -> int:
    config = configured(args)
    configure_logging(args.verbose)

    from jpd.service import daemon

    return daemon.run(config)
