from dataclasses import replace

import numpy as np
import pytest
import torch

from jointpianist.model.config import ModelConfig
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.pulse import against_bars, pulse_of
from jointpianist.model.live.vocabulary import TICKS
from jptrain.corpora.piece import save_piece
from jptrain.live.counting import CountingObjective
from jptrain.recipe import Stage
from support.pieces import played, waltz


def test_the_counter_sees_the_same_in_any_key_and_at_any_scale_of_values():
    notes = waltz().notes
    presses = played(waltz(), unevenness=0).performance.notes
    ticks, lower = (notes["onset_quarters"] * TICKS).astype(int), notes["staff"] == 2
    plain = against_bars(pulse_of(presses, ticks, lower), np.array([144, 96]), True)[0]
    presses["pitch"] += 5
    moved = against_bars(pulse_of(presses, 2 * ticks, lower), np.array([288, 192]), True)[0]
    register = [8, 9]
    assert np.delete(moved, register, 2) == pytest.approx(np.delete(plain, register, 2), abs=0.01)


def test_the_counter_learns_a_waltzs_bar_and_its_downbeats(tmp_path):
    save_piece(replace(played(waltz(3), 150), name="waltz", corpus="own"), tmp_path)
    torch.manual_seed(0)
    objective, model = (
        CountingObjective(Stage(tasks={"counting": 2}, steps=1), tmp_path, "train"),
        LiveModel(ModelConfig()),
    )
    optimiser, history = torch.optim.AdamW(model.counter.parameters(), 0.003), []
    for step in range(40):
        losses = objective.losses(model, objective.batch(np.random.default_rng(step)))
        optimiser.zero_grad()
        losses["loss"].backward()
        optimiser.step()
        history.append([losses["bar"].item(), losses["downbeat"].item()])
    assert (np.mean(history[-8:], 0) < np.array(history[0]) / 3).all()


def test_a_recipe_that_names_periodicity_trains_the_counter():
    assert Stage(tasks={"periodicity": 256}, steps=1).modules == {"counter"}
