"""Perform a score, and write the performance as MIDI.

STYLE is a style file, a performance (.mid), a stored or preset name, or a blend
such as mine:0.7,chopin:0.3. With none, the model suggests a style for the score.
The same inputs and seed give the same file.
"""

import argparse
import os
from pathlib import Path

from jpd.cli import work
from jpd.cli.arguments import MIDI_SUFFIXES, add_options, add_tempo, check_output, configured, number_between
from jpd.cli.logs import warn
from jpd.cli.wording import clock, count

STEERING = {
    "loudness": "softer or louder",
    "range": "narrower or wider dynamics",
    "rubato": "stricter or freer time",
    "legato": "more detached or more joined",
    "pedal": "less or more pedal; -1 is none",
    "balance": "the left hand or the right hand louder",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("score", type=Path, metavar="SCORE", help="MusicXML, MIDI, kern or MEI")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="OUT.mid", help="the performance")
    parser.add_argument("--style", help="whose way of playing")
    add_tempo(parser, "the median tempo, in quarter notes a minute (default: the score's marks, else an estimate)")
    parser.add_argument(
        "--repeats", choices=("all", "none"), type=str.lower, default="all", help="none plays last endings only"
    )
    parser.add_argument(
        "--chords", choices=("on", "off"), type=str.lower, default="on", help="accompany a lead sheet's tune (on)"
    )
    parser.add_argument(
        "--seed", type=number_between(0, 2**32 - 1, int), default=0, metavar="N", help="another gives another reading"
    )
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="also draw the tempo, dynamics and pedal curves")
    steering = parser.add_argument_group("steering", "Each runs from -1 to 1; 0 leaves the style as it is.")
    for name, meaning in STEERING.items():
        steering.add_argument(f"--{name}", type=number_between(-1, 1), default=0.0, metavar="X", help=meaning)
    add_options(parser, "data", "model", "device")


def run(args: argparse.Namespace) -> int:
    from jointpianist.formats.files import read_score, write_performance
    from jointpianist.music.repeats import bar_order

    config = configured(args)
    inputs = [args.score, *_files_in(args.style or "")]
    check_output(args.output, MIDI_SUFFIXES, inputs)
    if args.plot:
        check_output(args.plot, (".png",), inputs)
    with work.naming(args.score):
        score = read_score(args.score)
    warn(args.score, score.warnings)
    model = work.load_model(config)

    from jointpianist.rendering.perform import join, render_passages
    from jointpianist.rendering.steering import Steering
    from jpd.styles.names import resolve_style

    style = None if args.style is None else resolve_style(args.style, config.data / "styles", model, allow_paths=True)
    steering = Steering(**{name: getattr(args, name) for name in STEERING})
    passages = []
    with work.naming(args.score), work.progress_bar(len(bar_order(score, args.repeats)), "rendering", "bar") as bar:
        for passage in render_passages(
            score,
            model,
            style=style,
            tempo=args.tempo,
            repeats=args.repeats,
            seed=args.seed,
            steering=steering,
            chords=args.chords == "on",
        ):
            passages.append(passage)
            bar.update(len(passage.bars))
        performance = join(passages)
    if args.plot:
        from jointpianist.rendering.plot import write_plot

        with work.naming(args.plot):
            write_plot(passages, args.plot)
    with work.naming(args.output):
        write_performance(performance, args.output)
    print(f"{args.output}: {count(len(performance.notes), 'note')}, {clock(performance.seconds)}")
    return 0


def _files_in(style: str) -> list[Path]:
    """Whichever files a style's text could mean, so that none is overwritten."""
    parts = style.split(",")
    names = [style, *parts, *(part.rpartition(":")[0] for part in parts)]
    return [Path(path) for name in names if os.path.isfile(path := os.path.expanduser(name.strip()))]  # noqa: PTH111, PTH113 (pathlib's raise on odd names)
