"""What the studio does with styles."""

import contextlib
import json
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jointpianist.music.performance import Performance
from jointpianist.rendering.excerpts import choose_excerpts
from jointpianist.rendering.portrait import portrait
from jointpianist.rendering.style import Style, are_near, blend_styles, capture_style, descriptors_of, style_distance
from jointpianist.rendering.style_file import FORMAT, preset, preset_names, read_style, write_style
from jointpianist.rendering.suggestion import suggest_style
from jpd.scores.file import ScoreFile, score_in
from jpd.styles.names import find_style, live_style, open_style, resolve_style, stored_styles
from jpd.workers.modelled import Modelled, scale

Descriptors = dict[str, float]
Told = dict[str, Any]  # descriptors, about, words and traits


def _told(style: Style) -> Told:
    return {"descriptors": style.descriptors} | asdict(portrait(style))


def _store(style: Style, path: Path) -> Told:
    path.parent.mkdir(exist_ok=True)
    write_style(style, path)
    return _told(style)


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


class StyleJobs(Modelled):
    def warm_up(self) -> None:
        capture_style([scale()], self.model)

    def presets(self) -> list[str]:
        return preset_names()

    def describe(self, window: Performance) -> Descriptors:
        return descriptors_of(choose_excerpts([window]), self.model)

    def prepare(self, style: Path | Performance) -> None:
        """Measure a stored style or the latest playing now, if it needs that, and not when a score waits for it."""
        with contextlib.suppress(JpdError):  # whoever asks for it is told
            open_style(style, self.model) if isinstance(style, Path) else live_style(style, self.model)

    def capture(self, takes: list[Path | Performance], path: Path, add: bool) -> Told:
        return _store(self._capture(takes, read_style(path) if add and path.exists() else None), path)

    def compare(self, texts: list[str], folder: Path, live: Performance | None) -> dict[str, Any]:
        styles = [resolve_style(text, folder, self.model, live=live) for text in texts]
        rows = [{"name": text} | _told(style) for text, style in zip(texts, styles, strict=True)]
        return {"styles": rows} | (self._likeness(*styles) if len(styles) > 1 else {"distance": None, "near": None})

    def suggest(self, file: ScoreFile, seed: int, path: Path) -> Told:
        return _store(suggest_style(score_in(file), self.model, seed=seed), path)

    def blend(self, weights: dict[str, float], folder: Path, live: Performance | None, path: Path) -> Told:
        parts = [(find_style(name, folder, self.model, live=live), weight) for name, weight in weights.items()]
        return _store(blend_styles(parts), path)

    def resolve(self, text: str, folder: Path, live: Performance | None, path: Path | None) -> None:
        """Check that a style exists, and with a path keep a copy of it as it is now."""
        style = resolve_style(text, folder, self.model, live=live)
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
        played, rows = self._capture([take]), []
        for name, path in stored_styles(folder).items():
            with contextlib.suppress(JpdError):  # list_styles reports it
                rows.append({"name": name} | self._likeness(played, open_style(path, self.model)))
        return sorted(rows, key=lambda row: row["distance"])

    def _likeness(self, one: Style, other: Style) -> dict[str, Any]:
        return {"distance": round(style_distance(one, other, self.model), 4), "near": are_near(one, other)}

    def _capture(self, takes: list[Path | Performance], earlier: Style | None = None) -> Style:
        playing = [read_performance(take) if isinstance(take, Path) else take for take in takes]
        return capture_style(playing, self.model, earlier)
