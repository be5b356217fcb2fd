"""Scores, styles and times in a few words for the terminal."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jointpianist.music.performance import Performance
    from jointpianist.music.score import Score


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(round(seconds), 60))


def describe_playing(performance: "Performance") -> str:
    return f"{count(len(performance.notes), 'note')}, {clock(performance.seconds)}"


def describe_score(score: "Score") -> str:
    """The guesses that a hint could put right: metre, key signature and tempo."""
    beats, unit = Counter(score.bars[["beats", "unit"]].tolist()).most_common(1)[0][0]
    fifths = Counter(score.bars["fifths"].tolist()).most_common(1)[0][0]
    key = count(abs(fifths), "sharp" if fifths > 0 else "flat") if fifths else "no sharps or flats"
    tempos = [f"tempo {mark.value:.0f}" for mark in score.directions if mark.kind == "tempo" and mark.value]
    size = f"{count(len(score.notes), 'note')} in {count(len(score.bars), 'bar')} of {beats}/{unit}"
    return ", ".join([size, key, *tempos[:1]])


def describe_style(descriptors: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value:.{0 if abs(value) >= 10 else 2}f}" for name, value in descriptors.items())
