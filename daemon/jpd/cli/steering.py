"""The options that `render` and `restyle` share."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from jpd.cli.arguments import number_between

if TYPE_CHECKING:
    from jointpianist.rendering.steering import Steering

STEERING = {
    "loudness": "softer or louder",
    "range": "narrower or wider dynamics",
    "rubato": "stricter or freer time",
    "legato": "more detached or more joined",
    "pedal": "less or more pedal; -1 is none",
    "balance": "the left hand or the right hand louder",
    "singing": "how much the melody sings out",
    "crisp": "shorter notes, tighter chords and less pedal",
    "steady": "how steady the beat is",
}


def add_steering(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=number_between(0, 2**32 - 1, int), default=0, metavar="N", help="another gives another reading"
    )
    steering = parser.add_argument_group("steering", "Each runs from -1 to 1; 0 leaves the style as it is.")
    for name, meaning in STEERING.items():
        steering.add_argument(f"--{name}", type=number_between(-1, 1), default=0.0, metavar="X", help=meaning)


def steering_of(args: argparse.Namespace) -> "Steering":
    from jointpianist.rendering.steering import Steering

    return Steering(**{name: getattr(args, name) for name in STEERING})


def files_in(style: str) -> list[Path]:
    """Whichever files a style's text could mean, so that none is overwritten."""
    parts = style.split(",")
    names = [style, *parts, *(part.rpartition(":")[0] for part in parts)]
    return [Path(path) for name in names if os.path.isfile(path := os.path.expanduser(name.strip()))]  # noqa: PTH111, PTH113 (pathlib's raise on odd names)
