"""How much habits vary among concert pianists and their pieces. The figures are from ASAP's training pieces."""

import numpy as np

from jointpianist.rendering.manner.habits import HABITS, Habits

# The standard deviation of what is measured, from one piece to the next of one pianist. Range and rubato are logs here.
_BY_ASPECT = {"range": 0.21, "rubato": 0.42, "pedal": 0.45}
_BY_ASPECT |= {"velocity": 4.3, "length": 0.18, "lead": 0.01, "timing": 0.052, "change": 0.15}
_BY_HABIT = {"velocity.all": 5.4, "length.long": 0.3, "length.low": 0.24, "lead.roll": 0.006}
_BY_HABIT |= {f"velocity.{kind}": 2.8 for kind in ("downbeat", "beat", "second_beat", "last_beat")}
_BY_HABIT |= {f"timing.{kind}": 0.032 for kind in ("during_first_beat", "during_last_beat", "first_of_pair")}
_BY_HABIT |= {"lead.left_downbeat": 0.016, "timing.longer_gap": 0.094}
BETWEEN_PIECES = {name: _BY_HABIT.get(name, _BY_ASPECT[name.partition(".")[0]]) for name in HABITS}

# The habits that nearly every pianist has some of, with how far pianists differ in them, over the figures above.
MAIN = {"range": 0.7, "rubato": 0.4, "pedal": 1.0, "velocity.all": 10.0, "velocity.left": 1.0, "velocity.top": 0.6}
MAIN |= {"length.all": 1.0, "length.left": 0.7, "lead.left": 1.5, "lead.top": 1.0, "lead.roll": 1.2}
_MINOR = 0.35
BETWEEN_PIANISTS = {name: MAIN.get(name, _MINOR) * deviation for name, deviation in BETWEEN_PIECES.items()}

_FURTHEST = 12  # deviations
LIMITS = {name: (-_FURTHEST * deviation, _FURTHEST * deviation) for name, deviation in BETWEEN_PIECES.items()}
LIMITS |= {name: (-0.3, 0.3) for name in HABITS if name.startswith("timing.")}  # more is another rhythm
LIMITS["timing.longer_gap"] = (-0.1, 0.3)  # less is a lilt that was written down as a rhythm
LIMITS |= {"range": (-1.0, 0.8), "rubato": (-1.0, 0.6), "pedal": (-1.0, 1.0)}

_SUGGESTED = 0.3  # of the full spread: a suggestion should be plausible before it is surprising


def some_pianist(seed: int) -> Habits:
    """Mild habits, as a pianist might have them. Loudness, range, rubato and pedal are left to the suggested vector."""
    names = [name for name in HABITS if "." in name and not name.endswith(".all")]
    noise = np.random.default_rng([seed, 1]).standard_normal(len(names)).clip(-2, 2)
    return {name: float(_SUGGESTED * BETWEEN_PIANISTS[name] * each) for name, each in zip(names, noise, strict=True)}
