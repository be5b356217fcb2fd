"""The one decoding loop, for both decoders of both recipes: prefill, then step."""

from typing import Protocol

import torch
from torch import Tensor

from jointpianist.model.blocks import Decoder
from jointpianist.model.stepping import CachedDecoder

LOOK_EVERY = 32  # steps between asking an accelerator whether every row has finished, which makes the host wait


class Stepper(Protocol):
    """What the loop needs of a score decoder or a performance decoder."""

    decoder: Decoder
    token_width: int
    token_type: torch.dtype

    def embed(self, content: Tensor, previous: Tensor) -> Tensor: ...

    def choose(self, hidden: Tensor, noise: Tensor | None) -> Tensor: ...


class Decoding:
    """A batch on its way. Every tensor is allocated here and changed in place, so a step can be replayed as a graph.

    A decoder with cross-attention reads all the content at every step, and ends a row with a token of zeros.
    One without reads one note's content a step, and ends with the content.
    """

    def __init__(
        self, stepper: Stepper, content: Tensor, present: Tensor | None, noise: Tensor | None, steps: int
    ) -> None:
        batch, _, width = content.shape
        self._stepper, self._content = stepper, content
        self._noise = None if noise is None else noise.to(content.device)
        self.free = stepper.decoder.steps_a_note > 0
        self._heard = stepper.decoder.hear(content, present)
        self._decoder = CachedDecoder(stepper.decoder, batch, steps, self._heard)
        self.tokens = content.new_zeros((batch, steps + 1, stepper.token_width), dtype=stepper.token_type)
        self.hidden = content.new_zeros((batch, steps, width))
        self.running = content.new_ones((batch, 1, 1), dtype=torch.bool)
        self._position = content.new_zeros(1, dtype=torch.long)

    def prefill(self, known: Tensor) -> None:
        done = known.shape[1]
        self.tokens[:, 1 : done + 1] = known
        x = self._stepper.embed(self._content if self.free else self._content[:, :done], self.tokens[:, :done])
        self.hidden[:, :done] = self._stepper.decoder(x, self._heard, self._decoder.caches)
        self._position.fill_(done)
        if self.free:
            self.running.copy_(self.tokens[:, done, None, :1] != 0)

    def step(self, reach: int | None = None) -> None:
        """Choose one more token for each row. No value is read back from the device."""
        at = self._position
        content = self._content if self.free else self._content.index_select(1, at)
        hidden = self._decoder.step(self._stepper.embed(content, self.tokens.index_select(1, at)), at, reach)
        token = self._stepper.choose(hidden, None if self._noise is None else self._noise.index_select(1, at))
        if self.free:
            token = token * self.running.logical_and_(token[..., :1])
        self.hidden.index_copy_(1, at, hidden)
        self.tokens.index_copy_(1, at.add_(1), token)


@torch.inference_mode()
def decode(
    stepper: Stepper,
    content: Tensor,
    *,
    known: Tensor | None = None,
    noise: Tensor | None = None,
    present: Tensor | None = None,
    steps: int | None = None,
) -> tuple[Tensor, Tensor]:
    """Tokens [batch, steps, token width] and hidden states for `content` [batch, notes, width].

    `known` holds the first tokens, which are prefilled. `noise` [batch, steps, ...] is all the randomness there is,
    so a row comes out the same in any batch. With cross-attention, `present` [batch, notes] is false for padding,
    `steps` is the most that a row may take, and a finished row goes on with zeros.
    """
    steps = content.shape[1] if steps is None else steps
    decoding = Decoding(stepper, content, present, noise, steps)
    done = 0 if known is None else known.shape[1]
    if known is not None and done:
        decoding.prefill(known)
    if content.is_cuda:
        _replay(decoding, steps - done)
    else:
        for reach in range(done + 1, steps + 1):
            decoding.step(reach)
            if decoding.free and (content.is_cpu or reach % LOOK_EVERY == 0) and not decoding.running.any():
                break
    return decoding.tokens[:, 1:], decoding.hidden


def _replay(decoding: Decoding, steps: int) -> None:
    """Take the first step, capture the next as a CUDA graph, and replay that for the rest."""
    if steps < 1:
        return
    with torch.cuda.device(decoding.tokens.device):
        # Libraries allocate their workspaces on first use in a stream, which must not happen during a capture.
        side, graph = torch.cuda.Stream(), torch.cuda.CUDAGraph()
        side.wait_stream(torch.cuda.current_stream())
        with torch.cuda.stream(side):
            decoding.step()
        torch.cuda.current_stream().wait_stream(side)
        with torch.cuda.graph(graph, stream=side, capture_error_mode="thread_local"):
            decoding.step()  # recorded, not run
        for taken in range(1, steps):
            if decoding.free and taken % LOOK_EVERY == 0 and not decoding.running.any():
                break
            graph.replay()
        torch.cuda.current_stream().synchronize()  # the graph's memory is freed on return
