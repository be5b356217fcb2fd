"""The one decoding loop: batched, with a cache that is allocated once."""

from typing import Protocol

import torch
from torch import Tensor

from jointpianist.model.blocks import Decoder, LayerCache


class Stepper(Protocol):
    """What the loop needs of a score decoder or a performance decoder."""

    decoder: Decoder
    token_width: int
    token_type: torch.dtype

    def embed(self, content: Tensor, previous: Tensor) -> Tensor: ...

    def choose(self, hidden: Tensor, noise: Tensor | None) -> Tensor: ...


@torch.inference_mode()
def decode(
    stepper: Stepper, content: Tensor, *, known: Tensor | None = None, noise: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Tokens [batch, notes, token width] and hidden states for `content` [batch, notes, width].

    `known` holds the first tokens, which are prefilled. `noise` [batch, notes, ...] is all the randomness there is.
    """
    batch, notes, _ = content.shape
    decoder = stepper.decoder
    shape = (batch, decoder.heads, notes, decoder.head_width)
    caches = [LayerCache(content.new_zeros(shape), content.new_zeros(shape)) for _ in decoder.layers]
    tokens = content.new_zeros((batch, notes + 1, stepper.token_width), dtype=stepper.token_type)
    hidden = torch.zeros_like(content)
    index = torch.arange(notes, device=content.device)
    done = 0 if known is None else known.shape[1]
    if known is not None and done:
        tokens[:, 1 : done + 1] = known
        hidden[:, :done] = decoder(stepper.embed(content[:, :done], tokens[:, :done]), caches, index[:done])
    for step in range(done, notes):
        now = slice(step, step + 1)
        hidden[:, now] = decoder(stepper.embed(content[:, now], tokens[:, now]), caches, index[now])
        tokens[:, step + 1 : step + 2] = stepper.choose(hidden[:, now], None if noise is None else noise[:, now])
    return tokens[:, 1:], hidden
