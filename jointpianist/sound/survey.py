"""A quick pass over a recording, with no model: where a piano may be playing, and how it is tuned.

A string keeps its pitch, so the fine peaks of the spectrum stay where they are. A voice's glide, and noise has none.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jointpianist.errors import JpdError
from jointpianist.sound.decoding import Recording, windows

RATE = 8000
_FRAME, _HOP = 1024, 500
_LAG = 2  # frames between the two spectra that are compared, which then hardly overlap
_BINS = slice(12, 470)  # 94 Hz to 3.7 kHz
_SMOOTHING_BINS = 15
_SILENT_POWER = 1e-9  # -90 dB, the last bit of sixteen
_FAINT = 1e-5  # beside the loudest second: more than a piano's range
_STEADY = 0.5
_STEADY_SECONDS = 2  # that running, for it to be more than a long vowel


@dataclass(frozen=True)
class Survey:
    seconds: float
    steady: np.ndarray  # for each second, whether it may hold a piano
    cents: float  # above A = 440 Hz, from -50 to 50

    def may_hold_piano(self, start_seconds: float, end_seconds: float) -> bool:
        return bool(self.steady[max(int(start_seconds) - 1, 0) : int(end_seconds) + 2].any())


def survey(recording: Recording) -> Survey:
    """Refuses silence, and sound in which no piano can be."""
    samples = 0
    rows: list[tuple[float, float, complex]] = []
    for second in windows(recording.blocks(RATE), RATE + _FRAME + (_LAG - 1) * _HOP, RATE):
        samples = RATE * len(rows) + second.shape[1]
        rows.append(measure(second))
    power, steadiness, tuning = map(np.array, zip(*rows, strict=True))
    if power.max() < _SILENT_POWER:
        raise JpdError("the recording is silent")
    heard = power > max(_FAINT * power.max(), _SILENT_POWER / 10)
    steady = heard & (steadiness > _STEADY)
    span = min(_STEADY_SECONDS, len(rows))
    lasting = sliding_window_view(steadiness * power, span).sum(1) > _STEADY * sliding_window_view(power, span).sum(1)
    if not (lasting & sliding_window_view(steady, span).any(1)).any():
        raise JpdError("no piano can be heard in it: it sounds like speech or noise")
    return Survey(samples / RATE, steady, float(np.angle(tuning[steady].sum())) * 50 / np.pi)


def measure(second: np.ndarray) -> tuple[float, float, complex]:
    """Its power; how well its peaks last, from 0 to 1; and where they lie in the semitone, as an angle."""
    padded = np.pad(second, ((0, 0), (0, max(_FRAME + _LAG * _HOP - second.shape[1], 0)))).astype(float)
    frames = sliding_window_view(padded, _FRAME, axis=1)[:, ::_HOP] * np.hanning(_FRAME)
    spectra = (np.abs(np.fft.rfft(frames)) ** 2).mean(0)[:, _BINS]  # (frames, bins)
    if not (loudness := spectra.sum(1)).any():
        return 0.0, 0.0, 0j
    levels = np.log(spectra + 1e-5 * spectra.max(1, keepdims=True) + 1e-30)
    edge = _SMOOTHING_BINS // 2
    fine = levels - sliding_window_view(np.pad(levels, ((0, 0), (edge, edge)), "edge"), _SMOOTHING_BINS, 1).mean(2)
    fine /= np.linalg.norm(fine, axis=1, keepdims=True) + 1e-9
    weights = np.sqrt(np.maximum(loudness[_LAG:], loudness[:-_LAG]))  # so that hum in a pause counts for little
    steadiness = (fine[_LAG:] * fine[:-_LAG]).sum(1) @ weights / (weights.sum() + 1e-30)
    return float(loudness.mean() * 16 / 3 / _FRAME**2), float(steadiness), _tuning(levels)


def _tuning(levels: np.ndarray) -> complex:
    """From the strongest peak of each frame, below 1 kHz: a piano's top is tuned sharp."""
    peak = levels[:, 8:116].argmax(1) + 8
    below, at, above = (levels[np.arange(len(levels)), peak + step] for step in (-1, 0, 1))
    bend = np.minimum(below - 2 * at + above, -1e-9)
    hertz = (_BINS.start + peak + np.clip((below - above) / (2 * bend), -0.5, 0.5)) * RATE / _FRAME
    return complex(np.exp(2j * np.pi * 12 * np.log2(hertz / 440)).sum())
