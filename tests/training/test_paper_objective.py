import numpy as np
import pytest
import torch

from jointpianist.model.checkpoint import build_network
from jointpianist.model.paper.performance_tokens import PAD
from jptrain.paper.objective import PaperObjective
from jptrain.recipe import read_recipe
from jptrain.trainer import rate_factor
from support.shared import CHECKOUT

PAPER = CHECKOUT / "configs" / "paper.toml"


@pytest.fixture(scope="module")
def step(prepared):
    """The published stage on the narrow model."""
    torch.manual_seed(0)
    network = build_network(read_recipe(PAPER.with_stem("paper-narrow")).model)
    objective = PaperObjective(network, read_recipe(PAPER).stages["joint"], prepared, "train")
    batch = objective.batch(np.random.default_rng(0))
    return network, batch, objective.losses(network, batch)


def test_describe_totals_the_papers_parameters(jptrain):
    status, out, _ = jptrain("describe", PAPER)
    *modules, total = (int(line.split()[-1].replace(",", "")) for line in out.splitlines()[-6:])
    assert status == 0
    assert total == sum(modules) == pytest.approx(188.21e6, rel=0.02)


def test_the_rate_warms_up_for_4000_steps_and_falls_on_a_cosine():
    stage = read_recipe(PAPER).stages["joint"]
    rates = [stage.rate * rate_factor(stage, step) for step in (2000, 4000, 13000, 22000, 40000)]
    assert rates == pytest.approx([2.5e-5, 5e-5, 4.27e-5, 2.5e-5, 0], abs=1e-7)


def test_a_step_has_36_sequences_of_four_tasks_with_the_papers_weights(step):
    _, batch, losses = step
    assert [len(example.wanted) for example in batch.values()] == [36] * 4
    paired, masked = (
        losses["transcription"] + losses["rendering"],
        losses["masked_score"] + losses["masked_performance"],
    )
    torch.testing.assert_close(losses["loss"], paired + 0.2 * masked + 0.1 * losses["kl"])


def test_half_of_what_reconstruction_reads_is_masked_and_some_of_what_decoders_are_told(step):
    _, batch, _ = step
    for task, (read, told, wanted, styled) in batch.items():
        masked = (read.tokens[read.present] == 0).all(-1).float().mean()
        assert masked == (pytest.approx(0.5, abs=0.06) if "masked" in task else 0)
        assert styled is None or styled.tokens[styled.present].all()
        if styled is None:
            told, wanted = told[..., 0] - 1, wanted[..., 0]
        real = wanted[:, :-1] > (-1 if styled is None else PAD)
        assert 0.1 < (told[:, 1:] != wanted[:, :-1])[real].float().mean() < 0.2


def test_every_weight_of_the_five_modules_learns(step):
    network, _, losses = step
    losses["loss"].backward()
    idle = {name for name, weight in network.named_parameters() if weight.grad is None or not weight.grad.any()}
    assert idle == {name for name, _ in network.suggester.named_parameters("suggester")}
