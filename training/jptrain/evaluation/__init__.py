"""Measure a model on the validation pieces."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from tqdm import tqdm

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model, load_model
from jointpianist.model.windows import spread
from jptrain.cli import Parser
from jptrain.corpora.piece import Piece, load_pieces
from jptrain.evaluation.amateurs import amateur_takes
from jptrain.evaluation.playing import rendering_figures, unguided_figures
from jptrain.evaluation.probes import probe_figures
from jptrain.evaluation.restyling import character_figures, restyling_figures
from jptrain.evaluation.short_takes import excerpts, played_takes
from jptrain.evaluation.styles import carrying_figures, passage_figures, pianist_figures
from jptrain.evaluation.writing import short_take_figures, transcription_figures
from jptrain.live.readings import paired

Figures = dict[str, float]
TASKS = (
    "transcription",
    "excerpts",
    "takes",
    "amateurs",
    "pop",
    "rendering",
    "unguided",
    "carrying",
    "pianists",
    "passages",
    "probes",
    "restyling",
    "character",
)


def run(argv: list[str]) -> int:
    parser = Parser("jptrain evaluate", __doc__)
    parser.add_argument("prepared", type=Path, help="the folder that jptrain prepare wrote")
    parser.add_argument("--model", type=Path, help="a checkpoint folder (default: the shipped model)")
    parser.add_argument("--device", default="auto")
    parser.add_argument("--only", nargs="+", choices=TASKS, default=TASKS, metavar="TASK", help=", ".join(TASKS))
    parser.add_argument("--pieces", type=int, default=40, metavar="N", help="the most pieces for each task")
    args = parser.parse_args(argv)
    if args.pieces < 1:
        parser.error("--pieces must be at least 1")
    pieces = list(load_pieces(args.prepared, "validation"))
    if not pieces:
        raise JpdError(f"{args.prepared}: it has no validation pieces")
    model = load_model(args.model, args.device)
    for task in args.only:
        if task in ("restyling", "character") and args.only is TASKS and not getattr(model.network, "denoiser", None):
            continue
        figures = evaluate(task, model, pieces, args.prepared, args.pieces)
        shown = "  ".join(f"{name} {value:.3g}" for name, value in figures.items())
        print(f"{task:14}{shown or 'no pieces of this kind'}", flush=True)
    return 0


def evaluate(task: str, model: Model, pieces: list[Piece], prepared: Path, most: int) -> Figures:
    performed = spread(list({piece.work: piece for piece in paired(pieces)}.values()), most)
    if task == "carrying":
        return carrying_figures(model, performed)
    if task == "pianists":
        return pianist_figures(model, load_pieces(prepared, "train", ["asap"]), paired(pieces), most)
    if task == "passages":
        return passage_figures(model, paired(pieces), most)
    if task == "restyling":
        return restyling_figures(model, paired(pieces), list(load_pieces(prepared, "train", ["asap"])), most)
    if task == "character":
        return character_figures(model, sorted(performed, key=lambda piece: len(piece.played))[: min(most, 6)])
    if task == "probes":
        return probe_figures(model, paired(load_pieces(prepared, "train")), paired(pieces))
    if task in ("excerpts", "takes"):
        return _means(
            short_take_figures, model, excerpts(performed) if task == "excerpts" else played_takes(pieces, most)
        )
    if task == "amateurs":
        return _means(transcription_figures, model, amateur_takes(pieces, most))
    if task == "pop":
        return _means(transcription_figures, model, spread([piece for piece in pieces if not piece.engraved], most))
    measure = {"transcription": transcription_figures, "rendering": rendering_figures, "unguided": unguided_figures}
    return _means(measure[task], model, performed)


def _means(measure: Callable[[Piece, Model], Figures], model: Model, pieces: Iterable[Piece]) -> Figures:
    rows = [measure(piece, model) for piece in tqdm(pieces, unit="piece", leave=False, disable=None)]
    names = dict.fromkeys(name for row in rows for name in row)
    means = {name: float(np.mean([row[name] for row in rows if name in row])) for name in names}
    return {"pieces": len(rows)} | means if rows else {}
