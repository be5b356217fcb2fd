"""Perform a score, and write the performance as MIDI or as sound.

STYLE is a style file, a performance or a recording, a stored or preset name, or a
blend such as mine:0.7,chopin:0.3. With none, the model suggests a style for the score.
The same inputs and seed give the same file.
"""

import argparse
from pathlib import Path

from jpd.cli import work
from jpd.cli.arguments import add_options, add_tempo, check_output, configured
from jpd.cli.logs import warn
from jpd.cli.steering import add_steering, files_in, steering_of
from jpd.cli.wording import describe_playing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("score", type=Path, metavar="SCORE", help="MusicXML, MIDI, kern or MEI")
    parser.add_argument(
        "-o", "--output", required=True, type=Path, metavar="OUT", help=".mid, .wav, .flac, .mp3 or .ogg"
    )
    parser.add_argument("--style", help="whose way of playing")
    add_tempo(parser, "the median tempo, in quarter notes a minute (default: the score's marks, else an estimate)")
    parser.add_argument(
        "--repeats", choices=("all", "none"), type=str.lower, default="all", help="none plays last endings only"
    )
    parser.add_argument(
        "--chords", choices=("on", "off"), type=str.lower, default="on", help="accompany a lead sheet's tune (on)"
    )
    parser.add_argument(
        "--sampler", choices=("decoder", "denoiser"), default="decoder", help="what varies a reading (decoder)"
    )
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="also draw the tempo, dynamics and pedal curves")
    add_steering(parser)
    add_options(parser, "data", "model", "device", "soundfont")


def run(args: argparse.Namespace) -> int:
    from jointpianist.formats.files import read_score
    from jointpianist.music.repeats import bar_order

    config = configured(args)
    inputs = [args.score, *files_in(args.style or "")]
    work.check_playing_output(args.output, inputs, config)
    if args.plot:
        check_output(args.plot, (".png",), inputs)
    with work.naming(args.score):
        score = read_score(args.score)
    warn(args.score, score.warnings)
    model = work.load_model(config)

    from jointpianist.rendering.perform import join, render_passages

    style = None if args.style is None else work.find_style(args.style, config, model)
    passages = []
    with work.naming(args.score), work.progress_bar(len(bar_order(score, args.repeats)), "rendering", "bar") as bar:
        for passage in render_passages(
            score,
            model,
            style=style,
            tempo=args.tempo,
            repeats=args.repeats,
            seed=args.seed,
            steering=steering_of(args),
            sampler=args.sampler,
            chords=args.chords == "on",
        ):
            passages.append(passage)
            bar.update(len(passage.bars))
        performance = join(passages)
    if args.plot:
        from jointpianist.rendering.plot import write_plot

        with work.naming(args.plot):
            write_plot(passages, args.plot)
    work.write_playing(performance, args.output, config)
    print(f"{args.output}: {describe_playing(performance)}")
    return 0
