"""A decoder laid out for one step at a time. A step is mostly overhead, so it takes as few operations as can be."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention, silu

from jointpianist.model.blocks import Decoder, Heard, LayerCache, rotation

INT8_WIDTH = 512  # from which a CPU steps with 8-bit weights
_Norm = tuple[tuple[int, ...], Tensor, Tensor, float]  # the arguments of layer_norm


class _Branch(NamedTuple):
    """What lies between the residual stream and itself: a norm, a matrix in and a matrix out."""

    norm: _Norm
    first: Any
    last: Any


class _Arithmetic(NamedTuple):
    lay_out: Callable[[Tensor], Any]  # a Linear's weight
    times: Callable[..., Tensor]  # rows by such a matrix
    plus: Callable[..., Tensor]  # the same, added to the first argument


def _transposed(weight: Tensor) -> Tensor:
    """A CPU multiplies a few rows by a matrix about twice as fast when that is stored [in, out]."""
    return weight.T.contiguous() if weight.is_cpu else weight.T


def _quantised(weight: Tensor) -> tuple[Tensor, Tensor]:
    """Only weights are quantised. A scale for activations would make a row depend on the rest of its batch."""
    scales = (weight.abs().amax(1).clamp(min=1e-8) / 127).bfloat16()
    return (weight / scales[:, None].float()).round_().clamp_(-127, 127).to(torch.int8), scales


def _times_int8(x: Tensor, matrix: tuple[Tensor, Tensor]) -> Tensor:
    return torch.ops.aten._weight_int8pack_mm(x.bfloat16(), *matrix).float()


_FLOAT = _Arithmetic(_transposed, torch.mm, torch.addmm)
_INT8 = _Arithmetic(_quantised, _times_int8, lambda total, x, matrix: _times_int8(x, matrix).add_(total))


class CachedDecoder:
    """A decoder's weights, with room for the keys and values of `steps` steps."""

    def __init__(self, decoder: Decoder, batch: int, steps: int, heard: Sequence[Heard]) -> None:
        self._split = (batch, -1, 1, decoder.head_width)
        self._heads, self._norm = decoder.heads, _norm(decoder.norm)
        self._arithmetic = _INT8 if _gains_from_int8(decoder) else _FLOAT
        self._layers = [
            (
                self._branch(layer.attention.norm, layer.attention.project, layer.attention.out),
                None if layer.cross is None else self._branch(layer.cross.norm, layer.cross.query, layer.cross.out),
                self._branch(layer.feed_forward.norm, layer.feed_forward.project, layer.feed_forward.out),
            )
            for layer in decoder.each_layer()
        ]
        like, shape = decoder.norm.weight, (batch, decoder.heads, steps, decoder.head_width)
        self.caches = [LayerCache(like.new_zeros(shape), like.new_zeros(shape)) for _ in self._layers]
        self._heard = [Heard(keys.contiguous(), values.contiguous(), mask) for keys, values, mask in heard]
        self._index = torch.arange(steps, device=like.device)
        places = [self._index, self._index / decoder.steps_a_note] if heard else [self._index]
        self._turns = torch.cat([_turns(index, decoder.head_width) for index in places], 1).to(like.dtype)

    def step(self, x: Tensor, position: Tensor, reach: int | None) -> Tensor:
        """The hidden state for `x` [batch, 1, width] at `position` [1].

        `reach` is the position plus 1 where the host knows it. With None the whole cache is read through a mask,
        and then no shape depends on the position.
        """
        cos, sin, *due = self._turns.index_select(0, position).unbind(1)
        mask = (self._index <= position)[None] if reach is None else None
        x, (_, times, plus) = x.flatten(1), self._arithmetic
        for depth, (attention, cross, feed_forward) in enumerate(self._layers):
            projected = times(torch.layer_norm(x, *attention.norm), attention.first).view(self._split)
            query, key, _ = _rotated(projected, cos, sin).chunk(3, 1)
            keys, values = self.caches[depth]
            keys.index_copy_(2, position, key)
            values.index_copy_(2, position, projected.narrow(1, 2 * self._heads, self._heads))
            if reach is not None:
                keys, values = keys.narrow(2, 0, reach), values.narrow(2, 0, reach)
            x = plus(x, scaled_dot_product_attention(query, keys, values, mask).flatten(1), attention.last)
            if cross is not None:
                query = times(torch.layer_norm(x, *cross.norm), cross.first).view(self._split)
                attended = scaled_dot_product_attention(_rotated(query, *due), *self._heard[depth])
                x = plus(x, attended.flatten(1), cross.last)
            gate, value = times(torch.layer_norm(x, *feed_forward.norm), feed_forward.first).chunk(2, 1)
            x = plus(x, silu(gate).mul_(value), feed_forward.last)
        return torch.layer_norm(x, *self._norm).unsqueeze(1)

    def _branch(self, norm: nn.LayerNorm, *linears: nn.Linear) -> _Branch:
        return _Branch(_norm(norm), *(self._arithmetic.lay_out(linear.weight.detach()) for linear in linears))


def _norm(norm: nn.LayerNorm) -> _Norm:
    return norm.normalized_shape, norm.weight.detach(), norm.bias.detach(), norm.eps


def _gains_from_int8(decoder: Decoder) -> bool:
    """A wide decoder's step on a CPU waits for its weights to come from memory. A narrow one's does not."""
    matrix = decoder.each_layer()[0].feed_forward.out.weight
    fits_the_kernel = all(size % 32 == 0 for size in matrix.shape) and matrix.dtype == torch.float32
    vectorised = matrix.is_cpu and torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")
    return len(matrix) >= INT8_WIDTH and fits_the_kernel and vectorised


def _turns(index: Tensor, head_width: int) -> Tensor:
    """[steps, 2, head width]: what a vector is multiplied by, and what the vector with its halves swapped is."""
    cos, sin = (part[0, 0] for part in rotation(index, head_width))
    return torch.stack([torch.cat([cos, cos], 1), torch.cat([-sin, sin], 1)], 1)


def _rotated(x: Tensor, cos: Tensor, sin: Tensor) -> Tensor:
    return (x * cos).addcmul_(x.roll(x.shape[3] // 2, 3), sin)
