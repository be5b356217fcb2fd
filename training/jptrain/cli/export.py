"""Put the stages of a run together as one checkpoint in half precision, for jpd --model."""

import sys
from pathlib import Path

from jptrain.cli import Parser, run_folder


def run(argv: list[str]) -> None:
    parser = Parser("jptrain export", __doc__)
    parser.add_recipe()
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="DIR", help="the checkpoint folder")
    parser.add_run()
    parser.add_argument("--presets", action="store_true", help="also write composers' styles, for the shipped model")
    parser.add_data()
    args = parser.parse_args(argv)

    from jointpianist.model.checkpoint import load_model, save_model
    from jptrain.recipe import read_recipe
    from jptrain.runs import merged_network, steps_taken

    recipe, folder = read_recipe(args.config), run_folder(args)
    network = merged_network(recipe, folder, recipe.stages)
    for name, stage in recipe.stages.items():
        if (taken := steps_taken(folder, name)) < stage.steps:
            print(f"jptrain: stage {name} has taken only {taken} of its {stage.steps} steps", file=sys.stderr)
    save_model(network, recipe.model, args.output)
    if args.presets:
        from jptrain.presets import write_presets

        write_presets(load_model(args.output, "cpu"), args.data, args.output / "presets")
    print(f"{args.output}: ready for jpd --model")
