import numpy as np
import pytest

from jointpianist.formats.files import read_score
from support.written import keys, midi, sounds, tempo, track

WALTZ = (0, b"\xff\x58\x04\x03\x02\x18\x08")
RHYTHM = [
    (0, 1, 72),
    (1, 0.75, 74),
    (1.75, 0.25, 76),
    (2, 1 / 3, 77),
    (7 / 3, 1 / 3, 79),
    (8 / 3, 1 / 3, 81),
    (3, 3, 83),
]
WRITTEN = [(round(onset, 4), round(value, 4), pitch) for onset, value, pitch in RHYTHM]


def sequenced(notes, ticks=480, gate=1.0, channel=0):
    return keys(
        [(int(on * ticks + 1e-6), int((on + gate * value) * ticks), pitch) for on, value, pitch in notes], channel
    )


@pytest.mark.parametrize(("ticks", "gate"), [(480, 1), (480, 0.95), (96, 0.8), (256, 0.9), (1000, 0.9)])
def test_a_sequenced_file_gives_back_its_written_rhythm(ticks, gate):
    assert sounds(read_score(midi(track(sequenced(RHYTHM, ticks, gate)), division=ticks))) == WRITTEN


def test_time_key_tempo_and_pedal_come_from_the_file():
    header = [WALTZ, (0, b"\xff\x59\x02\xfd\x00"), tempo(0, 90), tempo(1440, 60)]
    pedal = [(20, (0xB0, 64, 127)), (1440, (0xB0, 64, 0))]
    score = read_score(midi(track(header), track(sequenced([(0, 3, 68), (3, 3, 67)]) + pedal)))
    assert score.bars.tolist() == [(0, 3, 3, 4, -3, 1), (3, 3, 3, 4, -3, 2)]
    assert score.notes["spelling"].tolist() == [-4, 1]
    marks = [(mark.kind, mark.onset_quarters, mark.value, mark.end_quarters) for mark in score.directions]
    assert marks == [("tempo", 0, 90, None), ("pedal", 0, 0, 3), ("tempo", 3, 60, None)]


def test_with_an_invalid_key_signature_the_notes_decide():
    scale = [(index, 1, 62 + step) for index, step in enumerate((0, 2, 4, 5, 7, 9, 11))]
    assert read_score(midi(track([(0, b"\xff\x59\x02\x2a\x00"), *sequenced(scale)]))).bars["fifths"][0] == 2


@pytest.mark.parametrize(
    ("header", "first"), [([WALTZ], 2), ([WALTZ], 32), ([(0, b"\xff\x58\x04\x01\x02\x18\x08"), (480, WALTZ[1])], 0)]
)
def test_a_waltz_with_an_upbeat_gets_a_pickup_bar_however_it_is_saved(header, first):
    score = read_score(midi(track(header + sequenced([(first, 1, 67), (first + 1, 3, 72)]))))
    assert score.bars.tolist() == [(0, 1, 3, 4, 0, 0), (1, 3, 3, 4, 0, 1)]
    assert sounds(score) == [(0, 1, 67), (1, 3, 72)]


def test_tracks_are_hands_even_when_both_are_high():
    score = read_score(midi(track(sequenced([(0, 1, 67)])), track(sequenced([(0, 1, 72)]))))
    assert score.notes["staff"].tolist() == [2, 1]


def test_a_layered_single_line_is_split_between_the_hands_once():
    notes = [(beat, 1, pitch) for beat in range(4) for pitch in (43, 55, 67, 76)]
    score = read_score(midi(track(sequenced(notes) + sequenced(notes, channel=1))))
    assert score.notes["staff"].tolist() == [2, 2, 1, 1] * 4


def test_playing_to_the_files_click_is_put_on_its_grid():
    slips = np.random.default_rng(0).uniform(-0.035, 0.035, 40)
    notes = [(4 + index / 2 + slip, 0.45, 60 + index % 7) for index, slip in enumerate(slips)]
    onsets = read_score(midi(track(sequenced(notes)))).notes["onset_quarters"]
    assert onsets.tolist() == [index / 2 for index in range(40)]


def test_free_playing_keeps_its_times_and_its_chords():
    seconds = 30 + np.cumsum(np.random.default_rng(0).uniform(0.15, 0.4, 50))
    notes = [(2 * (second + late), 0.2, pitch) for second in seconds for late, pitch in ((0, 72), (0.02, 48))]
    score = read_score(midi(track(sequenced(notes))))
    (mark,) = score.directions
    onsets = score.notes["onset_quarters"]
    assert onsets[::2].tolist() == onsets[1::2].tolist()
    np.testing.assert_allclose(onsets[::2] * 60 / mark.value, seconds - seconds[0], atol=0.012)
