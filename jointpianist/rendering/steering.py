"""Turn a performance louder, freer or drier than its style."""

from dataclasses import dataclass, fields

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.vocabulary import Expression

_LOUDNESS_STEPS = 20  # of MIDI velocity
_PEDAL_CONTRAST = 1.7  # the model gives a mean depth, and a foot is mostly up or down


@dataclass(frozen=True, kw_only=True)
class Steering:
    """Each runs from -1 to 1, and 0 leaves the style as it is. `pedal=-1` means no pedal."""

    loudness: float = 0.0
    range: float = 0.0
    rubato: float = 0.0
    legato: float = 0.0
    pedal: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not -1 <= (value := getattr(self, field.name)) <= 1:
                raise JpdError(f"{field.name} must be between -1 and 1, not {value}")


def steered(values: np.ndarray, steering: Steering, mean_velocity: float) -> np.ndarray:
    """Each control changes its own columns of the expression and no others."""
    values = values.copy()
    swing = (values[:, Expression.VELOCITY] - mean_velocity) * 2 ** (0.8 * steering.range)
    values[:, Expression.VELOCITY] = _playable(mean_velocity + swing + _LOUDNESS_STEPS * steering.loudness)
    values[:, [Expression.TEMPO, Expression.TIMING, Expression.LEAD]] *= 1 + 0.95 * steering.rubato
    values[:, Expression.LENGTH] += 0.6 * steering.legato
    depths = values[:, Expression.PEDAL_AT_ONSET : Expression.PEDAL_CHANGE]
    depths[:] = np.clip(0.5 + _PEDAL_CONTRAST * (depths.clip(0, 1) - 0.5 + 0.6 * steering.pedal), 0, 1)
    depths *= min(1, 4 * (1 + steering.pedal))
    return values


def _playable(velocity: np.ndarray) -> np.ndarray:
    """Ease into the softest velocity that sounds on most instruments, and into the loudest."""
    return 14 + 4 * np.logaddexp(0, (velocity - 14) / 4) - 4 * np.logaddexp(0, (velocity - 122) / 4)
