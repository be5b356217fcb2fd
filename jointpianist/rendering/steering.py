"""Turn a performance louder, freer or drier than its style."""

from dataclasses import dataclass, fields

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.live.vocabulary import Expression
from jointpianist.rendering.manner.habits import Habits, more_pedal, pedal_share

_LOUDNESS_STEPS = BALANCE_STEPS = 20  # of MIDI velocity
SINGING_STEPS = 16
_SOFTEST, _LOUDEST = 14, 126  # on most instruments a softer note is silent
_PEDAL_CONTRAST = 2.0


@dataclass(frozen=True, kw_only=True)
class Steering:
    """Each runs from -1 to 1, and 0 leaves the style as it is. `pedal=-1` means no pedal.

    `balance` brings out the left hand below 0, and the right above. `singing`, `crisp` and `steady` are its character.
    """

    loudness: float = 0.0
    range: float = 0.0
    rubato: float = 0.0
    legato: float = 0.0
    pedal: float = 0.0
    balance: float = 0.0
    singing: float = 0.0
    crisp: float = 0.0
    steady: float = 0.0

    @property
    def freedom(self) -> float:
        """The factor on departures from strict time."""
        return (1 + 0.95 * self.rubato) * (1 - 0.85 * self.steady)

    def __post_init__(self) -> None:
        for field in fields(self):
            if not -1 <= (value := getattr(self, field.name)) <= 1:
                raise JpdError(f"{field.name} must be between -1 and 1, not {value}")


def balanced(habits: Habits, steering: Steering) -> Habits:
    more = {"velocity.left": -BALANCE_STEPS * steering.balance, "velocity.top": SINGING_STEPS * steering.singing}
    return {**habits, **{name: habits.get(name, 0.0) + steps for name, steps in more.items()}}


def steered(values: np.ndarray, steering: Steering, usual: np.ndarray) -> np.ndarray:
    """Each control changes its own columns and no others. `usual` has rising quantiles of each over the whole score."""
    values, mean_velocity = values.copy(), usual[:, Expression.VELOCITY].mean()
    gain = 2 ** (0.8 * steering.range)
    swing = (values[:, Expression.VELOCITY] - mean_velocity) * gain
    level = mean_velocity + _LOUDNESS_STEPS * steering.loudness
    values[:, Expression.VELOCITY] = _playable(level, swing, float(usual[:, Expression.VELOCITY].std() * gain))
    values[:, [Expression.TEMPO, Expression.TIMING]] *= steering.freedom
    values[:, Expression.LEAD] *= (1 + 0.95 * steering.rubato) * (1 - 0.8 * steering.crisp)
    values[:, Expression.LENGTH] += 0.6 * steering.legato - 0.5 * steering.crisp
    pedal = steering.pedal - 0.6 * max(steering.crisp, 0) * (1 + steering.pedal)  # which would cover a crisp touch
    for column in (Expression.PEDAL_AT_ONSET, Expression.PEDAL_AFTER):
        values[:, column] = _pedal_depth(values[:, column], usual[:, column], pedal)
    return values


def _pedal_depth(mean_depth: np.ndarray, usual: np.ndarray, more: float) -> np.ndarray:
    """The pedal is down for its share of the time, where that is likeliest."""
    share = more_pedal(pedal_share(usual.mean()), more)
    rank = np.interp(mean_depth, usual, np.linspace(0, 1, len(usual)))
    return np.clip(0.5 + _PEDAL_CONTRAST * (rank - 1 + share), 0, 1) * min(1, 10 * share)


def _playable(level: float, swing: np.ndarray, spread: float) -> np.ndarray:
    """Dynamics that would leave the keyboard's range are narrowed on that side, so that no velocities pile up."""
    level = float(np.clip(level, 8, 120))
    room = np.where(swing > 0, _LOUDEST - level, level - min(_SOFTEST, level / 4))
    swing = swing / np.maximum(1.8 * spread / room, 1)
    return level + swing / (1 + (swing / room) ** 6) ** (1 / 6)
