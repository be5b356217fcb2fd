"""Time the rendering of parsed scores against how long the music plays, and see how it grows with the notes."""

import time
import tracemalloc
from pathlib import Path

import torch

from jointpianist.formats.files import read_score
from jointpianist.model.checkpoint import Model, load_model
from jointpianist.music.repeats import bar_order, unfold
from jointpianist.music.score import Score
from jointpianist.rendering.perform import join, render, render_passages
from jptrain.cli import Parser

_GROWTH = 10


def run(argv: list[str]) -> None:
    parser = Parser("jptrain bench rendering", __doc__)
    parser.add_argument("scores", nargs="+", type=Path, metavar="SCORE", help="growth is measured on the first")
    parser.add_argument("--model", type=Path, help="a checkpoint folder (the shipped model)")
    parser.add_argument("--device", default="cpu", help="cpu, cuda or mps (cpu)")
    args = parser.parse_args(argv)
    torch.set_num_threads(1)
    model, scores = load_model(args.model, args.device), [read_score(path) for path in args.scores]
    render(scores[0], model)  # the first pass is slower than the rest
    for path, score in zip(args.scores, scores, strict=True):
        start = time.perf_counter()
        passages = render_passages(score, model)
        first, waited = next(passages), time.perf_counter() - start
        performance, took = join([first, *passages]), time.perf_counter() - start
        speed = f"{performance.seconds / took:.0f} times as fast as it plays"
        print(f"{path}: {len(performance.notes)} notes, {speed}, first passage after {waited:.2f} s")
    order = bar_order(scores[0])
    once, many = (_peak_bytes(unfold(scores[0], order * times), model) for times in (1, _GROWTH))
    print(f"{_GROWTH} times the notes take {many / once:.1f} times the memory in arrays ({many / 1e6:.0f} MB)")


def _peak_bytes(score: Score, model: Model) -> int:
    """Tensors are not traced. They hold one batch of windows, however long the score is."""
    tracemalloc.start()
    render(score, model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
