import numpy as np
import pytest

from jointpianist.recognition.keys import take_key
from jointpianist.recognition.outline import score_outline, take_outline
from jointpianist.recognition.pieces import Repertoire
from jptrain.bench.practising import exercises, fumbled, restarted
from support.pieces import ODE, played, sonatina, waltz
from support.practising import minuet, play, take

OTHERS = [score_outline(score) for score in (ODE, waltz(), sonatina())]
WAYS = {
    "whole": play(minuet()),
    "from the middle": play(minuet(), range(9, 17)),
    "slow": play(minuet(), tempo=30),
    "right hand": play(minuet(), staff=1),
    "restarts": restarted(take(play(minuet())).notes, np.random.default_rng(0)),
    "wrong notes": fumbled(play(minuet()), np.random.default_rng(0)),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_take_is_named_for_its_piece_and_for_no_other(way):
    outline = take_outline(take(WAYS[way]))
    assert Repertoire([*OTHERS, score_outline(minuet())]).recognise(outline).score == 3
    assert Repertoire(OTHERS).recognise(outline) is None


def test_it_knows_the_bar_that_has_been_reached():
    match = Repertoire([score_outline(minuet())]).recognise(take_outline(take(play(minuet(), range(1, 12)))))
    assert match.bar_index == 10


def test_exercises_are_of_no_piece():
    repertoire = Repertoire([*OTHERS, score_outline(minuet())])
    assert not any(repertoire.recognise(take_outline(exercise)) for exercise in exercises())


def test_the_key_is_that_of_the_playing():
    assert [take_key(played(score).performance).name for score in (waltz(), sonatina())] == ["F major", "G major"]
