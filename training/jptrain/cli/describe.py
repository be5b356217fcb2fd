"""Print a recipe's stages, the size of each module, and the total number of parameters."""

from jptrain.cli import Parser


def run(argv: list[str]) -> None:
    parser = Parser("jptrain describe", __doc__)
    parser.add_recipe()
    args = parser.parse_args(argv)

    import torch

    from jointpianist.model.checkpoint import build_network
    from jptrain.recipe import read_recipe
    from jptrain.runs import make_room

    recipe = read_recipe(args.config)
    config = recipe.model
    with torch.device("meta"):
        network = build_network(config)
        make_room(network, {module for stage in recipe.stages.values() for module in stage.modules})
    modules = dict(network.named_children())
    sizes = {name: sum(weight.numel() for weight in module.parameters()) for name, module in modules.items()}
    print(f"{config.recipe} recipe: width {config.width}, {config.heads} heads, windows of {config.window} notes")
    for name, stage in recipe.stages.items():
        print(f"stage {name}: {stage.steps} steps of {', '.join(f'{n} {task}' for task, n in stage.tasks.items())}")
    print(f"the style suggester, which is trained afterwards and not counted below, has {sizes.pop('suggester'):,}\n")
    for name, size in [*sizes.items(), ("total", sum(sizes.values()))]:
        print(f"{name:<20}{size:>14,}")
