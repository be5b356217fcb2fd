"""Show how a stage is going: a progress bar, a line for each validation, and `curves.png`."""

import csv
import io
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from lightning import Callback, LightningModule, Trainer
from matplotlib.figure import Figure
from tqdm import tqdm

from jointpianist.formats.atomic import write_atomically

CURVES = "curves.png"
_COLUMNS, _REDRAW_SECONDS = 4, 60
_LOSSES = ("train/loss", "validation/loss")


class Progress(Callback):
    """Counts optimiser steps. Lightning's own bars count the batches of an epoch, and here that never ends."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._drawn = folder, time.monotonic()

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        hidden = None if trainer.is_global_zero else True
        self._bar = tqdm(
            None, self._folder.name, trainer.max_steps, initial=trainer.global_step, unit="step", disable=hidden
        )

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        if not self._bar.disable and trainer.global_step > self._bar.n:
            self._bar.set_postfix(loss=f"{float(trainer.callback_metrics['train/loss']):.3f}", refresh=False)
            self._bar.update()

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.global_step < trainer.max_steps:
            self._report(trainer, time.monotonic() - self._drawn > _REDRAW_SECONDS)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._bar.close()
        self._report(trainer, True)

    def _report(self, trainer: Trainer, draw: bool) -> None:
        if not (trainer.is_global_zero and trainer.logger):
            return
        metrics = trainer.callback_metrics
        losses = ", ".join(f"{key} {float(metrics[key]):.3f}" for key in _LOSSES if key in metrics)
        tqdm.write(f"{self._folder.name}: step {trainer.global_step} of {trainer.max_steps}, {losses}")
        sys.stdout.flush()
        trainer.logger.save()
        if draw:
            draw_curves(self._folder)
            self._drawn = time.monotonic()


def read_log(folder: Path) -> dict[str, dict[int, float]]:
    """Each series by step. Every resumption has a file of its own, and the later wins where steps were taken twice."""
    series: dict[str, dict[int, float]] = defaultdict(dict)
    for path in sorted(folder.glob("log/version_*/metrics.csv"), key=lambda path: path.stat().st_mtime_ns):
        text = path.read_text()
        for row in csv.DictReader(text[: text.rfind("\n") + 1].splitlines()):  # a kill can cut the last line short
            for name, value in row.items():
                if name and "/" in name and value:
                    series[name][int(row["step"])] = float(value)
    return series


def draw_curves(folder: Path) -> None:
    series = read_log(folder)
    names = sorted({name.partition("/")[2] for name in series}, key=lambda name: (name != "loss", name))
    rows = max(-(-len(names) // _COLUMNS), 1)
    figure = Figure((3.2 * _COLUMNS, 2.4 * rows))
    figure.subplots_adjust(0.05, 0.2 / rows, 0.99, 1 - 0.15 / rows, 0.25, 0.45)
    for place, name in enumerate(names, 1):
        axes = figure.add_subplot(rows, _COLUMNS, place, title=name)
        for split, line in (("train", "-"), ("validation", ".-")):
            if points := sorted(series.get(f"{split}/{name}", {}).items()):
                axes.plot(*zip(*points, strict=True), line, label=split, linewidth=1)
        if place == 1:
            axes.legend()
    figure.savefig(picture := io.BytesIO(), format="png")
    write_atomically(folder / CURVES, picture.getvalue())
