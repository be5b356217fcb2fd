"""Measure jpd against a peer in the same run. jptrain bench NAME --help says more."""

import importlib

from jptrain.cli import Parser

BENCHMARKS = (
    *("alignment", "decoding", "duet", "hearing", "kill", "library", "load", "page", "playback", "recognition"),
    *("rendering", "transcription"),
)


def run(argv: list[str]) -> None:
    parser = Parser("jptrain bench", f"{__doc__}\n\nbenchmarks: {', '.join(BENCHMARKS)}")
    name, rest = parser.choose(argv, "NAME", BENCHMARKS)
    importlib.import_module(f"jptrain.bench.{name}").run(rest)
