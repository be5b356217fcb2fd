"""The worker for whatever takes long: finished takes, styles, renderings and practice reports."""

import contextlib
import json
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal

from jointpianist.errors import JpdError
from jointpianist.formats.files import performance_bytes, read_performance, read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import bar_order
from jointpianist.music.score import Score
from jointpianist.practice.alignment import align
from jointpianist.practice.colouring import coloured_musicxml
from jointpianist.practice.follower import Follower
from jointpianist.practice.report import make_report
from jointpianist.rendering.perform import Passage, Setting, join, render_together, set_out
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.style import Style, blend_styles, capture_style, style_distance
from jointpianist.rendering.style_file import FORMAT, preset, preset_names, read_style, write_style
from jointpianist.rendering.suggestion import suggest_style
from jointpianist.transcription.offline import transcribe
from jpd.playback.orders import Order
from jpd.playback.stretches import Stretch, Stretcher, from_first_note
from jpd.scores import ScoreFile
from jpd.styles import find_style, resolve_style, stored_styles
from jpd.workers.modelled import Modelled, scale

Descriptors = dict[str, float]


@lru_cache(maxsize=1)  # a score is read to check the request, and again a moment later to play it
def _read(file: ScoreFile) -> Score:
    score = read_score(file.data, file.name)
    if not len(score.notes):
        raise JpdError(f"{file.name}: it has no notes")
    return score


def _store(style: Style, path: Path) -> Descriptors:
    path.parent.mkdir(exist_ok=True)
    write_style(style, path)
    return style.descriptors


@cache
def _preset_rows() -> list[dict[str, Any]]:
    return [{"name": name, "descriptors": preset(name).descriptors, "preset": True} for name in preset_names()]


def _is_damaged(style: Path) -> bool:
    """Not a file that is locked, or one that a later jpd has written: those stay where they are."""
    try:
        return not json.loads(style.read_bytes())["format"] > FORMAT
    except OSError:
        return False
    except (ValueError, TypeError, KeyError, RecursionError):
        return True


class Studio(Modelled):
    def __init__(self, model_folder: Path | None, device: str) -> None:
        super().__init__(model_folder, device)
        self._rendering: tuple[str, Iterator[Stretch]] | None = None
        self._ahead: dict[str, Iterator[Passage]] = {}  # by item

    def warm_up(self) -> list[str]:
        self.describe(scale())
        return preset_names()

    def transcribe(self, midi: Path, hints: dict[str, Any]) -> str:
        options = {name: hints.get(name) for name in ("time", "key", "tempo")}
        return musicxml_text(transcribe(read_performance(midi), self.model, **options))

    def tidy_midi(self, data: bytes) -> tuple[bytes, int, float]:
        """Someone's file as a take: its bytes, notes and seconds."""
        performance = from_first_note(read_performance(data))
        return performance_bytes(performance), len(performance.notes), performance.seconds

    def check_score(self, file: ScoreFile, repeats: Literal["all", "none"]) -> str:
        """Its title, if it can be read and its repeats stay within the limits."""
        bar_order(score := _read(file), repeats)
        return score.title

    def describe(self, window: Performance) -> Descriptors:
        return capture_style([window], self.model).descriptors

    def capture(self, takes: list[Path | Performance], path: Path) -> Descriptors:
        return _store(self._capture(takes), path)

    def suggest(self, file: ScoreFile, seed: int, path: Path) -> Descriptors:
        return _store(suggest_style(_read(file), self.model, seed=seed), path)

    def blend(self, weights: dict[str, float], folder: Path, live: Performance | None, path: Path) -> Descriptors:
        parts = [(find_style(name, folder, self.model, live=live), weight) for name, weight in weights.items()]
        return _store(blend_styles(parts), path)

    def resolve(self, text: str, folder: Path, live: Performance | None, path: Path | None) -> None:
        """Check that a style exists, and with a path keep a copy of it as it is now."""
        style = resolve_style(text, folder, self.model, allow_paths=False, live=live)
        if path:
            _store(style, path)

    def list_styles(self, folder: Path) -> tuple[list[dict[str, Any]], list[tuple[Path, str, bool]]]:
        """A row for each style; and for each file that cannot be read, why, and whether it is damaged."""
        rows, faults = [], []
        for name, path in stored_styles(folder).items():
            try:
                rows.append({"name": name, "descriptors": read_style(path).descriptors, "preset": False})
            except JpdError as error:
                faults.append((path, str(error), _is_damaged(path)))
        stored = {row["name"] for row in rows}
        return rows + [row for row in _preset_rows() if row["name"] not in stored], faults

    def identify(self, take: Path | Performance, folder: Path) -> list[dict[str, Any]]:
        played, distances = self._capture([take]), {}
        for name, path in stored_styles(folder).items():
            with contextlib.suppress(JpdError):  # list_styles reports it
                distances[name] = float(style_distance(played, read_style(path), self.model))
        return [
            {"name": name, "distance": round(distances[name], 4)}
            for name in sorted(distances, key=distances.__getitem__)
        ]

    def begin_rendering(self, order: Order) -> None:
        passages = self._ahead.pop(order.item, None) or render_together([self._set_out(order)], self.model)[0]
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

    def follower(self, file: ScoreFile) -> tuple[Follower, str, int]:
        score = _read(file)
        return Follower(score), score.title, len(score.bars)

    def practice_report(self, file: ScoreFile, performance: Performance) -> tuple[dict[str, Any], str]:
        report = make_report(align(_read(file), performance))
        return report.as_dict(), coloured_musicxml(report, file.data)

    def _set_out(self, order: Order) -> Setting:
        score = _read(ScoreFile(order.music.read_bytes(), order.title))
        options: dict[str, Any] = order.options | {"steering": Steering(**order.options["steering"])}
        return set_out(score, self.model, style=read_style(order.style) if order.style else None, **options)

    def _capture(self, takes: list[Path | Performance]) -> Style:
        return capture_style([read_performance(take) if isinstance(take, Path) else take for take in takes], self.model)


def _stretches(passages: Iterator[Passage]) -> Iterator[Stretch]:
    stretcher, rendered = Stretcher(), []
    for passage in passages:
        rendered.append(passage)
        yield stretcher.next(passage.performance, passage.until_seconds, passage.bars)
    yield stretcher.last(performance_bytes(join(rendered)))
