"""Other metres and textures, made out of scores and their playing."""

import numpy as np
import pytest

from jointpianist.model.live.vocabulary import DEGREES, FIFTHS, LENGTHS, METRES, TICKS
from jptrain.corpora.piece import Piece
from jptrain.live.labels import played_labels
from jptrain.live.takes import Takes
from jptrain.live.variations import hands, metres, textures
from jptrain.live.variations.harmony import harmonies
from jptrain.live.variations.passage import like_bars
from support.drafts import typed
from support.pieces import played, sonatina, waltz


def passage(piece):
    return like_bars(piece, 0, len(piece.score.bars) - 1)


def unplayed(score):
    return passage(Piece("a", "lieder", score=score))


def test_a_passage_is_the_longest_run_of_like_bars_and_keeps_its_pickup():
    score = unplayed(typed("G4:1" + " C5 D5 E5" * 9, time=(3, 4), pickup=1)).score
    assert score.bars["length_quarters"].tolist() == [3] * 10
    assert score.notes[["onset_quarters", "bar"]][:2].tolist() == [(2, 0), (3, 1)]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("score", [sonatina(4), waltz(4)], ids=["sonatina", "waltz"])
def test_playing_in_another_metre_still_keeps_time_with_its_score(score, seed):
    before = passage(played(score, unevenness=0))
    piece = metres.in_another_metre(before, np.random.default_rng(seed))
    notes, presses = piece.score.notes[piece.written], piece.performance.notes[piece.played]
    assert piece.score.bars[["beats", "unit"]][0] != score.bars[["beats", "unit"]][0]
    assert len(piece.score.bars) == len(before.score.bars)
    assert len(notes) == len(piece.score.notes) == len(piece.performance.notes)
    assert notes["pitch"].tolist() == presses["pitch"].tolist()
    assert (notes["value_quarters"] > 0).all()
    assert np.corrcoef(np.diff(notes["onset_quarters"]), np.diff(presses["onset_seconds"]))[0, 1] > 0.99
    labels = played_labels(piece)
    assert LENGTHS[labels["interval"][1:]].sum() == TICKS * np.ptp(notes["onset_quarters"])


def test_the_harmony_is_named_from_its_bass():
    score = typed("E5:2 C5 D5 B4 A4:4", lower=["C3:2 G3 B2 G3 F3+D3:4"])
    assert [chord.spellings for chord in harmonies(score, np.array([0, 4, 8, 12]))] == [
        (0, 4, 1),
        (5, 2, 1),
        (2, -1, 3),
    ]


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("vary", [textures.accompanied, textures.doubled, textures.exercise])
def test_a_new_texture_has_two_hands_spelt_rightly_inside_its_bars(vary, seed):
    score = vary(unplayed(sonatina(6)), np.random.default_rng(seed)).score
    notes = score.notes
    assert np.median(notes["pitch"][notes["staff"] == 1]) > np.median(notes["pitch"][notes["staff"] == 2])
    assert ((7 * notes["spelling"] - notes["pitch"]) % 12 == 0).all()
    assert (notes["onset_quarters"] + notes["value_quarters"]).max() <= score.quarters + 1e-6


@pytest.mark.parametrize("vary", [hands.one_hand, hands.hand_moved])
def test_a_change_to_one_hand_keeps_keys_and_notes_paired(vary):
    before = passage(played(sonatina(6)))
    piece = vary(before, np.random.default_rng(0))
    assert piece.score.notes["pitch"].tolist() != before.score.notes["pitch"].tolist()
    assert piece.score.notes["pitch"][piece.written].tolist() == piece.performance.notes["pitch"][piece.played].tolist()


def test_varied_examples_come_in_more_metres_and_keep_their_spelling():
    takes, times = Takes([Piece("w", "lieder", score=waltz(4)), played(sonatina(4))], 128, varied=True), set()
    for seed in range(120):
        features, labels = takes.draw(np.random.default_rng(seed), 128)
        known = (labels["degree"] >= 0) & (labels["fifths"] >= 0)
        spelling = labels["degree"] + DEGREES.start + labels["fifths"] + FIFTHS.start
        assert ((7 * spelling - features.pitch)[known] % 12 == 0).all()
        times |= {METRES[metre] for metre in labels["metre"] if metre >= 0}
    assert len(times) > 3


def test_no_variation_leaves_the_keyboard():
    takes = Takes(
        [Piece("low", "lieder", score=typed("C2:1 E2 G2 E2 " * 16, lower=["A0:1 C1 " * 32]))], 64, varied=True
    )
    assert min(takes.draw(np.random.default_rng(seed), 64)[0].pitch.min() for seed in range(300)) > 12
