"""Watch the whole loop, with no keyboard, driver or broker installed.

The real daemon is started, a take is played into it and written down, its style
is captured, and a score is performed in that style. It takes about a minute: of
longer files only the first half minute is shown, and the rest is done at speed.
Your own settings, takes and styles are left alone.
"""

import argparse
import signal
from pathlib import Path

from jpd import demo
from jpd.cli.arguments import add_options, configured


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("take", nargs="?", type=Path, default=demo.TAKE, metavar="TAKE.mid", help="default: a minuet")
    parser.add_argument("score", nargs="?", type=Path, default=demo.SCORE, metavar="SCORE", help="default: Für Elise")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("jpd-demo"), metavar="FOLDER", help="for the results (jpd-demo)"
    )
    add_options(parser, "model", "device", "soundfont")


def run(args: argparse.Namespace) -> int:
    from jpd.cli.client import run_client
    from jpd.cli.demo.tour import Tour

    tour = Tour(args.take, args.score, args.output)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the daemon is stopped too
    try:
        run_client(tour.run(configured(args)))
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
