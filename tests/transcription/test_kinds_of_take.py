"""The shipped model, on takes as they come."""

from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest

from jointpianist.formats.files import performance_bytes, read_performance, read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.music.performance import Performance
from jointpianist.music.score import section_starts
from jointpianist.transcription.offline import transcribe
from jointpianist.transcription.ringing import pedalled_spans
from jointpianist.transcription.swing import find_swing
from support.drafts import typed
from support.pieces import ODE, bars_add_up, paused, played, shipped, sonatina, waltz

FIXTURES = Path(__file__).parent / "fixtures"


def written(name, **hints):
    return transcribe(read_performance(FIXTURES / f"{name}.mid"), shipped(), **hints)


def times(score):
    return score.bars[["beats", "unit"]].tolist()


def marks(score, kind):
    return [mark.value for mark in score.directions if mark.kind == kind]


def test_sixteenth_triplets_are_triplets():
    score = written("sixteenth-triplets")
    assert set(times(score)) == {(3, 4)}
    tune = score.notes["onset_quarters"][score.notes["staff"] == 1]
    assert tune[:8] == pytest.approx([0, 1 / 2, 2 / 3, 5 / 6, 1, 3 / 2, 2, 3])


def test_seven_eight_is_obeyed_to_the_end():
    score = written("time-hint-leaves-bars-wrong", time="7/8")
    assert times(score) == [(7, 8)] * 8
    assert set(score.notes["onset_quarters"][score.notes["staff"] == 2] % 3.5) == {0, 1, 2}
    assert not (score.notes["onset_quarters"] % 0.5).any()


def test_a_quantised_file_has_the_metre_that_it_states():
    score = written("quantised-file-own-metre-ignored")
    assert (times(score), marks(score, "tempo")) == ([(3, 4)] * 8, [140])
    assert set(times(written("quantised-file-own-metre-ignored", time="6/8"))) == {(6, 8)}


def test_a_quantised_file_may_change_its_metre_and_its_tempo(tmp_path):
    track = [mido.MetaMessage("time_signature", numerator=5, denominator=8)]
    for index in range(18):
        if index == 10:
            track += [mido.MetaMessage("time_signature", numerator=2), mido.MetaMessage("set_tempo", tempo=900_000)]
        track += [mido.Message("note_on", note=60 + index), mido.Message("note_off", note=60 + index, time=240)]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(tmp_path / "a.mid")
    score = transcribe(read_performance(tmp_path / "a.mid"), shipped())
    assert times(score) == [(5, 8), (5, 8), (2, 4), (2, 4)]
    assert score.notes["onset_quarters"].tolist() == [index / 2 for index in range(18)]


def test_a_recording_is_not_held_to_the_metre_in_its_header(tmp_path):
    (path := tmp_path / "a.mid").write_bytes(performance_bytes(played(waltz(), 150).performance))
    file = mido.MidiFile(path)
    file.tracks[0].insert(0, mido.MetaMessage("time_signature"))
    file.save(path)
    assert read_performance(path).grid is None


def test_swing_is_written_in_even_eighths():
    score = written("swing-playing")
    assert times(score) == [(4, 4)] * 8
    assert not (score.notes["onset_quarters"] % 0.5).any()
    assert marks(score, "swing") == [pytest.approx(2, abs=0.2)]
    assert ">Swing<" in musicxml_text(score)


def test_swing_can_be_turned_off_and_on():
    assert not marks(written("swing-playing", swing=False), "swing")
    lilting = typed("C5:2/3 D5:1/3 E5:2/3 F5:1/3 G5:2/3 E5:1/3 C5:1 " * 8, lower=["C3+G3:4 F3+A3 " * 4])
    performance = played(lilting, 110).performance
    assert find_swing(performance, asked=False) is None
    score = transcribe(performance, shipped(), swing=True)
    assert marks(score, "swing")
    assert score.notes["onset_quarters"][score.notes["staff"] == 1][:8].tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3, 4]


def test_pedal_in_the_lengths_makes_no_extra_voices():
    notes = written("pedal-baked-into-lengths").notes
    assert set(notes["voice"]) == {1}
    assert set(notes["value_quarters"][notes["staff"] == 2][:56]) == {0.5}
    assert notes["pitch"][notes["staff"] == 1].min() >= 71


def test_fingers_that_hold_their_keys_are_no_pedal():
    assert not len(pedalled_spans(played(sonatina()).performance))


@pytest.mark.parametrize("quantised", [True, False])
def test_the_last_chord_fills_its_bar(quantised):
    performance = read_performance(FIXTURES / "last-chord-cut-short.mid")
    score = transcribe(performance if quantised else replace(performance, grid=None), shipped())
    assert score.notes["value_quarters"][-3:].tolist() == [4, 4, 4]


def test_two_pieces_each_get_their_own_metre_key_tempo_and_upbeat():
    first, second = played(ODE, 100).performance, played(waltz(3), 150).performance
    score = transcribe(
        Performance(np.concatenate([first.notes, paused(second, 0, first.seconds + 2).notes])), shipped()
    )
    assert score.bars[["beats", "unit", "fifths"]].tolist() == [(4, 4, 0)] * 16 + [(3, 4, -1)] * 25
    assert section_starts(score) == {16}
    assert score.bars["length_quarters"][16] == 1
    assert marks(score, "tempo") == pytest.approx([100, 150], abs=2)
    assert read_score(musicxml_text(score).encode()).bars["length_quarters"][16] == 1


def test_a_long_think_in_one_piece_is_no_double_bar():
    piece = played(ODE, 100)
    ninth_bar = np.flatnonzero(piece.score.notes["bar"][piece.written] == 8)[0]
    score = transcribe(paused(piece.performance, ninth_bar, 3), shipped())
    assert not section_starts(score)
    assert set(times(score)) == {(4, 4)}
    assert bars_add_up(score)


def test_a_beginners_pecked_notes_get_plain_values():
    performance = played(ODE, 92, unevenness=0.02).performance
    onset, release = performance.notes["onset_seconds"], performance.notes["release_seconds"]
    release[:] = onset + (release - onset) * np.random.default_rng(0).uniform(0.3, 0.9, len(onset))
    notes = transcribe(performance, shipped()).notes
    assert np.mean(notes["value_quarters"] == ODE.notes["value_quarters"]) > 0.9


_NINE = typed(
    "G4:3/2 C5 E5 D5:1 C5:1/2 B4:3/2 G4 F5:3/2 E5:1/2 D5 C5 D5:3/2 C5:9/2 " * 2,
    lower=[
        "C3:1/2 G3 E3 G3 E3 G3 E3 G3 E3 B2 G3 D3 G3 D3 G3 D3 G3 D3 G2 G3 F3 G3 F3 G3 F3 G3 F3 C3 G3 E3 G3 E3 G3 C3:3/2 "
        * 2
    ],
    time=(9, 8),
)
_TRIPLETS = typed(
    "E5:3 D5:3/4 E5:1/4 F5:2 D5:2 B4:3 C5:3/4 D5:1/4 C5:4 " * 2,
    lower=[("C3:1/3 E3 G3 " * 4 + "D3 F3 A3 " * 4 + "G2 D3 G3 " * 4 + "C3 E3 G3 " * 4) * 2],
)
_ASKING = "G4:3/2 A4:1/2 B4:1 G4 C5:2 B4:1 G4 A4 B4 C5 A4 D5:3 D4:1 "
_ANSWERING = "G4:3/2 A4:1/2 B4:1 G4 E5:2 D5:1 C5 B4 G4 A4 F#4 G4:3 D4:1 "
_UPBEAT = typed("D4:1 " + (_ASKING + _ANSWERING) * 2, fifths=1, pickup=1)


@pytest.mark.parametrize(
    ("score", "tempo"), [(_NINE, 100), (_TRIPLETS, 66), (_UPBEAT, 110)], ids=["9/8", "triplets", "tune"]
)
def test_the_barlines_are_where_they_were_written(score, tempo):
    result = transcribe(played(score, tempo).performance, shipped())
    assert result.notes["bar"].tolist() == score.notes["bar"].tolist()
