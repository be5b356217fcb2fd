"""A decoder laid out for one step at a time. A step is mostly overhead, so it takes as few operations as can be."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention, silu

from jointpianist.model.blocks import Decoder, Heard, LayerCache, rotation


class _Branch(NamedTuple):
    """What lies between the residual stream and itself: a norm, a matrix in and a matrix out."""

    norm: tuple[tuple[int, ...], Tensor, Tensor, float]  # the arguments of layer_norm
    first: Tensor
    last: Tensor


class CachedDecoder:
    """The weights of a decoder in `dtype`, with room for the keys and values of `steps` steps."""

    def __init__(self, decoder: Decoder, batch: int, steps: int, heard: Sequence[Heard], dtype: torch.dtype) -> None:
        self._dtype, self._split = dtype, (batch, -1, 1, decoder.head_width)
        self._heads, self._norm = decoder.heads, self._arguments(decoder.norm)
        self._layers = [
            (
                self._branch(layer.attention.norm, layer.attention.project, layer.attention.out),
                layer.cross and self._branch(layer.cross.norm, layer.cross.query, layer.cross.out),
                self._branch(layer.feed_forward.norm, layer.feed_forward.project, layer.feed_forward.out),
            )
            for layer in decoder.each_layer()
        ]
        device = decoder.norm.weight.device
        shape = (2, batch, decoder.heads, steps, decoder.head_width)
        self.caches = [LayerCache(*torch.zeros(shape, dtype=dtype, device=device)) for _ in self._layers]
        self._heard = [Heard(keys.to(dtype), values.to(dtype).contiguous(), mask) for keys, values, mask in heard]
        self._index = torch.arange(steps, device=device)
        places = [self._index, self._index / max(decoder.steps_a_note, 1)]
        self._turns = torch.cat([_turns(index, decoder.head_width) for index in places], 1).to(dtype)

    def step(self, x: Tensor, position: Tensor, reach: int | None) -> Tensor:
        """The hidden state for `x` [batch, 1, width] at `position` [1].

        `reach` is the position plus 1 where the host knows it. With None the whole cache is read through a mask,
        and then no shape depends on the position.
        """
        cos, sin, due_cos, due_sin = self._turns.index_select(0, position)[0].unbind()
        mask = (self._index <= position)[None] if reach is None else None
        heads, given = self._heads, x.dtype
        x = x.flatten(1).to(self._dtype)
        for depth, (attention, cross, feed_forward) in enumerate(self._layers):
            projected = torch.mm(torch.layer_norm(x, *attention.norm), attention.first).view(self._split)
            query, key, _ = _rotated(projected, cos, sin).chunk(3, 1)
            keys, values = self.caches[depth]
            keys.index_copy_(2, position, key)
            values.index_copy_(2, position, projected.narrow(1, 2 * heads, heads))
            if reach is not None:
                keys, values = keys.narrow(2, 0, reach), values.narrow(2, 0, reach)
            x = torch.addmm(x, scaled_dot_product_attention(query, keys, values, mask).flatten(1), attention.last)
            if cross is not None:
                query = torch.mm(torch.layer_norm(x, *cross.norm), cross.first).view(self._split)
                attended = scaled_dot_product_attention(_rotated(query, due_cos, due_sin), *self._heard[depth])
                x = torch.addmm(x, attended.flatten(1), cross.last)
            gate, value = torch.mm(torch.layer_norm(x, *feed_forward.norm), feed_forward.first).chunk(2, 1)
            x = torch.addmm(x, silu(gate).mul_(value), feed_forward.last)
        return torch.layer_norm(x, *self._norm).to(given).unsqueeze(1)

    def _arguments(self, norm: nn.LayerNorm) -> tuple[tuple[int, ...], Tensor, Tensor, float]:
        return norm.normalized_shape, norm.weight.detach().to(self._dtype), norm.bias.detach().to(self._dtype), norm.eps

    def _branch(self, norm: nn.LayerNorm, *linears: nn.Linear) -> _Branch:
        # A CPU multiplies a few rows by a matrix about twice as fast when that is stored [in, out].
        return _Branch(
            self._arguments(norm), *(each.weight.detach().to(self._dtype).T.contiguous() for each in linears)
        )


def _turns(index: Tensor, head_width: int) -> Tensor:
    """[steps, 2, head width]: what a vector is multiplied by, and what the vector with its halves swapped is."""
    cos, sin = (part[0, 0] for part in rotation(index, head_width))
    return torch.stack([torch.cat([cos, cos], 1), torch.cat([-sin, sin], 1)], 1)


def _rotated(x: Tensor, cos: Tensor, sin: Tensor) -> Tensor:
    return (x * cos).addcmul_(x.roll(x.shape[3] // 2, 3), sin)
