"""Capture the style of one or more performances, and say what sets it apart.

In place of the performances, one STYLE may be given: a style file, a stored or
preset name, or a blend. `jpd render --style` takes the file that -o writes. Put
it in the data folder's styles/ and the daemon knows it by its name.
"""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from jointpianist.errors import JpdError
from jointpianist.sound.kinds import RECORDING_SUFFIXES
from jpd.cli import work
from jpd.cli.arguments import MIDI_SUFFIXES, UsageError, add_options, check_output, configured, find_performances
from jpd.cli.wording import describe_style

if TYPE_CHECKING:
    from jointpianist.model.checkpoint import Model
    from jointpianist.rendering.portrait import Portrait
    from jointpianist.rendering.style import Style
    from jpd.core.config import Config

_HALF_SCALE = 15  # characters
_MARKS, _BOTH = "AB", "="


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "performances", nargs="+", type=Path, metavar="PERF.mid", help="MIDI files, recordings or folders; or one STYLE"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="STYLE.json", help="keep the style in this file")
    parser.add_argument("--add", action="store_true", help="add the performances to the style already in that file")
    parser.add_argument("--against", metavar="STYLE", help="compare it with this style or performance")
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="also draw it")
    add_options(parser, "data", "model", "device")


def run(args: argparse.Namespace) -> int:
    config, sources = configured(args), find_performances(args.performances)
    if args.add and not args.output:
        raise UsageError("--add needs -o, the style file to add to")
    if args.output:
        check_output(args.output, (".json",), sources)
    if args.plot:
        check_output(args.plot, (".png",), sources)
    named = len(sources) == 1 and not args.add and _names_a_style(sources[0])
    style, model = _find(str(sources[0]), config) if named else _capture(sources, args, config)

    from jointpianist.rendering.portrait import portrait
    from jointpianist.rendering.style import are_near
    from jointpianist.rendering.style_file import write_style

    name = str(args.output or args.performances[0])
    styles = {name: style}
    if args.against:
        styles[args.against + " " * (args.against == name)] = _find(args.against, config, model)[0]
    if args.output:
        with work.naming(args.output):
            write_style(style, args.output)
    portraits = {name: portrait(style) for name, style in styles.items()}
    for name, told in portraits.items():
        print(f"{name}: {describe_style(styles[name].descriptors)}\n{told.about}")
        print("Against most pianists, with the same notes:", *told.words, sep="\n  ", end="\n\n")
    print(*_scales(portraits), sep="\n")
    if args.against and (near := are_near(*styles.values())) is not None:
        print("\nOne pianist could have played both." if near else "\nThese two are far apart.")
    if args.plot:
        _plot(portraits, args.plot)
    return 0


def _names_a_style(path: Path) -> bool:
    if path.exists():
        return path.is_file() and path.suffix.lower() == ".json"
    return path.suffix.lower() not in MIDI_SUFFIXES + RECORDING_SUFFIXES and (len(path.parts) == 1 or "," in str(path))


def _find(text: str, config: "Config", model: "Model | None" = None) -> tuple["Style", "Model"]:
    model = model or work.load_model(config)
    return work.find_style(text, config, model), model


def _capture(sources: list[Path], args: argparse.Namespace, config: "Config") -> tuple["Style", "Model"]:
    performances = []
    with work.progress_bar(len(sources), "listening", "file") as bar:
        for source in sources:
            performances.append(work.read_playing(source))
            bar.update()
    model = work.load_model(config)

    from jointpianist.rendering.style import capture_style
    from jointpianist.rendering.style_file import read_style

    earlier = read_style(args.output) if args.add and args.output.exists() else None
    with work.naming(args.output if args.output and len(sources) > 1 else sources[0]):
        return capture_style(performances, model, earlier), model


def _scales(portraits: Mapping[str, "Portrait"]) -> list[str]:
    """In plain characters, which any terminal or file can hold."""
    marks, lines = _MARKS if len(portraits) > 1 else "O", []
    for traits in zip(*(told.traits for told in portraits.values()), strict=True):
        cells = list("-" * _HALF_SCALE + "|" + "-" * _HALF_SCALE)
        for mark, trait in zip(marks, traits, strict=True):
            place = round(_HALF_SCALE * (1 + trait.place))
            cells[place] = _BOTH if cells[place] in marks else mark
        lines.append(f"{traits[0].name:<16}{traits[0].low:>10} {''.join(cells)} {traits[0].high}")
    key = [f"{mark} is {name}" for mark, name in zip(marks, portraits, strict=True)]
    return (
        [*lines, f"{', '.join([*key, f'{_BOTH} both'] if len(key) > 1 else key)}, and | most pianists"] if lines else []
    )


def _plot(portraits: Mapping[str, "Portrait"], path: Path) -> None:
    from jointpianist.rendering.plot import write_traits

    with work.naming(path):
        if not all(told.traits for told in portraits.values()):
            raise JpdError("this model measures no manner, so there is nothing to draw")
        write_traits({name: told.traits for name, told in portraits.items()}, path)
