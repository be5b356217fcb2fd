import numpy as np
import pytest
import torch
from torch.nn import functional
from torch.utils._python_dispatch import TorchDispatchMode

from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import choose_device
from jointpianist.model.config import ModelConfig
from jointpianist.model.decoding import Decoding, decode
from jointpianist.model.live import modules as live
from jointpianist.model.paper import modules as paper
from jointpianist.model.paper.performance_tokens import FIRST_TOKENS, PAD
from jointpianist.model.stepping import INT8_WIDTH

CONFIG = ModelConfig(width=32, heads=2, feed_forward=48, score_decoder_layers=2, performance_decoder_layers=2)
NOTES = [9, 4, 6]  # as from three scores in the queue
KINDS = {
    "live score": live.ScoreDecoder,
    "live performance": live.PerformanceDecoder,
    "paper score": paper.ScoreDecoder,
    "paper performance": paper.PerformanceDecoder,
}
needs_gpu = pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no CUDA GPU")


class Case:
    """A decoder with random weights, and a batch whose rows differ in length."""

    def __init__(self, kind):
        torch.manual_seed(1)
        self.stepper = KINDS[kind](CONFIG).eval().requires_grad_(False)
        self.free = kind.startswith("paper")
        self.content = torch.randn(len(NOTES), max(NOTES), CONFIG.width)
        self.present = torch.arange(max(NOTES)) < torch.tensor(NOTES)[:, None]
        self.noise = torch.randn(len(NOTES), max(NOTES), 3) if kind == "live performance" else None
        if kind == "paper score":
            self.stepper.heads.bias[-1] = -9  # or it would end at once
            self.noise = self.stepper.noise(NOTES)
        elif kind == "paper performance":
            self.noise = self.stepper.noise(NOTES, [np.random.default_rng(row) for row in range(len(NOTES))])
        self.steps = self.noise.shape[1] if self.free else max(NOTES)

    def to(self, device, dtype):
        self.stepper.to(device, dtype)
        self.content, self.present = self.content.to(device, dtype), self.present.to(device)
        return self

    def decode(self, **options):
        return decode(self.stepper, self.content, noise=self.noise, present=self.present, steps=self.steps, **options)

    def begin(self):
        return Decoding(self.stepper, self.content, self.present, self.noise, self.steps)

    def at_once(self, tokens):
        """The hidden states for these tokens, with no cache, as in training."""
        previous, decoder = functional.pad(tokens[:, :-1], (0, 0, 1, 0)), self.stepper.decoder
        return decoder(self.stepper.embed(self.content, previous), decoder.hear(self.content, self.present))

    def running(self, tokens):
        return tokens[..., 0] != 0 if self.free else self.present


@pytest.fixture(params=KINDS)
def case(request):
    return Case(request.param)


class Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.seen = []

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        self.seen.append((func, [getattr(arg, "shape", arg) for arg in args if not isinstance(arg, list)]))
        return func(*args, **kwargs or {})


def test_cached_equals_uncached(case):
    tokens, hidden = case.decode()
    slow = torch.zeros_like(tokens)
    for step in range(case.steps):
        noise = None if case.noise is None else case.noise[:, step, None]
        slow[:, step] = case.stepper.choose(case.at_once(slow)[:, step, None], noise)[:, 0]
    running = case.running(tokens)
    assert running.sum() >= sum(NOTES)
    torch.testing.assert_close(tokens[running], slow[running], atol=1e-4, rtol=0)
    torch.testing.assert_close(hidden[running], case.at_once(slow)[running], atol=1e-4, rtol=0)


def test_batched_equals_single(case):
    together, _ = case.decode()
    for row, notes in enumerate(NOTES):
        noise = None if case.noise is None else case.noise[row, None]
        steps = case.steps if case.free else None
        alone, _ = decode(case.stepper, case.content[row, None, :notes], noise=noise, steps=steps)
        torch.testing.assert_close(alone[0], together[row, : alone.shape[1]], atol=1e-4, rtol=0)


@pytest.mark.parametrize("known", [0, 1, 7, None])
def test_prefilling_known_tokens_changes_nothing(case, known):
    tokens, hidden = case.decode()
    again, hidden_again = case.decode(known=tokens[:, :known])
    running = case.running(tokens)
    torch.testing.assert_close(again, tokens, atol=1e-4, rtol=0)
    torch.testing.assert_close(hidden_again[running], hidden[running], atol=1e-4, rtol=0)


def test_a_finished_row_stays_finished_while_others_go_on():
    case = Case("paper score")
    case.noise[:] = -torch.inf
    case.noise[1, 2] = torch.inf  # only this step ends the row; later ones would gladly go on
    tokens, _ = case.decode()
    assert tokens.any(2).sum(1).tolist() == [case.steps, 2, case.steps]


def test_decoding_stops_when_every_row_has_finished():
    case = Case("paper score")
    case.noise[:, 2] = torch.inf
    _, hidden = case.decode()
    assert hidden.any(2).any(0).sum() == 3


def test_cross_attention_keys_are_computed_once():
    case, calls = Case("paper performance"), []
    for layer in case.stepper.decoder.layers:
        layer.cross.project.register_forward_hook(lambda module, *_: calls.append(module))
    case.decode(known=torch.full((len(NOTES), 1, 1), FIRST_TOKENS[0]))
    assert len(calls) == len(set(calls)) == CONFIG.performance_decoder_layers


def test_sampled_tokens_make_whole_notes():
    tokens, _ = Case("paper performance").decode()
    for row in tokens[..., 0].numpy():
        kinds = np.searchsorted(FIRST_TOKENS, row[row != PAD], "right") - 1
        assert kinds.tolist() == [0, 1, 2, 3] * max(len(kinds) // 4, 1)


def test_sampling_follows_the_five_likeliest_tokens():
    stepper, rows = Case("paper performance").stepper, 4000
    odds = torch.tensor([0.3, 0.25, 0.2, 0.1, 0.05, 0.04, 0.03, 0.03])
    stepper.head.bias.fill_(-30)[10:18] = odds.log()
    noise = stepper.noise([1] * rows, [np.random.default_rng(0)] * rows)[:, :1]
    chosen = stepper.choose(torch.zeros(rows, 1, CONFIG.width), noise).flatten()
    assert chosen.unique().tolist() == [10, 11, 12, 13, 14]
    torch.testing.assert_close(chosen.bincount()[10:] / rows, odds[:5] / odds[:5].sum(), atol=0.025, rtol=0)


@torch.inference_mode()
def test_the_step_that_a_gpu_replays_is_always_the_same_and_gives_the_same_tokens(case):
    decoding, traces = case.begin(), []
    for _ in range(case.steps):
        with Operations() as operations:
            decoding.step()
        traces.append(operations.seen)
    assert len(traces[0]) > 20
    assert all(trace == traces[0] for trace in traces)
    torch.testing.assert_close(decoding.tokens[:, 1:], case.decode()[0], atol=1e-4, rtol=0)


@torch.inference_mode()
def test_a_step_reads_no_data_on_the_host(case):
    """Tensors on the meta device have shapes and no values, so any read of one raises."""
    decoding = case.to("meta", torch.float16).begin()
    decoding.step()
    with pytest.raises(RuntimeError, match="meta"):
        bool(decoding.running.any())


@torch.no_grad()
def test_a_step_traces_as_one_graph_whose_replay_decodes(case):
    """What a CUDA graph does: the recorded operations run again on the same buffers, with no Python between."""
    decoding, graphs = case.begin(), []

    def record(graph, inputs):
        graphs.append((graph, inputs))
        return graph

    torch.compiler.reset()
    torch.compile(decoding.step, backend=record, fullgraph=True, dynamic=False)()
    ((graph, inputs),) = graphs
    for _ in range(1, case.steps):
        graph(*inputs)
    torch.testing.assert_close(decoding.tokens[:, 1:], case.decode()[0], atol=1e-4, rtol=0)


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=needs_gpu)])
def test_half_precision_follows_full_precision(case, device):
    tokens, hidden = case.to(device, torch.float16).decode()
    assert hidden.dtype == torch.float16
    tokens, hidden = tokens.cpu(), hidden.cpu().float()
    running = case.to("cpu", torch.float32).running(tokens)
    torch.testing.assert_close(hidden[running], case.at_once(tokens)[running], atol=0.03, rtol=0)


@pytest.mark.skipif(torch.backends.cpu.get_cpu_capability() not in ("AVX2", "AVX512"), reason="int8 needs AVX2")
def test_a_wide_decoder_steps_in_int8_close_to_full_precision_and_alike_in_any_batch(monkeypatch):
    monkeypatch.setitem(globals(), "CONFIG", CONFIG.model_copy(update={"width": INT8_WIDTH, "feed_forward": 64}))
    case = Case("paper score")
    tokens, hidden = case.decode()
    running = case.running(tokens)
    assert 1e-4 < (hidden - case.at_once(tokens))[running].std() < 0.01
    alone, _ = decode(case.stepper, case.content[:1], noise=case.noise[:1])
    assert torch.equal(alone[0], tokens[0])


@needs_gpu
@torch.inference_mode()
@pytest.mark.parametrize("known", [0, 3])
def test_a_cuda_graph_gives_what_its_steps_give_and_they_never_wait_for_the_gpu(case, known):
    decoding = case.to("cuda", torch.float32).begin()
    torch.cuda.set_sync_debug_mode("error")
    try:
        for _ in range(case.steps):
            decoding.step()
    finally:
        torch.cuda.set_sync_debug_mode("default")
    stepped = decoding.tokens[:, 1:]
    torch.testing.assert_close(case.decode(known=stepped[:, :known])[0], stepped, atol=1e-3, rtol=0)


def test_cuda_without_a_gpu_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(JpdError, match="no such GPU"):
        choose_device("cuda")
