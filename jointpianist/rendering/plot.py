"""Pictures: the tempo, dynamics and pedal of a rendering, and the traits of styles."""

import io
import os
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from jointpianist.formats.atomic import write_atomically
from jointpianist.rendering.passages import Passage, join
from jointpianist.rendering.portrait import Trait

_INK, _FAINT = "#1f4e5f", "#9db8c2"
_MARKED = "#c8772e"


def write_plot(passages: Sequence[Passage], path: str | os.PathLike[str]) -> None:
    performance, bars = join(passages), np.concatenate([passage.bars for passage in passages])
    end = max(performance.seconds, 0.1)
    middles = (bars["seconds"] + np.append(bars["seconds"][1:], end)) / 2
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    tempo, dynamics, pedal = figure.subplots(3, sharex=True, height_ratios=(3, 4, 2))
    tempo.stairs(
        bars["marked"], [*bars["seconds"], max(end, bars["seconds"][-1])], baseline=None, color=_MARKED, label="marked"
    )
    tempo.plot(middles, bars["tempo"], ".-", color=_INK, markersize=3, label="played")
    tempo.legend(loc="lower left", ncols=2, frameon=False)
    tempo.set(ylabel="Tempo\n(quarter notes a minute)", ylim=(0, 1.15 * max(bars["tempo"].max(), bars["marked"].max())))
    dynamics.scatter(performance.notes["onset_seconds"], performance.notes["velocity"], 5, _FAINT, linewidths=0)
    dynamics.plot(middles, bars["loudness"], color=_INK)
    dynamics.set(ylabel="Dynamics\n(velocity)", ylim=(0, 127))
    moves = performance.sustain
    pedal.fill_between([0, *moves["seconds"], end], [0, *moves["value"], 0], step="post", color=_INK, linewidth=0)
    pedal.set(ylabel="Sustain\npedal", ylim=(0, 127), yticks=[], xlabel="Seconds", xlim=(0, end))
    shown = bars[:: -(-len(bars) // 20)]
    numbers = tempo.secondary_xaxis("top")
    numbers.set_xticks(shown["seconds"], [str(number) for number in shown["number"]])
    numbers.set_xlabel("Bar")
    for axes in (tempo, dynamics, pedal):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.25)
    _save(figure, path)


def write_traits(styles: Mapping[str, Sequence[Trait]], path: str | os.PathLike[str]) -> None:
    """One style or two, by name."""
    scales, figure = next(iter(styles.values())), Figure(figsize=(8, 6), layout="constrained")
    axes, rows = figure.subplots(), np.arange(len(scales))
    axes.hlines(rows, -1, 1, _FAINT, linewidth=0.8)
    axes.axvline(0, color=_FAINT, linewidth=0.8)
    dots = []
    for index, (traits, colour, marker) in enumerate(zip(styles.values(), (_INK, _MARKED), "oD", strict=False)):
        places, heights = [trait.place for trait in traits], rows + 0.24 * (index - (len(styles) - 1) / 2)
        axes.hlines(heights, 0, places, colour, linewidth=3)
        dots += axes.plot(places, heights, marker, color=colour)
    for row, scale in enumerate(scales):
        axes.text(-1.06, row, scale.low, ha="right", va="center", color="grey")
        axes.text(1.06, row, scale.high, va="center", color="grey")
    axes.set(xlim=(-1.55, 1.55), ylim=(len(scales) - 0.4, -0.6))
    axes.set_xticks([0], ["most pianists, with the same notes"])
    axes.set_yticks(rows, [scale.name for scale in scales])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    names = [name.replace("$", r"\$") for name in styles]  # or it would be read as a formula
    figure.legend(dots, names, loc="outside upper center", ncols=2, frameon=False)
    _save(figure, path)


def _save(figure: Figure, path: str | os.PathLike[str]) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    write_atomically(path, picture.getvalue())
