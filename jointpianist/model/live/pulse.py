"""What the counter sees: chords whose rhythm is roughly known, set against a bar of some length.

Nothing here depends on the scale of the note values or on the key.
"""

from typing import NamedTuple

import numpy as np

from jointpianist.model.features import moving_mean, shifted

_LAGS = np.array([1, -1, 2, -2, 1 / 2, -1 / 2, 1 / 3, -1 / 3, 1 / 4, 4])  # in bars
_SPANS = np.array([1, 1 / 2, 1 / 3])  # of a bar, over which a harmony may last
_CYCLES = np.array([1, 2, 3, 4, 1 / 2, 1 / 4])  # a bar
_MAJOR = np.array([3, 0, 1.6, 0, 2.2, 1.5, 0.1, 2.6, 0.3, 1.6, 0.1, 1.4])  # how often a key uses each pitch class
_KEYS = np.stack([np.roll(_MAJOR, tonic) for tonic in range(12)])
OWN, AGAINST_BAR = 64, 6 * len(_LAGS) + 5 * len(_SPANS) + 2 * len(_CYCLES) + 7 * 3


class Pulse(NamedTuple):
    """One row a chord."""

    ticks: np.ndarray  # rising
    seconds: np.ndarray
    own: np.ndarray  # what can be said of it with no bar in mind
    classes: np.ndarray  # the weight of each pitch class
    low: np.ndarray
    high: np.ndarray
    reach: np.ndarray  # ticks until the next chord, and until the next in the upper and in the lower hand; 0 if silent

    def cut(self, chords: slice) -> "Pulse":
        return Pulse(*(column[chords] for column in self))

    @property
    def tick_seconds(self) -> float:
        """At the prevailing tempo, which pauses do not change."""
        apart = max(len(self.ticks) // 16, 1)
        took, written = self.seconds[apart:] - self.seconds[:-apart], self.ticks[apart:] - self.ticks[:-apart]
        return max(float(np.median(took / written)), 1e-4) if len(took) else 0.01


def pulse_of(presses: np.ndarray, ticks: np.ndarray, lower: np.ndarray) -> Pulse:
    """For key presses with their rising `ticks`, and whether each is the left hand's."""
    places, first, chord = np.unique(ticks, return_index=True, return_inverse=True)
    pitch, velocity, seconds = presses["pitch"].astype(int), presses["velocity"], presses["onset_seconds"][first]
    held = np.clip(presses["release_seconds"] - presses["onset_seconds"], 0.03, 4)
    low, high = np.minimum.reduceat(pitch, first), np.maximum.reduceat(pitch, first)
    classes = np.bincount(12 * chord + pitch % 12, np.sqrt(held + 0.1), 12 * len(places)).reshape(-1, 12)
    tonic = int(np.argmax(_KEYS @ np.sqrt(classes.sum(0))))
    gaps = np.diff(places, append=places[-1] + (2 * (places[-1] - places[-2]) if len(places) > 1 else 48))
    took = np.log2(np.maximum(np.diff(seconds, append=seconds[-1] + held[first[-1] :].max()), 0.03))
    after = np.log2(gaps)
    lingers = np.clip(took - after - moving_mean(took - after, 6, 6), -1.5, 1.5)
    loudest = np.maximum.reduceat(velocity, first).astype(float)
    hands, reach = [], [gaps]
    for hand in (~lower, lower):
        count, longest = np.bincount(chord, hand), np.maximum.reduceat(held * hand, first)
        plays = count > 0
        hands += [plays, np.log2(1 + count), plays * np.log2(longest + 0.01) / 2]
        hands.append(plays * (np.log2(longest + 0.01) - took) / 2)
        reach.append(np.zeros(len(places)))
        reach[-1][plays] = np.diff(places[plays], append=places[-1] + gaps[-1])
    degrees = np.roll(classes, -tonic, 1)
    own = [
        *hands,
        (low - 52) / 14,
        (high - 70) / 14,
        (low - moving_mean(low, 6, 6)) / 10,
        (high - moving_mean(high, 6, 6)) / 8,
        *(np.tanh((line - shifted(line, by)) / 4) for line in (low, high) for by in (1, -1)),
        high == shifted(high, 1),
        (took + 2) / 2,
        after - shifted(after, 1),
        after - moving_mean(after, 8, 8),
        2 * lingers,
        2 * shifted(lingers, 1),
        (loudest - moving_mean(loudest, 4, 4)) / 14,
        *(1 - 2 * _alike(moving_mean(classes, count, -1), moving_mean(classes, 0, count - 1)) for count in (1, 2, 4)),
        np.arange(len(places)) == 0,
        np.arange(len(places)) == len(places) - 1,
        degrees / degrees.max(1, keepdims=True),
        ((low - tonic) % 12)[:, None] == np.arange(12),
        ((high - tonic) % 12)[:, None] == np.arange(12),
    ]
    return Pulse(places, seconds, np.column_stack(own).astype(np.float32), classes, low, high, np.column_stack(reach))


def against_bars(pulse: Pulse, lengths: np.ndarray, opening: bool) -> tuple[np.ndarray, np.ndarray]:
    """Features as [bar lengths, chords, OWN + AGAINST_BAR], and each chord's time in those bars.

    `lengths` are in ticks. An `opening` is where the pianist began, which is seldom in the middle of a bar.
    """
    ticks, bar = pulse.ticks.astype(float), np.asarray(lengths, float)[:, None, None]
    shape, clock = (len(bar), len(ticks), -1), (ticks - ticks[0])[:, None] / bar
    wanted = ticks[:, None] + bar * _LAGS
    other = np.minimum(np.searchsorted(ticks, wanted - 0.6), len(ticks) - 1)
    met, inside = np.abs(ticks[other] - wanted) < 0.6, (wanted > ticks[0] - 1) & (wanted < ticks[-1] + 1)
    steps = np.sign(pulse.high - shifted(pulse.high, 1)), np.sign(pulse.low - shifted(pulse.low, 1))
    rhythm = pulse.reach @ [1, 1e4, 1e8]
    echoes = [met * (line[other] == line[:, None]) for line in (rhythm, pulse.high, pulse.low, 3 * steps[0] + steps[1])]
    sums = np.vstack([np.zeros(12), np.cumsum(pulse.classes, 0)])
    here = np.arange(len(ticks))[:, None]
    since, until = (np.searchsorted(ticks, ticks[:, None] + side * bar * _SPANS - 0.6) for side in (-1, 1))
    until = np.maximum(until, here + 1)
    past, coming = sums[here] - sums[since], sums[until] - sums[here]
    unit = coming[:, :, 1] / np.linalg.norm(coming[:, :, 1], axis=-1, keepdims=True)
    harmonies = met * (unit[np.arange(len(bar))[:, None, None], other] * unit[:, :, None]).sum(-1)
    below = np.cumsum(np.append(np.zeros((len(ticks), 1)), pulse.low <= pulse.low[:, None], 1), 1)
    spans = [
        1 - 2 * _alike(past, coming),
        _purity(past),
        _purity(coming),
        below[here, until] - below[here, here] == 1,  # its bass is the lowest note of the span
        below[here, here] - below[here, since] == 0,
    ]
    waves = 2 * np.pi * clock * _CYCLES
    sizes = np.dstack(
        [
            np.log2(np.maximum(pulse.reach, 0.5) / bar) + 2,
            np.log2(shifted(pulse.reach[:, :1], 1) / bar) + 2,
            np.broadcast_to(np.log2(bar * pulse.tick_seconds) - 1, clock.shape),
            np.broadcast_to(np.log2(bar * len(ticks) / (np.ptp(ticks) + 1)) - 3, clock.shape),
            np.log2(clock + 0.25) - 1,
        ]
    )
    known = np.column_stack([pulse.reach > 0, np.ones((len(ticks), 3)), np.full(len(ticks), opening)])
    columns = [
        np.broadcast_to(pulse.own, (len(bar), *pulse.own.shape)),
        met - 1.0 * (inside & ~met),
        *echoes,
        harmonies,
        *spans,
        opening * np.cos(waves),
        opening * np.sin(waves),
        *(known * wave for wave in (sizes.clip(-6, 6) / 2, np.cos(2 * np.pi * sizes) / 2, np.sin(np.pi * sizes) / 2)),
    ]
    return np.concatenate([part.reshape(shape) for part in columns], -1, dtype=np.float32), clock[..., 0]


def _alike(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one * other).sum(-1) / np.sqrt((one * one).sum(-1) * (other * other).sum(-1) + 1e-6)


def _purity(classes: np.ndarray) -> np.ndarray:
    """Higher where few pitch classes hold most of the weight, as under one harmony."""
    return 4 * np.sqrt((classes * classes).sum(-1)) / (classes.sum(-1) + 1e-6) - 2
