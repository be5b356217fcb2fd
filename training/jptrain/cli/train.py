"""Train a recipe's stages in order. The same command goes on from where an earlier one stopped.

The recipe says how many sequences a step has. They are shared among --devices, --nodes and
--accumulate, so these change the time and the memory that a step takes, not the recipe.
"""

import logging
import warnings

from jptrain.cli import Parser, run_folder


def run(argv: list[str]) -> None:
    parser = Parser("jptrain train", __doc__)
    parser.add_recipe()
    parser.add_data()
    parser.add_run()
    parser.add_argument("--stage", help="train only this one")
    parser.add_argument("--device", choices=("auto", "cpu", "cuda", "mps"), default="auto", help="the kind (auto)")
    parser.add_count("--devices", "GPUs, or CPU processes, on each node")
    parser.add_count("--nodes", "computers")
    parser.add_count("--accumulate", "batches that each device takes a step in; more need less memory")
    parser.add_argument("--compile", action="store_true", help="faster steps after a slow start; needs a C++ compiler")
    args = parser.parse_args(argv)

    import torch

    from jointpianist.errors import JpdError
    from jointpianist.model.checkpoint import choose_device
    from jptrain.corpora.piece import load_pieces
    from jptrain.recipe import read_recipe
    from jptrain.runs import steps_taken
    from jptrain.trainer import train_stage

    recipe, folder, device = read_recipe(args.config), run_folder(args), choose_device(args.device).type
    if args.stage not in (None, *recipe.stages):
        raise JpdError(f"{args.config}: no stage {args.stage!r}: the stages are {', '.join(recipe.stages)}")
    most = {"cuda": torch.cuda.device_count(), "mps": 1}.get(device, args.devices)
    if args.devices > most:
        raise JpdError(f"--devices {args.devices}: torch finds only {most} on this computer")
    next(load_pieces(args.data))  # with none, fail before any process is started
    _quieten_lightning()
    torch.set_flush_denormal(True)  # a CPU is many times slower on the tiny numbers that training makes
    options = {"devices": args.devices, "nodes": args.nodes, "accumulate": args.accumulate, "compiled": args.compile}
    for name in [args.stage] if args.stage else recipe.stages:
        if steps_taken(folder, name) < recipe.stages[name].steps:
            try:
                train_stage(recipe, name, args.data, folder, device=device, **options)
            except torch.OutOfMemoryError:
                raise JpdError("the GPU's memory is full: raise --accumulate, and run the command again") from None
        if _is_first_process():
            print(f"{name}: trained; the model is in {folder / name / 'model'}", flush=True)


def _is_first_process() -> bool:
    from lightning.pytorch.utilities import rank_zero_only

    return getattr(rank_zero_only, "rank", 0) == 0


def _quieten_lightning() -> None:
    """Its advice is about settings that jptrain's user cannot reach."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="lightning")
