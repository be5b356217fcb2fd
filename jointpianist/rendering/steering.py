"""Turn a performance louder, freer or drier than its style."""

from dataclasses import dataclass, fields

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.live.vocabulary import Expression

_LOUDNESS_STEPS = 20  # of MIDI velocity
_PEDAL_CONTRAST = 2.0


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


def steered(values: np.ndarray, steering: Steering, usual: np.ndarray) -> np.ndarray:
    """Each control changes its own columns and no others. `usual` has rising quantiles of each over the whole score."""
    values, mean_velocity = values.copy(), usual[:, Expression.VELOCITY].mean()
    swing = (values[:, Expression.VELOCITY] - mean_velocity) * 2 ** (0.8 * steering.range)
    values[:, Expression.VELOCITY] = _playable(mean_velocity + swing + _LOUDNESS_STEPS * steering.loudness)
    values[:, [Expression.TEMPO, Expression.TIMING, Expression.LEAD]] *= 1 + 0.95 * steering.rubato
    values[:, Expression.LENGTH] += 0.6 * steering.legato
    for column in (Expression.PEDAL_AT_ONSET, Expression.PEDAL_AFTER):
        values[:, column] = _pedal_depth(values[:, column], usual[:, column], steering.pedal)
    return values


def _pedal_depth(mean_depth: np.ndarray, usual: np.ndarray, more: float) -> np.ndarray:
    """The model gives a mean depth, but a foot is mostly up or down: down that much of the time, where likeliest."""
    share = float(np.clip(1.3 * usual.mean() - 0.08, 0, 1))
    share += more * (1 - share if more > 0 else share)
    rank = np.interp(mean_depth, usual, np.linspace(0, 1, len(usual)))
    return np.clip(0.5 + _PEDAL_CONTRAST * (rank - 1 + share), 0, 1) * min(1, 10 * share)


def _playable(velocity: np.ndarray) -> np.ndarray:
    """Ease into the softest velocity that sounds on most instruments, and into the loudest."""
    return 14 + 4 * np.logaddexp(0, (velocity - 14) / 4) - 4 * np.logaddexp(0, (velocity - 122) / 4)
