"""Sampling with the denoiser: a few deterministic (DDIM) steps over a whole piece."""

from typing import NamedTuple

import numpy as np
import torch

from jointpianist.model.features import Features
from jointpianist.model.live.denoiser import Condition
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.notes import batch_notes, padded
from jointpianist.model.windows import ENCODED_TOGETHER, Blend, batches, overlapping
from jointpianist.rendering.columns import DEPARTURE_UNITS, by_chord, chord_noise
from jointpianist.rendering.expression import CENTRES, UNITS

STEPS = 6
GUIDANCE = 1.1  # above 1, the result is pushed away from how anybody might play it
TEMPERATURE = 0.4  # of the noise. At 1 a reading strays as far as a pianist does, but with no reason to
FARTHEST = 4.0  # in DEPARTURE_UNITS: it was trained on no larger departures


class Planned(NamedTuple):
    """A score with the expression that is planned for it, in a style and for nobody in particular."""

    features: Features
    chord: np.ndarray
    styled: np.ndarray
    plain: np.ndarray


def denoise(planned: Planned, network: LiveModel, departures: np.ndarray, amounts: np.ndarray, seed: int) -> np.ndarray:
    """Departures from the styled plan, made of these by noising each note by its amount, from 0 to 1, and back.

    The windows' guesses are faded into each other at every step, so that they never come to disagree.
    """
    angles, offset = np.pi / 2 * amounts[:, None], (planned.styled - planned.plain) / DEPARTURE_UNITS
    noise = TEMPERATURE * chord_noise(planned.chord, np.random.default_rng(seed))
    noisy = np.cos(angles) * departures / DEPARTURE_UNITS + np.sin(angles) * noise
    for step in range(STEPS, 0, -1):
        now, then = angles * step / STEPS, angles * (step - 1) / STEPS
        told = _guess(planned, network, noisy, now, styled=True)
        untold = _guess(planned, network, noisy + np.cos(now) * offset, now, styled=False) - offset
        clean = by_chord(untold + GUIDANCE * (told - untold), planned.chord)
        noisy = np.cos(then) * clean + np.sin(then) * (noisy - np.cos(now) * clean) / np.maximum(np.sin(now), 1e-6)
    return np.where(angles > 0, noisy * DEPARTURE_UNITS, departures)


@torch.inference_mode()
def _guess(planned: Planned, network: LiveModel, noisy: np.ndarray, angles: np.ndarray, *, styled: bool) -> np.ndarray:
    """Of the departures without their noise."""
    assert network.denoiser
    spans, rows = overlapping(len(noisy), network.config.window), []
    plan, device = (
        ((planned.styled if styled else planned.plain) - CENTRES) / UNITS,
        network.denoiser.head.weight.device,
    )
    for group in batches(spans, ENCODED_TOGETHER):
        notes = batch_notes([planned.features.cut(span) for span in group], device=device)
        size, chords = notes.pitch.shape[1], [planned.chord[span] - planned.chord[span.start] for span in group]
        x, angle, expression = (
            padded([table[span] for span in group], size).float().to(device) for table in (noisy, angles[:, 0], plan)
        )
        condition = Condition(notes, padded(chords, size).to(device), expression, x.new_full((len(group),), styled))
        rows += list(network.denoiser(x, angle, condition).cpu().numpy())
    return np.cos(angles) * noisy - np.sin(angles) * Blend.of(spans, rows)
