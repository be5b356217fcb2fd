"""The shipped model's other ways to bar a take, and corrections."""

from itertools import combinations

import numpy as np
import pytest

from jointpianist.errors import JpdError
from jointpianist.model.live.vocabulary import LENGTHS, length_class
from jointpianist.transcription.decoding.draft import press_indices
from jointpianist.transcription.decoding.metres import kind
from jointpianist.transcription.decoding.tempo import follow_tempo
from jointpianist.transcription.offline import readings, transcribe
from support.pieces import ODE, bars_add_up, played, shipped, waltz

WALTZ = played(waltz(), 150).performance


def barring(score):
    first = score.notes["onset_quarters"] == score.bars["start_quarters"][score.notes["bar"]]
    return kind(score.bars[["beats", "unit"]][0].item()), set(press_indices(score)[first])


def test_the_readings_really_differ_and_each_has_its_number():
    found = list(readings(WALTZ, shipped()))
    assert len(found) == 4
    assert all(bars_add_up(score) and len(score.notes) == len(WALTZ.notes) for score in found)
    assert all(one != other for one, other in combinations(map(barring, found), 2))
    assert transcribe(WALTZ, shipped(), reading=3).notes.tolist() == found[2].notes.tolist()


def test_readings_keep_to_the_hints_and_the_last_stands_for_those_missing():
    found = list(readings(WALTZ, shipped(), time="3/4", upbeat=1, tempo=150))
    assert len(found) < 4
    assert {score.bars[["beats", "length_quarters"]][0].item() for score in found} == {(3, 1)}
    last = transcribe(WALTZ, shipped(), time="3/4", upbeat=1, tempo=150, reading=4)
    assert last.notes.tolist() == found[-1].notes.tolist()


@pytest.mark.parametrize("tempo", [50, 100, 200])
def test_a_tempo_hint_decides_between_a_value_and_its_double(tempo):
    result = transcribe(played(ODE, 100).performance, shipped(), tempo=tempo)
    assert result.notes["onset_quarters"][-1] == ODE.notes["onset_quarters"][-1] * tempo / 100


def test_beat_one_wins_over_the_model():
    piece = played(waltz(), 150)
    second_beat = int(np.argmax(piece.score.notes["onset_quarters"][piece.written] == 14))
    result = transcribe(piece.performance, shipped(), beat_one=[second_beat])
    assert set(result.bars["start_quarters"][1:] % 3) == {(result.notes["onset_quarters"][0] + 14) % 3}


@pytest.mark.parametrize(
    ("hint", "cause"),
    [
        ({"reading": 5}, "from 1 to 4"),
        ({"upbeat": float("nan")}, "quarter notes"),
        ({"upbeat": 3, "time": "6/8"}, "not shorter than a bar of 6/8"),
        ({"values": "triple"}, "'half' or 'double'"),
        ({"swing": "maybe"}, "on or off"),
        ({"beat_one": [9999]}, "key press 9999"),
    ],
)
def test_a_bad_correction_names_its_fault(hint, cause):
    with pytest.raises(JpdError, match=cause):
        transcribe(WALTZ, shipped(), **hint)


def test_a_passage_heard_in_doubled_values_does_not_change_the_tempo():
    heard = np.repeat([12, 24, 12], [60, 30, 60])
    odds = np.where(length_class(heard)[:, None] == np.arange(len(LENGTHS)), 0.0, -12.0)
    assert follow_tempo(0.15 * np.arange(150), odds).quarter_seconds == pytest.approx(0.6, rel=0.05)


def test_the_tempo_follows_a_long_ritardando():
    gaps = np.geomspace(0.25, 0.4, 80)
    odds = np.tile(np.where(length_class(24) == np.arange(len(LENGTHS)), 0.0, -12.0), (80, 1))
    assert follow_tempo(np.cumsum(gaps), odds).quarter_seconds == pytest.approx(2 * gaps, rel=0.09)


def test_a_march_is_also_offered_with_the_same_downbeats_in_bars_of_another_length():
    first, *others = (barring(score) for score in readings(played(ODE, 100).performance, shipped()))
    assert any(metre == first[0] and (lines < first[1] or lines > first[1]) for metre, lines in others)


@pytest.mark.parametrize("reading", [2, 3, 4])
def test_other_values_keep_the_reading_that_was_chosen(reading):
    plain, halved = (transcribe(WALTZ, shipped(), reading=reading, values=values) for values in (None, "half"))
    assert np.diff(halved.notes["onset_quarters"]) == pytest.approx(np.diff(plain.notes["onset_quarters"]) / 2)
