import io
import struct

import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointpianist.errors import JpdError
from jointpianist.formats.files import performance_bytes, read_performance, write_performance
from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, make_performance
from support.written import keys, midi, tempo, track

RIGHT, LEFT = [(0, 480, 72), (480, 960, 74)], [(0, 960, 48)]
BOTH = keys(RIGHT + LEFT)
CLEAN = midi(track(BOTH), kind=0)
EXPECTED = [(0, 1, 48, 80), (0, 0.5, 72, 80), (0.5, 1, 74, 80)]
UNDER_TWO_TEMPOS = [(0, 240, 72), (240, 1200, 74), (0, 1200, 48)]
DRUMS = keys([(0, 10, 37), (480, 490, 37)], channel=9)


def scaled(factor):
    return [(round(tick * factor), message) for tick, message in BOTH]


def rows(data):
    return [(round(on, 4), round(off, 4), *rest) for on, off, *rest in read_performance(data).notes.tolist()]


ORDINARY = {
    "type 0": CLEAN,
    "hands on separate tracks": midi(track([tempo(0, 120)]), track(keys(RIGHT)), track(keys(LEFT, channel=1))),
    "24 ticks a quarter": midi(track(scaled(1 / 20)), division=24),
    "SMPTE time, which ignores tempo": midi(track([tempo(0, 50), *scaled(1000 / 960)]), division=0xE728),
    "a tempo map": midi(track([tempo(0, 60), tempo(240, 240)]), track(keys(UNDER_TWO_TEMPOS))),
    "a metronome": midi(track(BOTH + DRUMS)),
    "drums by a GM2 bank": midi(track([(0, (0xB3, 0, 120)), (0, (0xC3, 0)), *BOTH, *keys([(0, 9, 37)], channel=3)])),
    "an invalid key signature": midi(track([(0, b"\xff\x59\x02\x2a\xff"), *BOTH])),
    "a data byte above 127": midi(track([(0, (0xB0, 7, 200)), (0, (0xC0, 255)), *BOTH])),
    "SysEx": midi(track([(0, b"\xf0\x05\x7e\x7f\x09\x01\xf7"), *BOTH])),
    "an unknown chunk": midi(b"XFIH\0\0\0\x08MTrk\0\0\0\0", track(BOTH)),
    "an unknown chunk with a space in its name": midi(b"XF  \0\0\0\x0cMTrk\0\0\0\4\0\x90\x3c\x40", track(BOTH)),
    "a longer header": b"MThd\0\0\0\x12" + CLEAN[8:14] + b"MTrk\0\0\0\4\0\x90\x3c\x40" + CLEAN[14:],
    "padding": CLEAN + b"\x1a" * 99,
    "no end of track": midi(track(BOTH, end=b"")),
    "no end of track, then a chunk": midi(track(BOTH, end=b""), b"XFKM\0\0\0\x04\0\x90\x3c\x40"),
    "no end of track, then padding": midi(track(BOTH, end=b"")) + b"\x1a" * 99,
    "a track length of 0": CLEAN[:18] + bytes(4) + CLEAN[22:],
    "an RMID wrapper": struct.pack("<4sI4s4sI", b"RIFF", len(CLEAN) + 12, b"RMID", b"data", len(CLEAN)) + CLEAN,
}  # fmt: skip


@pytest.mark.parametrize("data", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(data):
    assert rows(data) == EXPECTED


def test_each_sequence_of_a_type_2_file_has_its_own_tempo():
    slow, plain = track([tempo(0, 60), *keys(LEFT)]), track(keys(RIGHT))
    assert [row[0] for row in rows(midi(slow, plain, slow, slow, kind=2))] == [0, 2, 2.5, 3, 5]


def test_the_sequences_of_a_type_2_file_follow_each_other():
    assert [row[0] for row in rows(midi(track(keys(LEFT)), track(keys(RIGHT)), kind=2))] == [0, 1, 1.5]


def test_running_status_survives_a_meta_event():
    events = [(0, (0x90, 60, 80)), (0, b"\xff\x01\x01x"), (480, (60, 0))]
    assert rows(midi(track(events))) == [(0, 0.5, 60, 80)]


def test_a_velocity_above_127_is_the_loudest_and_a_note_of_no_length_sounds():
    assert rows(midi(track(keys([(0, 0, 60)], velocity=200)))) == [(0, 0.01, 60, 127)]


def test_a_piano_on_channel_10_is_told_from_drums_by_its_pedal():
    assert rows(midi(track([(0, (0xB9, 64, 127)), *keys(RIGHT + LEFT, channel=9)]))) == EXPECTED


def test_a_gs_message_makes_channel_10_melodic():
    melodic = (0, b"\xf0\x0a\x41\x7f\x42\x12\x40\x10\x15\x00\x1b\xf7")
    assert rows(midi(track([melodic, *keys(RIGHT + LEFT, channel=9)]))) == EXPECTED


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<score-partwise/>", "not a MIDI file"),
        (CLEAN[:10], "cut off"),
        (midi(track(BOTH), division=0), "resolution"),
        (midi(track([])), "no notes"),
        (midi(track(DRUMS)), "only percussion"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(data, cause):
    with pytest.raises(JpdError, match=f"^take.mid: .*{cause}"):
        read_performance(data, "take.mid")


def test_a_name_may_have_spaces_accents_and_capitals(tmp_path):
    write_performance(read_performance(CLEAN), path := tmp_path / "Rêverie no 2.MID")
    assert rows(path) == EXPECTED
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_file_or_folder_is_an_error_that_names_it(tmp_path):
    with pytest.raises(JpdError, match=r"absent\.mid: cannot read"):
        read_performance(tmp_path / "absent.mid")
    with pytest.raises(JpdError, match=r"take\.mid: cannot write"):
        write_performance(read_performance(CLEAN), tmp_path / "absent" / "take.mid")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.dictionaries(st.tuples(st.integers(0, 400), st.integers(0, 127)), st.integers(1, 127), min_size=1),
    st.lists(st.integers(1, 127), unique=True, max_size=9),
)
def test_a_performance_comes_back_from_its_file_and_mido_agrees(presses, depths):
    notes = [(step / 10, step / 10 + 0.07, pitch, velocity) for (step, pitch), velocity in presses.items()]
    pedals = np.array([(index / 3, 64, depth) for index, depth in enumerate(depths)], PEDAL_MOVE)
    performance = make_performance(np.array(notes, PLAYED_NOTE), pedals)
    data = performance_bytes(performance)
    again = read_performance(data)
    np.testing.assert_allclose(again.notes.tolist(), performance.notes.tolist(), atol=1e-4)
    np.testing.assert_allclose(again.pedals.tolist(), pedals.tolist(), atol=1e-4)
    assert sum(message.type == "note_on" for message in mido.MidiFile(file=io.BytesIO(data))) == len(notes)
