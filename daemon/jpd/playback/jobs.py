"""What the studio does for the queue."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from jointpianist.errors import JpdError
from jointpianist.formats.files import performance_bytes, read_performance
from jointpianist.formats.output import musicxml_text
from jointpianist.music.performance import Performance
from jointpianist.music.playing import as_played
from jointpianist.music.repeats import bar_order
from jointpianist.rendering.audition import audition
from jointpianist.rendering.perform import Passage, Setting, join, render_together, set_out
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.study import study
from jointpianist.rendering.style_file import read_style
from jointpianist.restyling.restyle import restyle
from jpd.playback.commands import TakeRestyle
from jpd.playback.stretches import Order, Stretch, Stretcher
from jpd.scores.file import ScoreFile, score_in
from jpd.styles.names import resolve_style
from jpd.takes.jobs import known_hints
from jpd.workers.modelled import Modelled


class RenderingJobs(Modelled):
    def __init__(self, model_folder: Path | None, device: str) -> None:
        super().__init__(model_folder, device)
        self._rendering: tuple[str, Iterator[Stretch]] | None = None
        self._ahead: dict[str, Iterator[Passage]] = {}  # by item

    def check_score(
        self, file: ScoreFile, repeats: Literal["all", "none"], chords: bool
    ) -> tuple[str, tuple[str, ...]]:
        """Its title and warnings, if it can be read, has notes to play and its repeats stay within the limits."""
        order = bar_order(score := score_in(file), repeats)
        if not len(score.notes):
            as_played(score, order, chords)
        return score.title, score.warnings

    def study(self) -> ScoreFile:
        return ScoreFile(musicxml_text(study()).encode(), "Study")

    def restyle(
        self,
        midi: bytes,
        hints: dict[str, Any],
        file: ScoreFile | None,
        request: TakeRestyle,
        styles: Path,
        live: Performance | None,
    ) -> tuple[bytes, int, float]:
        """The result's bytes, notes and seconds."""
        result = restyle(
            read_performance(midi),
            self.model,
            style=resolve_style(request.style, styles, self.model, live=live) if request.style else None,
            strength=request.strength,
            score=score_in(file) if file else None,
            bars=(request.bars[0], request.bars[1]) if request.bars else None,
            seed=request.seed,
            steering=Steering(**request.steering),
            hints=known_hints(hints),
        )
        return performance_bytes(result), len(result.notes), result.seconds

    def begin_rendering(self, order: Order) -> None:
        if order.audition:
            passages = audition(self._set_out(order), self.model)
        elif order.item in self._ahead:
            passages = self._ahead.pop(order.item)
        else:
            passages = render_together([self._set_out(order)], self.model)[0]
        self._rendering = order.item, _stretches(passages)

    def look_ahead(self, orders: list[Order]) -> None:
        """Begin the scores that wait, in one batch, and forget any others. One that fails will again when it is due."""
        self._ahead = {order.item: self._ahead[order.item] for order in orders if order.item in self._ahead}
        settings = {}
        for order in orders:
            with contextlib.suppress(JpdError, OSError):
                if order.item not in self._ahead:
                    settings[order.item] = self._set_out(order)
        if settings:
            self._ahead |= zip(settings, render_together(list(settings.values()), self.model), strict=True)

    def begin_replay(self, item: str, midi: bytes) -> None:
        self._rendering = item, iter([Stretcher().last(midi, read_performance(midi))])

    def next_stretch(self, item: str) -> Stretch:
        """One at a time, so that other jobs get their turn in between."""
        if self._rendering is None or self._rendering[0] != item:
            raise JpdError("the rendering was interrupted")
        stretch = next(self._rendering[1])
        if stretch.midi is not None:
            self._rendering = None
        return stretch

    def _set_out(self, order: Order) -> Setting:
        score = score_in(ScoreFile(order.music.read_bytes(), order.title))
        options: dict[str, Any] = order.options | {"steering": Steering(**order.options["steering"])}
        return set_out(score, self.model, style=read_style(order.style) if order.style else None, **options)


def _stretches(passages: Iterator[Passage]) -> Iterator[Stretch]:
    stretcher, rendered = Stretcher(), []
    for passage in passages:
        rendered.append(passage)
        yield stretcher.next(passage.performance, passage.until_seconds, passage.bars)
    yield stretcher.last(performance_bytes(join(rendered)))
