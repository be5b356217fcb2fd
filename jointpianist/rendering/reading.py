"""One reading of a score: the model's expression for every note, worked out window by window as it is needed."""

from collections.abc import Sequence

import numpy as np
import torch

from jointpianist.model.decoding import decode
from jointpianist.model.features import Features
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.vocabulary import SAMPLED, Expression
from jointpianist.model.markings import DYNAMIC_CURVES
from jointpianist.model.notes import batch_notes, padded
from jointpianist.model.windows import ENCODED_TOGETHER, Blend, batches, overlapping, spread
from jointpianist.model.written import MARKINGS
from jointpianist.rendering.columns import by_chord
from jointpianist.rendering.denoising import Planned, denoise
from jointpianist.rendering.expression import CENTRES, UNITS
from jointpianist.rendering.manner.habits import Overlay

# The mean of many readings is flatter than any one of them, so its dynamics are widened again.
VELOCITY_GAIN = 1.22
RUBATO_GAIN = 1.5  # and its tempo, which is smoothed the most
DYNAMICS_GAIN = 2.5  # the model can guess most dynamics from the texture, and so makes too little of the marks
TEMPERATURES = (0.25, 0.2, 0.2)  # of the departures in velocity, tempo and length; at 1 they sound careless
BATCH = 24  # windows of one score


@torch.inference_mode()
def plan(features: Features, network: LiveModel, style: np.ndarray) -> np.ndarray:
    """The expression that readings in this style have on average."""
    spans, rows = overlapping(len(features.pitch), network.config.window), []
    decoder = network.performance_decoder
    for group in batches(spans, ENCODED_TOGETHER):
        notes = batch_notes([features.cut(span) for span in group], device=decoder.style.weight.device)
        styles = torch.from_numpy(style).to(notes.pitch.device).expand(len(group), -1)
        rows += list(decoder.plan(network.score_encoder(notes), styles, notes)[0].cpu().numpy())
    values = Blend.of(spans, rows) * UNITS + CENTRES
    return _widened(values, values.mean(0))


def _widened(values: np.ndarray, means: np.ndarray) -> np.ndarray:
    gains = np.ones(len(Expression))
    gains[[Expression.VELOCITY, Expression.TEMPO]] = VELOCITY_GAIN, RUBATO_GAIN
    return means + gains * (values - means)


class Reading:
    """It begins with `survey`, a spread of its windows from which the level and the tempo of the whole are set."""

    def __init__(self, features: Features, network: LiveModel, style: np.ndarray, overlay: Overlay, seed: int) -> None:
        context = features.context.copy()
        context[:, -MARKINGS:][:, DYNAMIC_CURVES] *= DYNAMICS_GAIN
        self._features, self._network, self._style = features._replace(context=context), network, style
        self._seed, self._waiting = seed, overlapping(len(features.pitch), network.config.window)
        self._blend = Blend(len(features.pitch), len(Expression) + SAMPLED)
        self.surveyed, self._overlay, self._means = self._blend.covered, overlay, CENTRES
        self._denoised: np.ndarray | None = None  # departures, in place of the decoder's
        self.usual = np.zeros((0, len(Expression)))  # quantiles of the expression in the survey

    @staticmethod
    def survey(readings: Sequence["Reading"]) -> None:
        """Begin these readings by one model, in one batch. Each comes out as it would alone."""
        Reading._read([(reading, span) for reading in readings for span in spread(reading._waiting, BATCH)])
        for reading in readings:
            reading.surveyed = reading._blend.covered
            reading._means = reading._blend.means(reading.surveyed)[:, : len(Expression)].mean(0) * UNITS + CENTRES
            reading._take_stock()

    def planned(self, chord: np.ndarray) -> Planned:
        """The whole score with no departures. Any that follow are the denoiser's."""
        self._denoised = np.zeros((len(chord), len(Expression)))
        styled, plain = self.expression(slice(0, len(chord))), plan(self._features, self._network, 0 * self._style)
        return Planned(self._features, chord, by_chord(styled, chord), by_chord(plain, chord))

    def sample_by_denoising(self, chord: np.ndarray) -> None:
        planned = self.planned(chord)
        self._denoised = denoise(planned, self._network, 0 * planned.styled, np.ones(len(chord)), self._seed)
        self._take_stock()

    def _take_stock(self) -> None:
        self.usual = np.quantile(self.known(self.surveyed), (np.arange(64) + 0.5) / 64, axis=0)

    def known(self, notes: slice | np.ndarray) -> np.ndarray:
        """The expression of these notes from the windows read so far."""
        blended = self._blend.means(notes)
        values = _widened(blended[:, : len(Expression)] * UNITS + CENTRES, self._means)
        if self._denoised is None:
            values[:, :SAMPLED] += blended[:, len(Expression) :] * UNITS[:SAMPLED]
        else:
            values += self._denoised[notes]
        return self._overlay.applied(values, notes, self._means)

    def expression(self, notes: slice) -> np.ndarray:
        while self._waiting and self._waiting[0].start < notes.stop:
            self._read([(self, span) for span in self._waiting[:BATCH]])
        return self.known(notes)

    @staticmethod
    @torch.inference_mode()
    def _read(windows: Sequence[tuple["Reading", slice]]) -> None:
        network, size = windows[0][0]._network, max(span.stop - span.start for _, span in windows)
        decoder = network.performance_decoder
        device, planned = decoder.style.weight.device, []
        for group in batches(windows, ENCODED_TOGETHER):
            notes = batch_notes([reading._features.cut(span) for reading, span in group], size, device)
            styles = torch.from_numpy(np.stack([reading._style for reading, _ in group])).to(device)
            planned.append(decoder.plan(network.score_encoder(notes), styles, notes))
        plans, hidden = (torch.cat(part) for part in zip(*planned, strict=True))
        departures, _ = decode(decoder, hidden, noise=padded([reading._noise(span) for reading, span in windows], size))
        # Sampled in full and scaled afterwards: with less noise the decoder would drift to its own favourite.
        rows = torch.cat([plans, departures * departures.new_tensor(TEMPERATURES)], -1).cpu().numpy()
        for (reading, span), row in zip(windows, rows, strict=True):
            reading._blend.add(span, row[: span.stop - span.start])
            reading._waiting.remove(span)

    def _noise(self, span: slice) -> np.ndarray:
        random = np.random.default_rng([self._seed, span.start])
        return random.standard_normal((span.stop - span.start, SAMPLED)).astype(np.float32)
