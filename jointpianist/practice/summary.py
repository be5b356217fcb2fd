"""A report in a few lines of plain text."""

from collections import Counter
from typing import Any

MOST_BARS, MOST_PASSAGES = 5, 6


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def summarise(report: dict[str, Any]) -> str:
    counts = report["counts"]
    mistakes = [f"{counts[kind]:,} {kind}" for kind in ("wrong", "missed", "extra") if counts[kind]]
    title = "".join(letter for letter in report["title"] if letter.isprintable())
    lines = [
        f"{title and title + ': '}{report['accuracy']:g}% right "
        f"({counts['correct']:,} correct, {', '.join(mistakes) or 'no mistakes'})",
        f"Played: {_passages(report['passages'])}",
    ]
    if report["unplaced"]:
        lines.append(f"Left aside: {count(report['unplaced'], 'note')} that fit nowhere in the score")
    if report["tempo"]:
        lines.append(
            f"Tempo: {report['tempo']:.0f} quarters a minute{_extremes(report, 'tempo', 'slowest', 'fastest')}"
        )
    velocities = sorted(bar["velocity"] for bar in report["bars"] if bar["velocity"])
    middle = velocities[len(velocities) // 2]
    lines.append(f"Dynamics: velocity {middle:.0f}{_extremes(report, 'velocity', 'softest', 'loudest')}")
    if troubled := report["needs_work"]:
        lines.append(f"Needs work{f' (the worst of {len(troubled)} bars)' if len(troubled) > MOST_BARS else ''}:")
        lines += [f"  bar {bar['bar']}: {bar['reason']}" for bar in troubled[:MOST_BARS]]
    return "\n".join(lines)


def _passages(passages: list[dict[str, Any]]) -> str:
    def name(passage: dict[str, Any]) -> str:
        runs = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in passage["route"])
        bars = f"bar {runs}" if runs.isdecimal() else f"bars {runs}"
        return bars if passage["hands"] == "both" else f"{bars} {passage['hands']} hand"

    names = [name if times == 1 else f"{name} ({times} times)" for name, times in Counter(map(name, passages)).items()]
    more = f" and {len(names) - MOST_PASSAGES} more" if len(names) > MOST_PASSAGES else ""
    return "; ".join(names[:MOST_PASSAGES]) + more


def _extremes(report: dict[str, Any], figure: str, least: str, most: str) -> str:
    bars = sorted((round(bar[figure]), bar["bar"]) for bar in report["bars"] if bar[figure])
    (low, low_bar), (high, high_bar) = bars[0], bars[-1]
    return f"; {least} in bar {low_bar} ({low}), {most} in bar {high_bar} ({high})" if high - low > 1 else ""
