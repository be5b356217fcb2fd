"""The small parts of the port process: echoes, the driver's clock and timed output."""

from queue import SimpleQueue

import numpy as np
import pytest

from jpd.core.pipes import start_thread
from jpd.midi.clock import DriverClock, now
from jpd.midi.echo import EchoFilter
from jpd.midi.messages import control, press, release
from jpd.midi.output import SWEEP_STEP_SECONDS, Output
from jpd.midi.sounding import Sounding


def on_channel(message, channel):
    return bytes((message[0] | channel, *message[1:]))


def test_an_echo_is_known_on_any_channel_and_with_either_kind_of_release():
    echo = EchoFilter()
    for message in (press(60, 70), control(64, 90), release(60)):
        echo.sent(0, message)
    back = [on_channel(m, channel) for m in (press(60, 70), control(64, 90), press(60, 0)) for channel in (2, 3)]
    assert all(echo.is_echo(0.5, message, in_take=False) for message in back)


@pytest.mark.parametrize(("seconds", "message"), [(0.1, press(60, 71)), (0.1, press(62, 70)), (1, press(60, 70))])
def test_another_touch_another_key_or_a_later_time_is_the_pianist(seconds, message):
    echo = EchoFilter()
    echo.sent(0, press(60, 70))
    assert not echo.is_echo(seconds, message, in_take=False)


def test_the_pianists_release_is_not_mistaken_for_jpds():
    echo = EchoFilter()
    echo.sent(0, release(60))
    assert not echo.is_echo(0.1, release(60), in_take=True)


def test_on_an_instrument_that_does_not_echo_playing_in_unison_loses_no_note():
    echo = EchoFilter()
    for beat in range(10):
        echo.sent(beat, press(60, 70))
    assert not echo.is_echo(9.01, press(60, 70), in_take=True)


def test_an_instrument_that_begins_to_echo_is_noticed_within_a_few_notes():
    echo, verdicts = EchoFilter(), []
    for beat in range(10):
        echo.sent(beat, press(60, 70))
    for pitch in range(60, 70):
        echo.sent(20, press(pitch, 70))
        verdicts.append(echo.is_echo(20.01, press(pitch, 70), in_take=True))
    assert verdicts == [False] * 3 + [True] * 7


@pytest.mark.parametrize("drift", [1e-4, -1e-4])
def test_an_hour_of_even_playing_stays_even_though_the_clocks_drift(drift):
    clock, true = DriverClock(), 1000 + np.arange(36_000) * 0.1003
    placed = [clock.place(0, true[0] - 0.03, true[0] + 0.01, reset=True)]
    for polled in np.ceil(true[1:] / 0.004) * 0.004:
        placed.append(clock.place(0.1003 * (1 + drift), polled - 0.004, polled, reset=False))
    assert np.abs(np.diff(placed) - 0.1003).max() < 0.001
    assert np.abs(placed - true).max() < 0.06


@pytest.fixture
def wire():
    sent = SimpleQueue()
    output = Output(sent.put)
    start_thread(output.run)
    return output, lambda count: [sent.get(timeout=60) for _ in range(count)], sent.empty


def test_a_key_is_released_before_it_is_struck_again_and_nothing_is_early(wire):
    output, take, _ = wire
    due = now() + 0.1
    output.schedule([(due, press(60, 50)), (due, press(60, 60))])
    assert take(3) == [press(60, 50), release(60), press(60, 60)]
    assert now() >= due


def test_a_cut_drops_the_future_and_lifts_what_is_down(wire):
    output, take, is_quiet = wire
    due = now()
    output.schedule([(due, control(64, 30)), (due, press(60, 50)), (due + 500, press(62, 50))])
    output.cut(due)
    assert take(4) == [control(64, 30), press(60, 50), release(60), control(64, 0)]
    output.close()
    assert is_quiet()


def test_a_sweep_lifts_what_is_known_first_and_paces_the_rest(wire):
    output, take, is_quiet = wire
    output.schedule([(0, control(64, 127)), (0, press(100, 50))])
    take(2)
    began = now()
    output.sweep([release(30)])
    swept = take(208)
    assert now() - began >= 200 * SWEEP_STEP_SECONDS
    assert swept[:3] == [release(100), control(64, 0), release(30)]
    silencers = {control(number, 0, channel) for number in (64, 66, 67, 120, 123) for channel in range(16)}
    assert set(swept) == {*map(release, range(128)), *silencers}
    assert is_quiet()
    assert output.quiet


def test_a_sweep_spares_a_note_that_is_struck_while_it_goes_on(wire):
    output, take, _ = wire
    with output._changed:
        output.sweep()
        output.schedule([(0, press(21, 50))])
    heard = take(5 + 1 + 127)
    assert heard[5] == press(21, 50)
    assert set(heard[6:]) == {release(pitch) for pitch in range(128) if pitch != 21}
    assert output.releases() == [release(21)]


def test_what_one_process_left_down_is_known_to_the_next(tmp_path):
    first = Sounding(tmp_path)
    assert first.releases is None
    for down in ([release(60), control(64, 0)], [], None):
        first.note(down)
        assert Sounding(tmp_path).releases == down
    (tmp_path / ".sounding").write_bytes(b"\xff" * 5000)
    assert Sounding(tmp_path).releases is None
