"""The little pieces that are made up for training."""

from collections import Counter

import numpy as np
import pytest

from jptrain.live.tunes.melodies import Melodist
from jptrain.live.tunes.pieces import made_up
from jptrain.live.tunes.rhythms import Rhythms
from support.pieces import bars_add_up


@pytest.fixture(scope="module")
def scores():
    return [made_up(np.random.default_rng(seed)).score for seed in range(200)]


@pytest.mark.parametrize("time", [(4, 4), (3, 4), (2, 4), (3, 8), (6, 8), (9, 8), (12, 8)])
def test_a_tune_fills_four_bar_phrases_after_its_upbeat(time):
    for seed in range(30):
        random = np.random.default_rng(seed)
        bars = Melodist(Rhythms(time, random), random).tune()
        assert len(bars) % 4 == 1
        assert {sum(map(abs, bar.rhythm)) for bar in bars} == {48 * time[0] // time[1]}
        assert all(len(bar.degrees) == len(bar.rhythm) for bar in bars)


def test_the_pieces_are_playable_and_spelt_rightly_inside_their_bars(scores):
    for score in scores:
        notes = score.notes
        assert bars_add_up(score)
        assert 21 <= notes["pitch"].min() <= notes["pitch"].max() <= 108
        assert ((7 * notes["spelling"] - notes["pitch"]) % 12 == 0).all()
        assert (notes["onset_quarters"] + notes["value_quarters"]).max() <= score.quarters + 1e-6


def test_they_come_in_every_metre_with_and_without_upbeat_and_left_hand(scores):
    assert len({score.bars[["beats", "unit"]][0].item() for score in scores}) == 7
    kinds = Counter((score.notes["onset_quarters"][0] > 0, 2 in score.notes["staff"]) for score in scores)
    assert len(kinds) == 4


def test_a_tune_shows_its_key_and_its_barlines(scores):
    tunes = [score for score in scores if 2 not in score.notes["staff"]]
    assert np.mean([score.notes["pitch"][-1] % 12 in (0, 9) for score in tunes]) > 0.9
    first, later = [], []
    for score in tunes:
        on_barline = np.isin(score.notes["onset_quarters"], score.bars["start_quarters"])
        first.append(score.notes["value_quarters"][on_barline].mean())
        later.append(score.notes["value_quarters"][~on_barline].mean())
    assert np.mean(np.greater(first, later)) > 0.9
