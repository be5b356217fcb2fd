"""Capture the style of one or more performances in a file.

`jpd render --style` takes the file. Put it in the data folder's styles/ and the
daemon knows it by its name.
"""

import argparse
from pathlib import Path

from jpd.cli import work
from jpd.cli.arguments import add_options, check_output, configured, find_performances
from jpd.cli.wording import describe_style


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("performances", nargs="+", type=Path, metavar="PERF.mid", help="MIDI files, or folders of them")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="STYLE.json", help="the style file")
    add_options(parser, "model", "device")


def run(args: argparse.Namespace) -> int:
    config, sources = configured(args), find_performances(args.performances)
    check_output(args.output, (".json",), sources)
    performances = []
    with work.progress_bar(len(sources), "listening", "file") as bar:
        for source in sources:
            performances.append(work.read_playing(source))
            bar.update()
    model = work.load_model(config)

    from jointpianist.rendering.style import capture_style
    from jointpianist.rendering.style_file import write_style

    with work.naming(sources[0] if len(sources) == 1 else args.output):
        style = capture_style(performances, model)
    with work.naming(args.output):
        write_style(style, args.output)
    print(f"{args.output}: {describe_style(style.descriptors)}")
    return 0
