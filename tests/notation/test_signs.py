"""Tempo, dynamics, pedal, rolls and staccato, from how a score was played."""

import numpy as np
import pytest

from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, SUSTAIN, make_performance
from jointpianist.music.score import Direction, Mark
from jointpianist.transcription.engraving.signs import add_signs
from support.drafts import typed
from support.engraved import rhythm

SCALE = "C5:1 D5 E5 F5 "


def play(score, seconds=lambda quarters: quarters / 2, velocity=64, held=0.95, delay=0.0, pedal=(), tempo=None):
    """`seconds` is the clock, `held` the share of each value for which a key is down, `pedal` its (down, up) times."""
    onsets = score.notes["onset_quarters"]
    played = np.zeros(len(onsets), PLAYED_NOTE)
    played["onset_seconds"] = seconds(onsets) + delay
    played["release_seconds"] = seconds(onsets + held * score.notes["value_quarters"]) + delay
    played["pitch"], played["velocity"] = score.notes["pitch"], velocity
    moves = [(time, SUSTAIN, value) for press in pedal for time, value in zip(press, (127, 0), strict=True)]
    return add_signs(score, played, make_performance(played, np.array(moves, PEDAL_MOVE)), tempo)


def marks(score, kind):
    return [(mark.onset_quarters, mark.value) for mark in score.directions if mark.kind == kind]


def pedals(score):
    return [(mark.onset_quarters, mark.end_quarters, mark.text) for mark in score.directions if mark.kind == "pedal"]


def having(score, mark):
    return (score.notes["marks"] & mark > 0).tolist()


def test_rubato_and_a_pause_leave_one_tempo_mark():
    def seconds(quarters):
        return quarters / 2 + 0.15 * np.sin(quarters / 2) + 5 * (quarters > 30)

    ((onset, tempo),) = marks(play(typed(SCALE * 16), seconds), "tempo")
    assert (onset, tempo) == (0, pytest.approx(120, abs=6))


def test_a_section_at_another_tempo_gets_its_own():
    score = play(typed(SCALE * 32), lambda quarters: np.interp(quarters, [0, 64, 128], [0, 64, 96]))
    assert marks(score, "tempo") == [(0, 60), (64, 120)]


def test_a_given_tempo_is_printed():
    assert marks(play(typed(SCALE * 4), tempo=100), "tempo") == [(0, 100)]


def test_one_chord_has_a_dynamic_and_no_tempo():
    assert [mark.kind for mark in play(typed("C4+E4+G4")).directions] == ["dynamic"]


def test_a_loud_phrase_gets_a_dynamic_and_one_loud_note_does_not():
    velocity = np.repeat([54, 81], 32)
    velocity[9] = 110
    assert marks(play(typed(SCALE * 16), velocity=velocity), "dynamic") == [(0, -2), (32, 2)]


def test_pedal_marks_begin_with_the_harmony_and_change_no_value():
    score = typed(SCALE * 2)
    pedalled = play(score, held=0.3, pedal=[(0.1, 2.02), (2.15, 4.0)])
    assert pedals(pedalled) == [(0, 4, ""), (4, 8, "")]
    assert pedalled.notes.tolist() == score.notes.tolist()


def test_pedalling_in_every_bar_is_shown_four_times():
    score = play(typed(SCALE * 12), pedal=[(2 * bar + 0.15, 2 * bar + 2.02) for bar in range(12)])
    assert pedals(score) == [(0, 4, ""), (4, 8, ""), (8, 12, ""), (12, 16, "Ped. simile")]


@pytest.mark.parametrize("pedal", [(1.05, 1.3), (2.1, 3.02), (0.0, 500.0)], ids=["a dab", "one half bar", "stuck"])
def test_a_pedal_that_holds_no_harmony_is_not_shown(pedal):
    assert pedals(play(typed(SCALE * 20), pedal=[pedal])) == []


def test_a_chord_spread_from_the_bottom_is_rolled_and_an_uneven_one_is_not():
    score = play(typed("C4+E4+G4+C5:2 C4+E4+G4+C5"), delay=np.array([0, 0.05, 0.1, 0.15, 0, 0.01, 0.005, 0.06]))
    assert having(score, Mark.ARPEGGIO) == [True] * 4 + [False] * 4


def test_notes_released_early_are_staccato_and_legato_ones_are_not():
    score = play(typed(SCALE * 2 + "C5:4"), held=np.repeat([0.25, 0.95], [4, 5]))
    assert having(score, Mark.STACCATO) == [True] * 4 + [False] * 5


def test_short_notes_with_rests_between_them_become_staccato_quarters():
    score = play(typed("C5:1/4 r:3/4 " * 4 + "C5:4"))
    assert rhythm(score) == "4 4 4 4 | 1"
    assert having(score, Mark.STACCATO) == [True] * 4 + [False]


def test_one_short_note_in_a_legato_line_gets_no_dot():
    assert not any(having(play(typed(SCALE * 2), held=np.where(np.arange(8) == 2, 0.2, 0.95)), Mark.STACCATO))


def test_a_real_rest_stays():
    assert rhythm(play(typed("C5:1 r D5 r E5:4"))) == "4 r4 4 r4 | 1"
    assert rhythm(play(typed("C5:2 r:1 E5:3", time=(3, 4)), held=1.05)) == "2 r4 | 2."


def test_a_rest_through_which_the_key_was_held_is_closed():
    assert rhythm(play(typed("C5:1 r D5 r E5:4"), held=1.7)) == "2 2 | 1"


def test_so_is_one_in_a_melody_above_a_moving_voice():
    score = play(typed("C5:2 r:1 D5", "E4:1 F4 G4 A4"), held=np.array([1, 1.4, 1, 1, 1, 1]))
    assert rhythm(score) == "2. 4"


def test_a_pause_on_such_a_rest_moves_to_the_note():
    score = play(typed("C5:1 r D5:2", directions=(Direction("fermata", 1),)), held=1.9)
    assert (having(score, Mark.FERMATA), marks(score, "fermata")) == ([True, False], [])
