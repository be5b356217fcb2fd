"""Transformer parts that every module is built from: RoPE, pre-norm, SwiGLU."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple, cast

import torch
from torch import Tensor, nn
from torch.nn import functional

from jointpianist.model.config import ModelConfig

Rotation = tuple[Tensor, Tensor]  # cosines and sines, each [batch or 1, 1, notes, head width / 2]


class LayerCache(NamedTuple):
    """One decoder layer's keys and values, each [batch, heads, steps, head width], allocated once."""

    keys: Tensor
    values: Tensor


class Heard(NamedTuple):
    """The content as one layer's cross-attention reads it."""

    keys: Tensor  # [batch, heads, notes, head width]
    values: Tensor
    mask: Tensor | None  # [batch, 1, 1, notes]; false for padding


def rotation(index: Tensor, head_width: int, clock: Tensor | None = None) -> Rotation:
    """RoPE angles for places `index` [notes].

    With a `clock` [batch, notes], half of them turn with musical time instead: a bar keeps its length there
    however many notes it holds.
    """
    pairs = head_width // 2 if clock is None else head_width // 4
    speeds = 400.0 ** -(torch.arange(pairs, device=index.device) / pairs)
    angles = index[None, :, None] * speeds
    if clock is not None:
        timed = clock[..., None].float() * speeds * (torch.pi / 2)
        angles = torch.cat([angles.expand_as(timed), timed], -1)
    return angles.cos()[:, None], angles.sin()[:, None]


def rotate(x: Tensor, turn: Rotation) -> Tensor:
    cos, sin = turn
    a, b = x.chunk(2, -1)
    return torch.cat([a * cos - b * sin, a * sin + b * cos], -1).to(x.dtype)


def attend(query: Tensor, key: Tensor, value: Tensor, mask: Tensor | None, causal: bool) -> Tensor:
    if not (query.requires_grad and query.is_cpu and query.dtype == torch.bfloat16):
        return functional.scaled_dot_product_attention(query, key, value, mask, is_causal=causal)
    # The fused kernel's bfloat16 backward pass on a CPU costs more than all the rest of a layer.
    scores = (query * query.shape[-1] ** -0.5) @ key.mT
    if causal:
        mask = torch.ones(scores.shape[-2:], dtype=torch.bool).tril()
    return (scores if mask is None else scores.masked_fill(~mask, -1e4)).softmax(-1) @ value


class SelfAttention(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.heads = config.heads
        self.norm = nn.LayerNorm(config.width)
        self.project = nn.Linear(config.width, 3 * config.width, bias=False)
        self.out = nn.Linear(config.width, config.width, bias=False)

    def forward(
        self, x: Tensor, turn: Rotation, mask: Tensor | None, causal: bool = False, cache: LayerCache | None = None
    ) -> Tensor:
        query, key, value = self.project(self.norm(x)).unflatten(-1, (3, self.heads, -1)).permute(2, 0, 3, 1, 4)
        query, key = rotate(query, turn), rotate(key, turn)
        if cache is not None:
            cache.keys[:, :, : x.shape[1]], cache.values[:, :, : x.shape[1]] = key, value
        return self.out(attend(query, key, value, mask, causal).transpose(1, 2).flatten(2))


class CrossAttention(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.heads = config.heads
        self.norm = nn.LayerNorm(config.width)
        self.query = nn.Linear(config.width, config.width, bias=False)
        self.project = nn.Linear(config.width, 2 * config.width, bias=False)
        self.out = nn.Linear(config.width, config.width, bias=False)

    def hear(self, content: Tensor, present: Tensor | None) -> Heard:
        key, value = self.project(content).unflatten(-1, (2, self.heads, -1)).permute(2, 0, 3, 1, 4)
        turn = rotation(torch.arange(content.shape[1], device=content.device), key.shape[-1])
        return Heard(rotate(key, turn), value, None if present is None else present[:, None, None])

    def forward(self, x: Tensor, turn: Rotation, heard: Heard) -> Tensor:
        query = rotate(self.query(self.norm(x)).unflatten(-1, (self.heads, -1)).transpose(1, 2), turn)
        return self.out(attend(query, *heard, False).transpose(1, 2).flatten(2))


class SwiGLU(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(config.width)
        self.project = nn.Linear(config.width, 2 * config.feed_forward, bias=False)
        self.out = nn.Linear(config.feed_forward, config.width, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        gate, value = self.project(self.norm(x)).chunk(2, -1)
        return self.out(functional.silu(gate) * value)


class Neighbours(nn.Module):
    """A depthwise convolution over notes, written as shifts: on a CPU that trains much faster than Conv1d."""

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(config.width)
        self.taps = nn.Parameter(torch.randn(config.convolution, config.width) * 0.1)

    def forward(self, x: Tensor, present: Tensor | None) -> Tensor:
        notes, reach = x.shape[1], len(self.taps) // 2
        x = self.norm(x) if present is None else self.norm(x) * present[..., None]
        padded = functional.pad(x, (0, 0, reach, reach))
        total = padded[:, :notes] * self.taps[0]
        for shift in range(1, len(self.taps)):
            total = torch.addcmul(total, padded[:, shift : shift + notes], self.taps[shift])
        return total


class EncoderLayer(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.neighbours = Neighbours(config) if config.convolution else None
        self.attention = SelfAttention(config)
        self.feed_forward = SwiGLU(config)
        self.dropout = nn.Dropout(config.dropout)

    def forward(self, x: Tensor, turn: Rotation, present: Tensor | None) -> Tensor:
        if self.neighbours is not None:
            x = x + self.neighbours(x, present)
        x = x + self.dropout(self.attention(x, turn, None if present is None else present[:, None, None]))
        return x + self.dropout(self.feed_forward(x))


class Encoder(nn.Module):
    """Every note sees every other."""

    def __init__(self, config: ModelConfig, layers: int) -> None:
        super().__init__()
        self.head_width = config.width // config.heads
        self.layers = nn.ModuleList(EncoderLayer(config) for _ in range(layers))
        self.norm = nn.LayerNorm(config.width)

    def forward(self, x: Tensor, present: Tensor | None = None, clock: Tensor | None = None) -> Tensor:
        """`x` is [batch, notes, width]; `present` [batch, notes] is false for padding."""
        turn = rotation(torch.arange(x.shape[1], device=x.device), self.head_width, clock)
        for layer in self.layers:
            x = layer(x, turn, present)
        return self.norm(x)


class DecoderLayer(nn.Module):
    def __init__(self, config: ModelConfig, crosses: bool) -> None:
        super().__init__()
        self.attention = SelfAttention(config)
        self.cross = CrossAttention(config) if crosses else None
        self.feed_forward = SwiGLU(config)
        self.dropout = nn.Dropout(config.dropout if crosses else 0.0)

    def forward(
        self, x: Tensor, turn: Rotation, due: Rotation, heard: Heard | None, cache: LayerCache | None
    ) -> Tensor:
        x = x + self.dropout(self.attention(x, turn, None, True, cache))
        if self.cross is not None:
            x = x + self.dropout(self.cross(x, due, heard))
        return x + self.dropout(self.feed_forward(x))


class Decoder(nn.Module):
    """Every step sees those before it. `stepping.CachedDecoder` does the same sums for one step at a time.

    With `steps_a_note` it also attends to the content. RoPE then counts its steps in notes, so that the note which
    is due lies at about the same angle all through a sequence.
    """

    def __init__(self, config: ModelConfig, layers: int, steps_a_note: int = 0) -> None:
        super().__init__()
        self.heads, self.head_width, self.steps_a_note = config.heads, config.width // config.heads, steps_a_note
        self.layers = nn.ModuleList(DecoderLayer(config, steps_a_note > 0) for _ in range(layers))
        self.norm = nn.LayerNorm(config.width)

    def hear(self, content: Tensor, present: Tensor | None) -> list[Heard]:
        """Each layer's cross-attention keys and values for `content` [batch, notes, width]."""
        return [layer.cross.hear(content, present) for layer in self.each_layer() if layer.cross is not None]

    def each_layer(self) -> list[DecoderLayer]:
        return cast(list[DecoderLayer], list(self.layers))

    def forward(self, x: Tensor, heard: Sequence[Heard] = (), caches: Sequence[LayerCache] = ()) -> Tensor:
        """All the steps of `x` at once. Their keys and values are left at the start of the `caches`."""
        index = torch.arange(x.shape[1], device=x.device)
        turn = rotation(index, self.head_width)
        due = rotation(index / self.steps_a_note, self.head_width) if self.steps_a_note else turn
        for layer, content, cache in zip_longest(self.layers, heard, caches):
            x = layer(x, turn, due, content, cache)
        return self.norm(x)
