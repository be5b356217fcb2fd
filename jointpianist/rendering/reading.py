"""One reading of a score: the model's expression for every note, worked out window by window as it is needed."""

import numpy as np
import torch

from jointpianist.model.decoding import decode
from jointpianist.model.features import Features
from jointpianist.model.live import LiveModel
from jointpianist.model.markings import DYNAMIC_CURVES
from jointpianist.model.notes import batch_notes
from jointpianist.model.vocabulary import SAMPLED, Expression
from jointpianist.model.windows import spread, taper, windows
from jointpianist.model.written import MARKINGS
from jointpianist.rendering.expression import CENTRES, UNITS

# The mean of many readings is flatter than any one of them, so its dynamics are widened again.
VELOCITY_GAIN = 1.22
DYNAMICS_GAIN = 2.5  # the model can guess most dynamics from the texture, and so makes too little of the marks
TEMPERATURES = (0.25, 0.2, 0.2)  # of the departures in velocity, tempo and length; at 1 they sound careless
OVERLAP_SHARE = 0.375
BATCH = 24  # windows
_ENCODED_TOGETHER = 4  # more would not fit a CPU's cache


class Reading:
    """It begins with a survey of the score, from which the level and the tempo of the whole are set."""

    def __init__(self, features: Features, network: LiveModel, style: np.ndarray, seed: int) -> None:
        context = features.context.copy()
        context[:, -MARKINGS:][:, DYNAMIC_CURVES] *= DYNAMICS_GAIN
        features = features._replace(context=context)
        self._features, self._network, self._style, self._seed = features, network, style, seed
        count, size = len(features.pitch), network.config.window
        self._waiting = windows(count, size, int(OVERLAP_SHARE * size))
        self._sums, self._weights = np.zeros((count, len(Expression) + SAMPLED)), np.zeros((count, 1))
        self._read(spread(self._waiting, BATCH))
        self.surveyed = self._weights[:, 0] > 0
        self._level = float(np.mean(self._sums[self.surveyed, 0] / self._weights[self.surveyed, 0]))
        self.usual = np.quantile(self.known(self.surveyed), (np.arange(64) + 0.5) / 64, axis=0)

    def known(self, notes: slice | np.ndarray) -> np.ndarray:
        """The expression of these notes from the windows read so far."""
        blended = self._sums[notes] / np.maximum(self._weights[notes], 1e-9)
        values = blended[:, : len(Expression)]
        values[:, Expression.VELOCITY] += (VELOCITY_GAIN - 1) * (values[:, Expression.VELOCITY] - self._level)
        values[:, :SAMPLED] += blended[:, len(Expression) :]
        return values * UNITS + CENTRES

    def expression(self, notes: slice) -> np.ndarray:
        while self._waiting and self._waiting[0].start < notes.stop:
            self._read(self._waiting[:BATCH])
        return self.known(notes)

    @torch.inference_mode()
    def _read(self, spans: list[slice]) -> None:
        network, size = self._network, spans[0].stop - spans[0].start
        device = network.performance_decoder.style.weight.device
        style = torch.from_numpy(self._style).to(device)[None]
        planned = []
        for first in range(0, len(spans), _ENCODED_TOGETHER):
            rows = [self._features.cut(span) for span in spans[first : first + _ENCODED_TOGETHER]]
            notes = batch_notes(rows, device=device)
            planned.append(network.performance_decoder.plan(network.score_encoder(notes), style, notes))
        plans, hidden = (torch.cat(part) for part in zip(*planned, strict=True))
        draws = [np.random.default_rng([self._seed, span.start]).standard_normal((size, SAMPLED)) for span in spans]
        departures, _ = decode(network.performance_decoder, hidden, noise=torch.from_numpy(np.stack(draws)).float())
        # Sampled in full and scaled afterwards: with less noise the decoder would drift to its own favourite.
        rows_read = torch.cat([plans, departures * departures.new_tensor(TEMPERATURES)], -1).cpu().numpy()
        weight = taper(size)[:, None]
        for span, row in zip(spans, rows_read, strict=True):
            self._sums[span] += weight * row
            self._weights[span] += weight
        self._waiting = [span for span in self._waiting if span not in spans]
