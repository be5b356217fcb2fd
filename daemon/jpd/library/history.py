"""A piece over time."""

import json
import sqlite3
from collections import Counter

from jpd.core.commands import Json

MOST_BARS = 10
_FIGURES = ("tempo", "accuracy", "mistakes")


def history(index: sqlite3.Connection, score: str) -> tuple[dict[str, Json], list[Json]]:
    """Each take's figures, the oldest first; and the bars that have gone wrong in the most takes."""
    query = """SELECT take, iif(analysed IS edition, analysis, NULL) FROM known LEFT JOIN outlines USING (take)
        WHERE score = ? ORDER BY age"""
    takes, played, wrong, mistakes = {}, Counter[tuple[int, int]](), Counter[tuple[int, int]](), Counter[int]()
    for take, text in index.execute(query, [score]):
        analysis = json.loads(text or "{}")
        takes[take] = {name: analysis.get(name) for name in _FIGURES}
        for bar_index, number, count in analysis.get("bars", ()):
            played[bar_index, number] += 1
            wrong[bar_index, number] += count > 0
            mistakes[bar_index] += count
    worst = sorted(+wrong, key=lambda bar: (-wrong[bar], played[bar], -mistakes[bar[0]], bar))[:MOST_BARS]
    return takes, [{"bar": bar[1], "bar_index": bar[0], "played": played[bar], "wrong": wrong[bar]} for bar in worst]
