"""Time the decoding loop beside decoding with no cache, and beside Hugging Face `generate`.

live   the shipped score decoder, greedy; `generate` runs a Llama of its shape
paper  the performance decoder, top-k 5, attending to a window of notes; `generate` runs a
       Moonshine decoder of its shape, which also has RoPE, SwiGLU and cross-attention

Weights are random, and every row takes every step. A time includes all that a call sets up. On a CPU
it is the CPU time of one thread. With no cache only some steps are taken, evenly spread, and scaled up.
"""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, TypeVar
from unittest import mock

import numpy as np
import torch
from torch import Tensor, nn

from jointpianist.model import stepping
from jointpianist.model.checkpoint import SHIPPED, choose_device, read_config
from jointpianist.model.config import ModelConfig
from jointpianist.model.decoding import Decoding, Stepper, decode
from jointpianist.model.live.modules import ScoreDecoder
from jointpianist.model.paper.modules import TOP_K, PerformanceDecoder
from jointpianist.model.paper.performance_tokens import BOS, KINDS, PAD, VOCABULARY
from jptrain.cli import Parser

PAPER = ModelConfig(recipe="paper", width=512, heads=8, feed_forward=3072, performance_decoder_layers=6)
UNCACHED_STEPS = 2  # a step's cost grows about linearly, so a few give the mean
Module = TypeVar("Module", bound=nn.Module)


@dataclass(frozen=True)
class Contest:
    stepper: Stepper
    peer: Any
    config: ModelConfig


def run(argv: list[str]) -> None:
    parser = Parser("jptrain bench decoding", __doc__)
    parser.add_argument("--size", choices=("live", "paper"), help="only this one")
    parser.add_argument("--batch", type=int, choices=(1, 16), help="only this one")
    parser.add_count("--steps", "in each row", 256)
    parser.add_count("--rounds", "each figure is the median of this many", 3)
    parser.add_argument("--trials", action="store_true", help="instead try int8 and torch.compile, on a CPU")
    parser.add_argument("--device", default="cpu", help="cpu, cuda or mps (cpu)")
    args = parser.parse_args(argv)
    device = choose_device(args.device)
    torch.set_num_threads(1)
    torch.manual_seed(0)
    sizes = [args.size] if args.size else ["live", "paper"]
    contests = {size: (_live if size == "live" else _paper)(args.steps, device) for size in sizes}
    print(f"milliseconds a step on {device.type}, {args.steps} steps, median of {args.rounds}")
    if args.trials:
        print(f"{'size':6}{'batch':>6}{'float':>10}{'int8':>10}{'compiled':>10}{'seconds to compile':>20}")
        for (size, contest), batch in product(contests.items(), [args.batch] if args.batch else [1, 16]):
            figures = _trials(contest, batch, args.steps, args.rounds)
            print("{:6}{:6}{:10.3f}{:10.3f}{:10.3f}{:20.0f}".format(size, batch, *figures), flush=True)
        return
    print(
        f"{'size':6}{'batch':>6}{'jpd':>10}{'uncached':>10}{'generate':>10}{'uncached / jpd':>16}{'generate / jpd':>16}"
    )
    for size, contest in contests.items():
        for batch in [args.batch] if args.batch else [1, 16]:
            ours, uncached, peer = _race(contest, batch, args.steps, args.rounds, device)
            times = f"{ours:10.3f}{uncached:10.3f}{peer:10.3f}"
            print(f"{size:6}{batch:6}{times}{uncached / ours:15.2f}x{peer / ours:15.2f}x", flush=True)


def _live(steps: int, device: torch.device) -> Contest:
    from transformers import LlamaConfig, LlamaForCausalLM

    stepper = ScoreDecoder(config := read_config(SHIPPED))
    shape = _shape(config, stepper.heads.out_features, steps) | {"num_hidden_layers": config.score_decoder_layers}
    peer = LlamaForCausalLM(LlamaConfig.from_dict(shape | {"num_attention_heads": config.heads}))
    return Contest(_ready(stepper, device), _ready(peer, device), config)


def _paper(steps: int, device: torch.device) -> Contest:
    from transformers import MoonshineConfig, MoonshineForConditionalGeneration

    shape = _shape(PAPER, VOCABULARY, steps) | {"partial_rotary_factor": 1.0, "encoder_num_hidden_layers": 0}
    shape |= {"decoder_num_hidden_layers": PAPER.performance_decoder_layers, "decoder_num_attention_heads": PAPER.heads}
    peer = MoonshineForConditionalGeneration(MoonshineConfig.from_dict(shape))
    return Contest(_ready(PerformanceDecoder(PAPER), device), _ready(peer, device), PAPER)


def _shape(config: ModelConfig, vocabulary: int, steps: int) -> dict[str, Any]:
    sizes = {"hidden_size": config.width, "intermediate_size": config.feed_forward, "vocab_size": vocabulary}
    return {**sizes, "max_position_embeddings": steps + 1, "eos_token_id": None, "pad_token_id": PAD}


def _ready(module: Module, device: torch.device) -> Module:
    return module.to(device, torch.float16 if device.type == "cuda" else torch.float32).eval()


def _inputs(contest: Contest, batch: int, steps: int) -> tuple[Tensor, Tensor | None]:
    """Content, and noise with which no row ends early."""
    stepper, config = contest.stepper, contest.config
    notes = config.window if config.recipe == "paper" else steps
    content = torch.randn(batch, notes, config.width).to(stepper.decoder.norm.weight)
    if not isinstance(stepper, PerformanceDecoder):
        return content, None
    noise = stepper.noise([-(-steps // len(KINDS))] * batch, [np.random.default_rng(0)] * batch).to(content.device)
    noise[..., PAD] = -torch.inf
    return content, noise


@torch.no_grad()
def _trials(contest: Contest, batch: int, steps: int, rounds: int) -> list[float]:
    """The step is compiled with the arithmetic that jpd uses at this size, and with static shapes, as for CUDA."""
    stepper, (content, noise) = contest.stepper, _inputs(contest, batch, steps)
    step = torch.compile(Decoding.step, fullgraph=True, dynamic=False)

    def eager(int8_width: int, steps: int) -> int:
        with mock.patch.object(stepping, "INT8_WIDTH", int8_width):
            return decode(stepper, content, noise=noise, steps=steps)[0].shape[1]

    def compiled(steps: int) -> int:
        decoding = Decoding(stepper, content, None, noise, steps)
        return len([step(decoding) for _ in range(steps)])

    started = time.perf_counter()
    step(Decoding(stepper, content, None, noise, steps))
    seconds = time.perf_counter() - started
    racers = (partial(eager, 2**31), partial(eager, 0), compiled)
    turns = [[_milliseconds_a_step(racer, steps, content.device) for racer in racers] for _ in range(rounds)]
    return [*map(statistics.median, zip(*turns, strict=True)), seconds]


@torch.inference_mode()
def _race(contest: Contest, batch: int, steps: int, rounds: int, device: torch.device) -> list[float]:
    from transformers.models.moonshine.modeling_moonshine import MoonshineEncoderModelOutput

    stepper, (content, noise) = contest.stepper, _inputs(contest, batch, steps)
    options: dict[str, Any] = {"do_sample": False}
    if noise is not None:
        options = {"do_sample": True, "top_k": TOP_K, "encoder_outputs": MoonshineEncoderModelOutput(content)}
    start = torch.full((batch, 1), BOS, device=device)
    options |= {"decoder_input_ids" if noise is not None else "input_ids": start}

    def ours(steps: int) -> int:
        return int(decode(stepper, content, noise=noise, steps=steps)[0].all(2).all(0).sum())

    def peer(steps: int) -> int:
        return contest.peer.generate(**options, max_new_tokens=steps).shape[1] - 1

    racers = (ours, lambda steps: _uncached(stepper, content, noise, steps), peer)
    for racer in racers:
        racer(min(steps, 4))
    # They take turns, so that a change in the machine's load falls on all.
    turns = [[_milliseconds_a_step(racer, steps, device) for racer in racers] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*turns, strict=True)]


def _uncached(stepper: Stepper, content: Tensor, noise: Tensor | None, steps: int) -> int:
    """Each step runs the decoder over all that came before, and projects the content again."""
    previous = content.new_ones((len(content), steps, stepper.token_width), dtype=stepper.token_type)
    for step in ((np.arange(UNCACHED_STEPS) + 0.5) * steps / UNCACHED_STEPS).astype(int).tolist():
        x = stepper.embed(content[:, : step + 1], previous[:, : step + 1])
        hidden = stepper.decoder(x, stepper.decoder.hear(content, None))
        stepper.choose(hidden[:, -1:], None if noise is None else noise[:, step, None])
    return UNCACHED_STEPS


def _milliseconds_a_step(racer: Callable[[int], int], steps: int, device: torch.device) -> float:
    """A racer returns how many steps it took."""
    clock = time.process_time if device.type == "cpu" else time.perf_counter
    started = clock()
    taken = racer(steps)
    if device.type != "cpu":
        torch.accelerator.synchronize()
    return 1000 * (clock() - started) / taken
