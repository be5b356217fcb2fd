import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointpianist.music.keyboard import Keyboard

ON, OFF, CONTROL = 0x90, 0x80, 0xB0


def played(*events, now=10.0):
    keyboard = Keyboard()
    for seconds, *message in events:
        keyboard.feed(seconds, bytes(message))
    return keyboard.performance(now)


@pytest.mark.parametrize("channel", range(16))
def test_a_note_on_with_velocity_0_releases_its_key_on_any_channel(channel):
    assert played((1, ON | channel, 60, 70), (2, ON | channel, 60, 0)).notes.tolist() == [(1, 2, 60, 70)]


def test_a_layered_sound_is_one_note_until_its_last_channel_lets_go():
    performance = played((1, ON, 60, 70), (1.002, ON | 1, 60, 64), (2, OFF, 60, 0), (2.002, OFF | 1, 60, 0))
    assert performance.notes.tolist() == [(1, 2.002, 60, 70)]


def test_clock_sensing_sysex_and_aftertouch_change_nothing():
    noise = [(1.5, 0xF8), (1.5, 0xFE), (1.5, 0xF0, 60, 0, 0xF7), (1.5, 0xA0, 60, 0), (1.5, 0xD0, 9), (1.5, 0xE0, 60, 0)]
    performance = played((1, ON, 60, 70), *noise, (1.5, CONTROL, 88, 3), (2, OFF, 60, 0))
    assert performance.notes.tolist() == [(1, 2, 60, 70)]
    assert not len(performance.pedals)


def test_a_key_struck_again_while_held_is_two_notes():
    assert played((1, ON, 60, 70), (2, ON, 60, 50), (3, OFF, 60, 0)).notes.tolist() == [(1, 2, 60, 70), (2, 3, 60, 50)]


@pytest.mark.parametrize("overlap", [0, 0.1])
def test_repeated_notes_that_each_overlap_the_next_keep_their_lengths(overlap):
    ons = [(second, ON, 60, 70) for second in (1, 2, 3, 4)]
    offs = [(second + overlap, OFF, 60, 0) for second in (2, 3, 4, 5)]
    notes = played(*sorted(ons + offs, key=lambda event: event[0])).notes
    assert notes["release_seconds"].tolist() == [2, 3, 4, 5 + overlap]


def test_a_unison_of_two_voices_lasts_as_long_as_the_longer():
    performance = played((1, ON, 60, 70), (1, ON, 60, 70), (2, OFF, 60, 0), (4, OFF, 60, 0))
    assert performance.notes.tolist() == [(1, 4, 60, 70)]


def test_a_stray_note_off_is_ignored_and_a_missing_one_ends_with_the_take():
    assert played((0, OFF, 62, 0), (1, ON, 60, 70)).notes.tolist() == [(1, 10, 60, 70)]


def test_the_pedal_does_not_lengthen_or_join_key_presses():
    performance = played((0, CONTROL, 64, 127), (1, ON, 60, 70), (2, OFF, 60, 0), (3, ON, 60, 70), (4, OFF, 60, 0))
    assert performance.notes["release_seconds"].tolist() == [2, 4]
    assert performance.seconds == 4


def test_half_pedal_keeps_its_depths_once_each():
    moves = [(second, CONTROL | channel, 64, depth) for second, depth in enumerate((40, 90, 0)) for channel in (0, 1)]
    assert played(*moves).pedals.tolist() == [(0, 64, 40), (1, 64, 90), (2, 64, 0)]


def test_all_notes_off_and_reset_let_go_of_keys_and_pedal():
    performance = played((0, CONTROL, 64, 127), (1, ON, 60, 70), (2, CONTROL, 123, 0), (3, CONTROL, 121, 0))
    assert performance.notes.tolist() == [(1, 2, 60, 70)]
    assert performance.pedals.tolist() == [(0, 64, 127), (3, 64, 0)]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from([0, 0.005, 0.3]), st.sampled_from([ON, ON | 1, OFF, OFF | 1]))))
def test_whatever_one_key_sends_its_notes_have_length_and_do_not_overlap(steps):
    now, events = 0.0, []
    for gap, status in steps:
        events.append((now := now + gap, status, 60, 64))
    notes = played(*events, now=now + 1).notes
    assert (notes["release_seconds"] > notes["onset_seconds"]).all()
    assert (notes["release_seconds"][:-1] <= notes["onset_seconds"][1:]).all()
    assert bool(len(notes)) == any(status >= ON for _, status in steps)


def test_a_key_that_is_released_and_struck_again_in_a_burst_is_two_notes():
    burst = [(1, ON, 60, 70), (1.001, OFF, 60, 0), (1.002, ON, 60, 50), (1.1, OFF, 60, 0)]
    assert played(*burst).notes.tolist() == [(1, 1.001, 60, 70), (1.002, 1.1, 60, 50)]
    layered = [(seconds, status | channel, *rest) for seconds, status, *rest in burst for channel in (0, 1)]
    assert played(*layered).notes.tolist() == [(1, 1.001, 60, 70), (1.002, 1.1, 60, 50)]


def test_a_note_of_no_length_ahead_of_its_own_key_adds_nothing():
    assert played((1, ON, 60, 70), (1, OFF, 60, 0), (1, ON, 60, 70), (2, OFF, 60, 0)).notes.tolist() == [(1, 2, 60, 70)]
