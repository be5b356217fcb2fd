"""Where takes begin and end, and what goes into them."""

import pytest

from jointpianist.formats.files import read_performance
from jpd.core import limits
from jpd.core.folder import DataFolder
from jpd.midi.journal import read_journal
from jpd.midi.messages import control, is_press, press, release
from jpd.midi.recorder import STUCK_SECONDS, Recorder
from jpd.takes.recording import take_of_journal

TOP, TOP_BLACK = 108, 106


class Desk:
    """A recorder on a clock that the test moves."""

    def __init__(self, root, gesture=(TOP, TOP, TOP)):
        self.folder, self.told, self.now = DataFolder(root), [], 0.0
        gestures = {"gesture": gesture, "star": (TOP_BLACK,) * 3}
        self.recorder = Recorder(self.folder, 4.0, gestures, lambda *message: self.told.append(message))

    def send(self, *messages):
        for message in messages:
            self.recorder.feed(self.now, message)
        self.recorder.tick(self.now)

    def wait(self, seconds):
        self.now += seconds
        self.recorder.tick(self.now)

    def tap(self, *pitches):
        for pitch in pitches:
            self.send(press(pitch, 64))
            self.wait(0.1)
            self.send(release(pitch))
            self.wait(0.1)

    @property
    def news(self):
        return [kind for kind, *_ in self.told if kind != "played"]

    @property
    def heard(self):
        """The pitches of which the service has been told."""
        return [message[1] for told in self.told if told[0] == "played" for _, message in told[1] if is_press(message)]

    @property
    def takes(self):
        journals = sorted(self.folder.root.glob("journals/*"))
        return [read_performance(take_of_journal(path.read_bytes())[0]) for path in journals]

    @property
    def pitches(self):
        return [take.notes["pitch"].tolist() for take in self.takes]


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    yield desk
    desk.recorder.end(desk.now)


def test_a_breath_stays_in_the_take_and_a_silence_ends_it(desk):
    desk.tap(60)
    desk.wait(3.5)
    desk.tap(62)
    desk.wait(4)
    desk.tap(64)
    assert desk.pitches == [[60, 62], [64]]
    assert desk.news == ["started", "ended", "started"]


def test_a_note_is_on_disk_as_soon_as_it_is_struck(desk):
    desk.recorder.feed(0.0, press(60, 64))
    assert desk.pitches == [[60]]


def test_a_chord_under_a_fermata_is_no_silence(desk):
    desk.send(press(48, 64), press(55, 64))
    desk.wait(15)
    desk.send(release(48), release(55))
    desk.tap(60)
    assert desk.pitches == [[48, 55, 60]]


def test_a_key_that_is_never_released_does_not_keep_the_take_open(desk):
    desk.send(press(60, 64))
    desk.wait(STUCK_SECONDS + 4)
    assert desk.news == ["started", "ended"]


def test_pedals_and_stray_releases_start_no_take(desk):
    desk.send(control(64, 127), release(60), control(123, 0), control(64, 0))
    assert (desk.told, desk.takes) == ([], [])


def test_a_pedal_that_stays_down_ends_no_later_and_is_down_in_the_next_take(desk):
    desk.send(control(64, 127), control(67, 90))
    desk.tap(60)
    desk.wait(4)
    desk.tap(62)
    assert [take.pedals.tolist() for take in desk.takes] == [[(0, 64, 127), (0, 67, 90)]] * 2


def test_a_keyboard_that_goes_lets_go_of_its_keys_and_pedals(desk):
    desk.send(control(64, 127), press(60, 64))
    desk.wait(1)
    desk.recorder.let_go(desk.now)
    (take,) = desk.takes
    assert (take.notes.tolist(), take.pedals.tolist()[-1]) == ([(0, 1, 60, 64)], (1, 64, 0))


@pytest.mark.parametrize(("limit", "size"), [("TAKE_MESSAGES", 6), ("TAKE_SECONDS", 0.5)])
def test_playing_that_never_stops_goes_on_in_another_take(desk, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    desk.tap(60, 62, 64, 65, 67)
    assert desk.pitches == [[60, 62, 64], [65, 67]]


def test_the_gesture_ends_the_take_and_stays_out_of_it(desk):
    desk.tap(60, 62, TOP, TOP, TOP)
    assert (desk.pitches, desk.heard) == ([[60, 62]], [60, 62])
    assert desk.news == ["started", "ended", "gesture"]


def test_the_star_is_told_after_its_take_has_ended_and_stays_out_of_it(desk):
    desk.tap(60, 62, TOP_BLACK, TOP_BLACK, TOP_BLACK)
    desk.wait(10)
    desk.tap(TOP_BLACK, TOP_BLACK, TOP_BLACK)
    assert (desk.pitches, desk.heard) == ([[60, 62]], [60, 62])
    assert desk.news == ["started", "ended", "star", "star"]


def test_the_keys_of_two_gestures_in_turn_are_music_and_only_the_one_that_is_finished_is_cut(desk):
    desk.tap(TOP, TOP_BLACK, TOP, TOP_BLACK, TOP, TOP, TOP_BLACK, TOP_BLACK, TOP_BLACK)
    assert desk.pitches == [desk.heard] == [[TOP, TOP_BLACK, TOP, TOP_BLACK, TOP, TOP]]
    assert desk.news == ["started", "ended", "star"]


def test_the_gesture_alone_makes_no_take_even_on_a_layered_sound(desk):
    for _ in range(3):
        assert not desk.told
        desk.send(bytes((0x90, TOP, 64)), bytes((0x91, TOP, 64)))
        desk.wait(0.1)
        desk.send(bytes((0x80, TOP, 0)), bytes((0x81, TOP, 0)))
    assert (desk.news, desk.takes) == (["gesture"], [])


def test_the_top_key_twice_or_slowly_or_over_a_held_chord_is_music(desk):
    desk.tap(TOP, TOP, 60)
    for _ in range(3):
        desk.tap(TOP)
        desk.wait(1)
    desk.send(press(48, 64))
    desk.tap(TOP, TOP, TOP)
    assert desk.news == ["started"]
    assert desk.pitches == [desk.heard] == [[TOP, TOP, 60, TOP, TOP, TOP, 48, TOP, TOP, TOP]]


def test_a_piece_that_ends_on_the_top_key_keeps_it(desk):
    desk.tap(60, TOP, TOP, TOP + 1)
    desk.tap(TOP)
    desk.wait(4)
    assert desk.heard == [60, TOP, TOP, TOP + 1, TOP]
    assert desk.news == ["started", "ended"]


@pytest.mark.parametrize("gesture", [(21, 23), ()])
def test_the_gesture_can_be_another_or_none(tmp_path, gesture):
    desk = Desk(tmp_path, gesture)
    desk.tap(TOP, TOP, TOP, 21, 23)
    desk.recorder.end(desk.now)
    assert desk.pitches == [[TOP, TOP, TOP] if gesture else [TOP, TOP, TOP, 21, 23]]


def test_a_journal_cut_off_anywhere_gives_the_notes_before_the_cut(desk):
    desk.tap(60, 62, 64)
    data = next(desk.folder.root.glob("journals/*")).read_bytes()
    whole = list(read_journal(data)[1])
    for size in range(len(data) - 11 * len(whole), len(data)):
        assert list(read_journal(data[:size])[1]) == whole[: len(whole) + (size - len(data)) // 11]
    assert list(read_journal(data + bytes(4096))[1]) == whole  # as a power cut leaves it


@pytest.mark.parametrize("channels", [(0,), (0, 1)])
def test_repeated_notes_that_a_stalled_driver_delivers_at_once_are_all_kept(desk, channels):
    tap = [bytes((status | channel, 60, 64)) for status in (0x90, 0x80) for channel in channels]
    desk.send(*tap * 3)
    desk.wait(5)
    assert desk.pitches == [[60, 60, 60]]


@pytest.mark.parametrize("channels", [(0,), (3,), (0, 1)])
def test_keys_that_were_down_when_the_keyboard_went_end_there_on_any_channel(desk, channels):
    desk.send(*(bytes((0x90 | channel, 60, 64)) for channel in channels))
    desk.wait(1)
    desk.recorder.let_go(desk.now)
    desk.wait(2)
    desk.tap(62)
    desk.wait(5)
    assert desk.takes[0].notes["release_seconds"].tolist() == pytest.approx([1, 3.1])
