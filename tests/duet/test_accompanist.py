"""jpd's hand, on a clock that the test holds."""

from functools import cache

import numpy as np
import pytest

from jointpianist.duet.rehearsal import rehearse
from jointpianist.duet.simulation import follow, play_along
from jointpianist.model.checkpoint import load_model
from support.drafts import typed
from support.practising import at, keys, minuet, play, take

MINUET, _model = minuet(), cache(load_model)


def left_hand(*parts, score=MINUET, wait=False, **options):
    """What jpd plays to the right hand in `parts`."""
    part, playing = rehearse(score, _model(), "left", tempo=120, **options), take(*parts)
    return play_along(part, playing, follow(score, playing, 1), begin_seconds=0.0, delay_seconds=0.005, wait=wait).notes


def right(bars=range(1, 17), start=1.0, **how):
    return play(MINUET, bars, start=start, staff=1, **how)


def errors(played, wanted):
    """Seconds from each wanted note to the nearest of its pitch."""
    gaps = played["onset_seconds"][:, None] - wanted["onset_seconds"]
    return np.where(played["pitch"][:, None] == wanted["pitch"], np.abs(gaps), np.inf).min(0)


@pytest.mark.parametrize("tempo", [60, 120, 170])
def test_it_plays_its_whole_hand_at_the_pianists_tempo(tempo):
    played, wanted = left_hand(right(tempo=tempo)), play(MINUET, start=1.0, tempo=tempo, staff=2)
    assert sorted(played["pitch"]) == sorted(wanted["pitch"])
    assert np.median(errors(played, wanted)) < 0.03
    assert errors(played, wanted)[4:-2].max() < 0.15


def test_it_follows_the_loudness():
    soft, loud = (left_hand(right(velocity=velocity))["velocity"].mean() for velocity in (35, 100))
    assert soft < 35 < 60 < loud < 100


def test_it_waits_within_a_beat_and_goes_on_after_the_pause():
    played = left_hand(right(range(1, 7)), right(range(7, 17), start=20.0))
    assert not np.any((played["onset_seconds"] > 10.7) & (played["onset_seconds"] < 19.9))
    assert not np.any((played["onset_seconds"] < 11) & (played["release_seconds"] > 13))
    assert errors(played, play(MINUET, range(8, 16), start=21.5, staff=2)).max() < 0.15


@pytest.mark.parametrize("again", [range(1, 9), range(9, 17)], ids=["restart", "skip"])
def test_it_goes_with_a_restart_and_a_skip(again):
    played = left_hand(right(range(1, 5)), right(again, start=9.0))
    assert errors(played, play(MINUET, again[2:-1], start=12.0, staff=2)).max() < 0.15


def test_a_wrong_note_does_not_throw_it():
    notes = right()
    notes["pitch"][at(notes, 7.0, 72)] = 73
    assert errors(left_hand(notes), play(MINUET, range(2, 16), start=2.5, staff=2)).max() < 0.15


def test_it_gives_the_introduction_and_plays_on_through_a_rest():
    score = typed("r:4 E5:1 D5 C5 G5 r:4 C5:4", lower=["C3:1 E3 G3 B3 C3:4 F2:1 A2 D3 G2 C2:4"])
    played = left_hand(play(score, [2, 3, 4], start=2.0, staff=1), score=score)
    assert played["pitch"].tolist() == play(score, range(1, 5), staff=2)["pitch"].tolist()
    assert np.diff(played["onset_seconds"][:4]) == pytest.approx(0.5, abs=0.12)
    assert played["onset_seconds"][5:9] == pytest.approx([4, 4.5, 5, 5.5], abs=0.3)


def test_in_waiting_mode_a_chord_is_held_until_the_right_key():
    played = left_hand(right([1]), keys((3.0, 73), (4.0, 76), (6.0, 74)), wait=True)
    assert played["pitch"][4:].tolist() == [59]
    assert played["onset_seconds"][4] == pytest.approx(6.0, abs=0.03)


def test_a_loop_goes_round():
    played = left_hand(right([3, 4, 5] * 3), loop=(2, 4), bar_index=2)
    assert played["pitch"][:9].tolist() == [60, 59, 57] * 3
