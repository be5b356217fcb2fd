"""Move a take towards another way of playing. Every note is kept.

At strength 0 the take is unchanged, at 0.3 it still has your phrasing, and at 1 it
is played afresh. STYLE is as for jpd render; with none it is the take's own, for
you to steer. The same inputs and seed give the same file.
"""

import argparse
import re
from pathlib import Path

from jpd.cli import work
from jpd.cli.arguments import add_options, configured, number_between
from jpd.cli.logs import warn
from jpd.cli.steering import add_steering, files_in, steering_of
from jpd.cli.wording import describe_playing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("take", type=Path, metavar="TAKE.mid", help="MIDI or a recording")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="OUT", help=".mid, or a sound file")
    parser.add_argument("--style", help="whose way of playing")
    parser.add_argument("--strength", type=number_between(0, 1), default=0.5, metavar="S", help="from 0 to 1 (0.5)")
    parser.add_argument("--score", type=Path, help="what was played, whose marks are then heeded")
    parser.add_argument("--bars", type=_bars, metavar="FIRST-LAST", help="only these, as the score numbers them")
    add_steering(parser)
    add_options(parser, "data", "model", "device", "soundfont")


def run(args: argparse.Namespace) -> int:
    from jointpianist.formats.files import read_score

    config, inputs = configured(args), [args.take, *filter(None, [args.score]), *files_in(args.style or "")]
    work.check_playing_output(args.output, inputs, config)
    if score := args.score and read_score(args.score):
        warn(args.score, score.warnings)
    take, model = work.read_playing(args.take), work.load_model(config)
    model.require_denoiser()

    from jointpianist.restyling.restyle import restyle

    style = None if args.style is None else work.find_style(args.style, config, model)
    options = {name: getattr(args, name) for name in ("strength", "bars", "seed")}
    with work.naming(args.take):
        result = restyle(take, model, style=style, score=score, steering=steering_of(args), **options)
    work.write_playing(result, args.output, config)
    print(f"{args.output}: {describe_playing(result)}")
    return 0


def _bars(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d{1,6})(?:\s*[-–:]\s*(\d{1,6}))?\s*", text)):
        raise argparse.ArgumentTypeError(f"must be a bar or a range, such as 9-16, not {text!r}")
    return int(found[1]), int(found[2] or found[1])
