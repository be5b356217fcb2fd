"""Run the counter over a rhythm, to learn how well bars of each length fit it and where they begin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from jointpianist.model.live.counter import CHORDS
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.pulse import Pulse, against_bars, pulse_of
from jointpianist.model.windows import Blend, windows

_OVERLAP = 24  # chords


class Stretch(NamedTuple):
    """As much as the counter hears at a time."""

    presses: slice
    chord: np.ndarray  # of each of them
    pulse: Pulse
    opening: bool


def stretches(presses: np.ndarray, ticks: np.ndarray, lower: np.ndarray, part: slice, opening: bool) -> list[Stretch]:
    """Those that cover a part of a take. `ticks` is its rough rhythm, and `lower` marks the left hand."""
    first = part.start + np.unique(ticks[part], return_index=True)[1]
    edges, found = [*first.tolist(), part.stop], []
    for chords in windows(len(first), CHORDS, _OVERLAP):
        span = slice(edges[chords.start], edges[chords.stop])
        pulse = pulse_of(presses[span], ticks[span], lower[span])
        found.append(Stretch(span, np.searchsorted(pulse.ticks, ticks[span]), pulse, opening and not chords.start))
    return found


def verdicts(stretch: Stretch, lengths: np.ndarray, network: LiveModel) -> np.ndarray:
    """Logits as [bar lengths, the counter's metres]."""
    return _counted(stretch, lengths, network)[0]


def phases(heard: Sequence[Stretch], lengths: Sequence[float], network: LiveModel) -> np.ndarray:
    """Each key press's log odds for its place in the bar, given each stretch's bar length in ticks."""
    rows = [
        _counted(stretch, np.array([length]), network)[1][0, stretch.chord]
        for stretch, length in zip(heard, lengths, strict=True)
    ]
    logits = Blend.of([stretch.presses for stretch in heard], rows)
    return torch.from_numpy(logits).log_softmax(-1).numpy()


@torch.inference_mode()
def _counted(stretch: Stretch, lengths: np.ndarray, network: LiveModel) -> tuple[np.ndarray, np.ndarray]:
    features, clock = against_bars(stretch.pulse, lengths, stretch.opening)
    inputs, device = (
        (features, clock.astype(np.float32), np.ones(clock.shape, bool)),
        network.counter.place.weight.device,
    )
    verdict, place = network.counter(*(torch.from_numpy(rows).to(device) for rows in inputs))
    return verdict.cpu().numpy(), place.cpu().numpy()
