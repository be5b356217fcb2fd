"""Compare a performance with its score, and say what needs work.

The score is taken as published: jpd finds out which repeats were taken, and where
the pianist began, went back or skipped. A summary goes to the terminal.
"""

import argparse
import json
from pathlib import Path

from jpd.cli import work
from jpd.cli.arguments import check_output
from jpd.cli.logs import warn

COLOURED_SUFFIXES = (".musicxml", ".xml", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("score", type=Path, metavar="SCORE", help="MusicXML, MIDI, kern or MEI")
    parser.add_argument("performance", type=Path, metavar="PERF.mid", help="the playing: MIDI or a recording")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.tsv", help="the pairs of written and played notes")
    parser.add_argument("--report", type=Path, metavar="OUT.json", help="a verdict on each note, and figures by bar")
    parser.add_argument(
        "--marked",
        type=Path,
        action="append",
        default=[],
        metavar="OUT",
        help="the score with its mistakes coloured, as .musicxml or .svg; give it twice for both",
    )


def run(args: argparse.Namespace) -> int:
    from jointpianist.formats.atomic import write_atomically
    from jointpianist.formats.files import read_score
    from jointpianist.formats.source import opened
    from jointpianist.formats.svg import svg_sheet
    from jointpianist.practice.alignment import align
    from jointpianist.practice.colouring import coloured_musicxml
    from jointpianist.practice.report import make_report
    from jointpianist.practice.table import alignment_table
    from jointpianist.practice.tracking import check_size

    wanted = [(args.output, (".tsv",)), (args.report, (".json",)), *((path, COLOURED_SUFFIXES) for path in args.marked)]
    for path, suffixes in wanted:
        if path:
            check_output(path, suffixes, [args.score, args.performance])
    with work.naming(args.score):
        with opened(args.score) as data:
            pass  # read once, since it may be a pipe
        check_size(score := read_score(data, str(args.score)))
    warn(args.score, score.warnings)
    with work.naming(args.performance):
        report = make_report(align(score, work.read_playing(args.performance)))
    facts, texts = report.as_dict(), {}
    if args.output:
        texts[args.output] = alignment_table(report)
    if args.report:
        texts[args.report] = json.dumps(facts, ensure_ascii=False, indent=1) + "\n"
    for path in args.marked:
        with work.naming(args.score):
            musicxml = coloured_musicxml(report, data)
            texts[path] = svg_sheet(musicxml) if path.suffix.lower() == ".svg" else musicxml
    for path, text in texts.items():
        write_atomically(path, text.encode())
    print(facts["summary"])
    return 0
