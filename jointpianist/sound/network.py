"""transkun's pretrained network (Yan and Duan, 2024), run on one window of sound.

Its backbone and weights are used as installed. Its own driver is not: that imports torchaudio, which does not load
beside a CPU torch, and holds every key's scores in memory at once.
"""

import json
import math
from collections.abc import Callable
from concurrent.futures import Executor
from importlib.resources import files
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from transkun.LayersTransformer import Backbone
from transkun.Util import Spectrum

from jointpianist.music.performance import SOFT, SUSTAIN

RATE, HOP = 44100, 1024  # of the samples, and of the frames in them
TRACKS = (-SUSTAIN, -SOFT, *range(21, 109))  # as the network numbers the pedals and the keys
SPAN = np.dtype([("onset", "f8"), ("release", "f8"), ("velocity", "f8")])  # times in frames

_FFT = 4096
_FLOOR = 1e-5  # of the mel bands' power
_STRIP_TOKENS = 800  # a strip's activations stay in the processor's cache
_SPECTRA_AT_ONCE = 32


class Network:
    """`pool` shares out the work, and `tick` is called after each of the window's `steps`."""

    def __init__(self, pool: Executor, tick: Callable[[], object]) -> None:
        folder = files("transkun") / "pretrained"
        shape = json.loads((folder / "2.0.conf").read_text())["Model"]["config"]
        with (folder / "2.0.pt").open("rb") as file:
            self._weights = torch.load(file, "cpu", weights_only=True)["state_dict"]
        self._pool = pool
        self._spectrum = self._load(
            "framewiseFeatureExtractor.spectrogramExtractor.", Spectrum(_FFT, shape["nExtraWins"])
        )
        sizes = {name: shape[name] for name in ("baseSize", "posEmbedInitGamma", "nHead", "hiddenFactor", "nLayers")}
        backbone = Backbone(
            shape["nExtraWins"] + 1,
            expansionFactor=shape["scoringExpansionFactor"],
            useGradientCheckpoint=False,
            **sizes,
        )
        self._backbone = self._load("backbone.", backbone)
        backbone.encoderLayers = nn.ModuleList(_InStrips(layer, pool, tick) for layer in backbone.encoderLayers)
        self.steps = len(backbone.encoderLayers)

    def spans(self, samples: np.ndarray) -> list[np.ndarray]:
        """For each of the tracks, when it is down in these (2, samples). Their level makes no difference."""
        sound = torch.from_numpy((samples - samples.mean()) / (samples.std(dtype=float) + 1e-20)).float()
        frames = functional.pad(sound, (_FFT // 2, _FFT // 2)).unfold(1, _FFT, HOP)
        bands = torch.cat(list(self._pool.map(self._bands, frames.split(_SPECTRA_AT_ONCE, 1))))
        features = self._backbone(bands[None], torch.tensor(TRACKS))[0]  # (tracks, frames, width)
        return list(self._pool.map(self._decode, features))

    def _load(self, prefix: str, module: nn.Module) -> nn.Module:
        own = {name.removeprefix(prefix): value for name, value in self._weights.items() if name.startswith(prefix)}
        module.load_state_dict(own, assign=True)
        return module.eval().requires_grad_(False)

    def _bands(self, frames: Tensor) -> Tensor:
        """(frames, mel bands, window shapes)"""
        spectra = self._spectrum(frames).mT
        power = (spectra.real.square() + spectra.imag.square()).mean(0)
        mel = power @ self._weights["framewiseFeatureExtractor.freq2mels"]
        return (torch.log1p(mel / _FLOOR) / -math.log(_FLOOR)).mT

    def _decode(self, features: Tensor) -> np.ndarray:
        count, width = features.shape
        ends, starts, brief = self._linear("scorer.map.0", features.contiguous()).split([width, width, 1], 1)
        gains = (starts @ ends.T).triu_(1)  # (first frame, last frame), for each frame that the span lasts
        gains.diagonal().copy_(brief[:, 0])
        first, last = best_spans(gains.numpy(), width**-0.5).T
        both = torch.cat([features[first], features[last], features[first] * features[last]], 1)
        odds = self._head("refinedOFPredictor", both)[:, :2]
        within = (torch.distributions.ContinuousBernoulli(logits=odds).mean - 0.5 if len(odds) else odds).numpy()
        spans = np.zeros(len(first), SPAN)
        spans["onset"], spans["release"] = first + within[:, 0], np.minimum(last + within[:, 1], count)
        spans["velocity"] = (self._head("velocityPredictor", both).softmax(1) @ torch.arange(128.0)).numpy()
        return spans

    def _head(self, name: str, features: Tensor) -> Tensor:
        return self._linear(f"{name}.3", functional.gelu(self._linear(f"{name}.0", features)))

    def _linear(self, name: str, features: Tensor) -> Tensor:
        return functional.linear(features, self._weights[f"{name}.weight"], self._weights[f"{name}.bias"])


def best_spans(gains: np.ndarray, scale: float) -> np.ndarray:
    """Rows of a first and a last frame: the spans that gain most together, where one may begin as another ends.

    A span gains its entry, times `scale` and its length. One within a frame, on the diagonal, gains just its entry.
    """
    count = len(gains)
    best, choice = np.zeros(count + 1), {}  # the most that can be gained from each frame on
    for first in np.flatnonzero(gains.max(1) > 0)[::-1].tolist():  # few frames begin anything worth having
        totals = gains[first, first:] * scale * np.arange(count - first) + best[first:count]
        totals[0] = gains[first, first] + best[first + 1]
        if totals[length := int(totals.argmax())] > best[first + 1]:
            best[: first + 1], choice[first] = totals[length], first + length
    spans, free = [], 0
    for first in sorted(choice):
        if first >= free:
            spans.append((first, free := choice[first]))
    return np.array(spans, int).reshape(-1, 2)


class _InStrips(nn.Module):
    """One of the backbone's layers, which attends along frequency and then along time, a few rows at a time.

    The sums are the same. Small strips use the fused attention, need little memory, and can go to several cores.
    """

    def __init__(self, layer: Any, pool: Executor, tick: Callable[[], object]) -> None:
        super().__init__()
        self._layer, self._pool, self._tick = layer, pool, tick

    def forward(self, grid: Tensor) -> Tensor:
        layer, given = self._layer, grid[0]  # (times, frequencies and tracks, width)
        across = self._along_rows(layer.mhaBlockF, layer.fnnBlockF, given, given)
        along = self._along_rows(layer.mhaBlockT, layer.fnnBlockT, across.transpose(0, 1), given.transpose(0, 1))
        self._tick()
        return along.transpose(0, 1)[None]

    def _along_rows(self, attend: Callable, feed: Callable, rows: Tensor, memory: Tensor) -> Tensor:
        def work(strip: Tensor, seen: Tensor) -> Tensor:
            return feed(attend(strip.contiguous(), seen.contiguous()))

        step = max(_STRIP_TOKENS // rows.shape[1], 1)
        return torch.cat(list(self._pool.map(work, rows.split(step), memory.split(step))))
