"""A manner in a musician's words."""

import math
from collections.abc import Callable, Iterator

from jointpianist.rendering.manner.habits import Habits
from jointpianist.rendering.manner.pianists import BETWEEN_PIECES

_MOST_SENTENCES = 8
_NOTICED = 0.6  # deviations between pieces: a smaller habit is played, but not spoken of

_NOTES = {
    "top": "the top voice",
    "under": "what the right hand has under a held note",
    "bass": "the bass",
    "low": "the low register",
    "high": "the treble",
    "long": "a long note",
    "chordal": "a full chord",
    "downbeat": "the first beat of the bar",
    "beat": "a note on a beat",
    "second_beat": "the second beat",
    "last_beat": "the last beat of the bar",
    "left_downbeat": "the left hand's first beat",
}
# What is said of a habit below 0, and above.
_WHOLE_SENTENCES = {
    "timing.downbeat": ("The first note of the bar is hurried", "The first note of the bar is dwelt on"),
    "timing.beat": ("Notes on the beat are hurried", "Notes on the beat are dwelt on"),
    "timing.into_barline": ("The music presses on over the barline", "The music lingers before the barline"),
    "timing.during_first_beat": ("The second beat comes early", "The first beat is broad"),
    "timing.during_last_beat": ("The last beat of the bar is hurried", "The last beat of the bar is broad"),
    "timing.first_of_pair": ("Even notes go short, long", "Even notes lilt: long, short"),
    "timing.longer_gap": ("Long notes are cut and quick ones eased", "Rhythms are sharp: quick notes are quicker"),
    "change.all": ("The pedal is changed seldom", "The pedal is changed often"),
    "change.downbeat": ("The pedal is held over the barline", "The pedal is changed with the bar"),
    "change.beat": ("The pedal is changed between beats", "The pedal is changed on the beat"),
}


def _steps(value: float) -> str:
    return f"{abs(value):.0f} steps {'louder' if value > 0 else 'softer'}"


def _touch(value: float) -> str:
    how = "more legato" if value > 0 else "staccato" if value < -0.6 else "more detached"
    return f"{how} (keys held {abs(math.expm1(value)):.0%} {'longer' if value > 0 else 'shorter'})"


def _lead(value: float) -> str:
    return f"{1000 * abs(value):.0f} ms {'late' if value > 0 else 'early'}"


_HOW: dict[str, tuple[str, Callable[[float], str]]] = {
    "lead": ("comes", _lead),
    "velocity": ("is", _steps),
    "length": ("is played", _touch),
}


def sentences(habits: Habits, whose: str = "your") -> list[str]:
    """The most marked habits first. Each is against what most pianists would do with the same notes."""
    said = sorted(_said(habits, whose), key=lambda pair: -pair[0])[:_MOST_SENTENCES]
    return [f"{text[0].upper()}{text[1:]}." for _, text in said]


def _said(habits: Habits, whose: str) -> Iterator[tuple[float, str]]:
    """Each sentence, with how marked its habit is."""
    marked = {name: abs(value) / BETWEEN_PIECES[name] for name, value in habits.items()}
    noticed = {name: habits[name] for name, size in marked.items() if size > _NOTICED}
    for name, value in noticed.items():
        if text := _of_the_whole(name, value, whose):
            yield marked[name], text
    for kind, subject in {"left": f"{whose} left hand", **_NOTES}.items():
        aspects = [aspect for aspect in _HOW if f"{aspect}.{kind}" in noticed and (aspect, kind) != ("length", "left")]
        if aspects:
            clauses = [f"{_HOW[a][0]} {_HOW[a][1](noticed[f'{a}.{kind}'])}" for a in aspects]
            yield max(marked[f"{aspect}.{kind}"] for aspect in aspects), f"{subject} {' and '.join(clauses)}"
    right, left = touches(habits)
    hands = {"right hand": right, "left hand": left} if "length.left" in noticed else {"touch": (right + left) / 2}
    for subject, value in hands.items():
        if (size := abs(value) / BETWEEN_PIECES["length.all"]) > _NOTICED:
            yield size, f"{whose} {subject} is {_touch(value)}"


def touches(habits: Habits) -> tuple[float, float]:
    """Of the right hand and of the left."""
    both, left = habits.get("length.all", 0.0), habits.get("length.left", 0.0)
    return both - left / 2, both + left / 2


def _of_the_whole(name: str, value: float, whose: str) -> str | None:
    if name in _WHOLE_SENTENCES:
        return _WHOLE_SENTENCES[name][value > 0]
    share = f"{abs(value):.0%}"
    match name:
        case "velocity.all":
            return f"{whose} playing is {_steps(value)}"
        case "range" if value < -0.85:
            return "every note is about as loud as the next"
        case "range":
            return f"{whose} dynamics are {share} {'wider' if value > 0 else 'narrower'}"
        case "rubato" if value < -0.75:
            return f"{whose} time is strict"
        case "rubato" if value < 0:
            return f"{whose} time is steadier, with {share} less rubato"
        case "rubato":
            return f"{whose} time is freer, with {share} more rubato"
        case "pedal" if abs(value) > 0.95:
            return "the pedal is down throughout" if value > 0 else "there is no pedal"
        case "pedal":
            return f"{whose} pedalling is {'fuller' if value > 0 else 'sparer'}"
        case "lead.roll":
            return f"big chords are rolled {'upwards' if value > 0 else 'downwards'}, {1000 * abs(value):.0f} ms a note"
    return None
