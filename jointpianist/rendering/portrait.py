"""What jpd heard in a style: sentences, and a place on each of a dozen scales."""

import math
from dataclasses import dataclass

from jointpianist.rendering.manner.habits import Habits
from jointpianist.rendering.manner.words import sentences, touches
from jointpianist.rendering.style import Style

_SURE_NOTES, _FEW_NOTES = 1500, 200


@dataclass(frozen=True)
class Trait:
    name: str
    low: str  # the word for one end of its scale
    high: str
    place: float  # from -1 to 1; most pianists are at 0


@dataclass(frozen=True)
class Portrait:
    about: str  # what it rests on
    words: list[str]
    traits: list[Trait]


def portrait(style: Style) -> Portrait:
    """Of a style that `for_model` gave."""
    if not style.manner.notes:
        return Portrait(style.about, ["This model keeps a style as a vector, and cannot put it in words."], [])
    habits = style.manner.habits
    words = sentences(habits, "the" if style.about or len(style.sources) > 1 else "your")
    return Portrait(_about(style), words or ["Nothing stands out from how most pianists play."], _traits(habits))


def _about(style: Style) -> str:
    if style.about:
        return style.about
    if len(style.sources) > 1:
        return f"A blend of {len(style.sources)} styles"
    notes, takes = style.manner.notes, style.sources[0].takes
    basis = f"From {notes:,} note{'s' * (notes > 1)} of {takes} take{'s' * (takes != 1)}"
    if notes < _FEW_NOTES:
        return f"{basis}: too few to be sure of, so the style is mild"
    return basis if takes > 2 and notes > _SURE_NOTES else f"{basis}; takes of other pieces would make it surer"


def _traits(habits: Habits) -> list[Trait]:
    def habit(*names: str) -> float:
        return sum(habits.get(name, 0.0) for name in names)

    right, left = touches(habits)
    scales = [  # the last figure is a value that is three quarters of the way to an end
        ("Loudness", "softer", "louder", habit("velocity.all"), 16),
        ("Dynamics", "narrower", "wider", habit("range"), 0.5),
        ("Balance", "left hand", "right hand", -habit("velocity.left") - 0.7 * habit("velocity.bass"), 14),
        ("Top voice", "blended", "singing", habit("velocity.top"), 12),
        ("Downbeats", "light", "accented", habit("velocity.downbeat") + 0.7 * habit("velocity.beat"), 10),
        ("Right touch", "detached", "legato", right + 0.7 * habit("length.top"), 0.6),
        ("Left touch", "detached", "legato", left + 0.7 * habit("length.bass"), 0.6),
        (
            "First to sound",
            "left hand",
            "right hand",
            habit("lead.left") + (habit("lead.bass") - habit("lead.top")) / 2,
            0.035,
        ),
        ("Chords rolled", "downwards", "upwards", habit("lead.roll"), 0.016),
        ("Time", "strict", "free", habit("rubato"), 0.6),
        ("Even notes", "snapped", "lilting", habit("timing.first_of_pair"), 0.15),
        ("Pedal", "dry", "full", habit("pedal"), 0.8),
    ]
    return [Trait(name, low, high, round(math.tanh(value / far), 3)) for name, low, high, value, far in scales]
