"""The tempo, dynamics and pedal of a rendering, as a picture."""

import io
import os
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from jointpianist.formats.atomic import write_atomically
from jointpianist.rendering.passages import Passage, join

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
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    write_atomically(path, picture.getvalue())
