"""What the studio does with styles."""

import contextlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jointpianist.music.performance import Performance
from jointpianist.rendering.style import Style, blend_styles, capture_style, style_distance
from jointpianist.rendering.style_file import FORMAT, preset, preset_names, read_style, write_style
from jointpianist.rendering.suggestion import suggest_style
from jpd.scores.file import ScoreFile, score_in
from jpd.styles.names import find_style, resolve_style, stored_styles
from jpd.workers.modelled import Modelled, scale

Descriptors = dict[str, float]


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


class StyleJobs(Modelled):
    def warm_up(self) -> None:
        self.describe(scale())

    def presets(self) -> list[str]:
        return preset_names()

    def describe(self, window: Performance) -> Descriptors:
        return capture_style([window], self.model).descriptors

    def capture(self, takes: list[Path | Performance], path: Path) -> Descriptors:
        return _store(self._capture(takes), path)

    def suggest(self, file: ScoreFile, seed: int, path: Path) -> Descriptors:
        return _store(suggest_style(score_in(file), self.model, seed=seed), path)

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

    def _capture(self, takes: list[Path | Performance]) -> Style:
        return capture_style([read_performance(take) if isinstance(take, Path) else take for take in takes], self.model)
