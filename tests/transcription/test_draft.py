"""The way from odds to a score, given odds that are right, or wrong in a chosen place."""

import numpy as np
import pytest

from jointpianist.model.live.vocabulary import METRES, SCORE_HEADS, Role, length_class
from jointpianist.music.performance import PLAYED_NOTE
from jointpianist.music.score import Mark
from jointpianist.transcription.decoding import lattice
from jointpianist.transcription.decoding.corrections import revalued, with_barlines, with_upbeat
from jointpianist.transcription.decoding.draft import draft
from jointpianist.transcription.decoding.placing import place
from jointpianist.transcription.hints import Hints
from jptrain.live.labels import played_labels
from jptrain.live.takes import restarted
from support.drafts import typed
from support.pieces import bars_add_up, knowing, odds_of, paused, played, sonatina, waltz

COLUMNS = ["onset_quarters", "value_quarters", "pitch", "spelling", "staff", "bar", "grace"]
JIG = typed("D5:1/2 F#5 A5 G5:1 E5:1/2 C#5 E5 G5 F#5:3/2 " * 3, lower=["D3:3/2 G3 A3 D3 " * 3], time=(6, 8), fifths=2)
FIVE = typed("C5:1 D5 Eb5:1/3 F5 G5 Ab5:1 G5 " * 4, lower=["C3:3 G3:2 " * 4], time=(5, 4), fifths=-3)
GRACED = typed("D5:0 C5:1 E5 A5:0 B5:0 G5:2 C5:4", lower=["C3:2 E3 C3:4"])


def drafted(presses, odds, hints):
    """In the metres that the odds name, unless a hint names one."""
    metres = np.tile(hints.metre, (len(presses), 1)) if hints.time else np.array(METRES)[odds["metre"].argmax(1)]
    placed = with_upbeat(revalued(place(presses, odds, metres), hints), hints)
    return draft(with_barlines(placed, list(hints.beat_one)), hints)


def written(piece, odds=None, **hints):
    return drafted(piece.performance.notes, odds or knowing(piece), Hints(**hints))


@pytest.mark.parametrize(
    "score", [waltz(), sonatina(), JIG, FIVE, GRACED], ids=["waltz", "sonatina", "jig", "five", "graces"]
)
def test_right_odds_give_the_score_back(score):
    result = written(played(score))
    assert np.array(result.notes[COLUMNS].tolist()) == pytest.approx(np.array(score.notes[COLUMNS].tolist()))
    assert result.bars.tolist() == score.bars.tolist()


def test_a_wrong_interval_moves_no_barline():
    piece = played(sonatina(3))
    odds = knowing(piece)
    odds["interval"][np.flatnonzero(played_labels(piece)["interval"] > 0)[20], length_class([36, 24])] = -0.1, -2.5
    assert written(piece, odds).notes["onset_quarters"].tolist() == piece.score.notes["onset_quarters"].tolist()


def test_a_pause_is_a_fermata_and_no_change_of_metre():
    piece = played(sonatina(3))
    labels = played_labels(piece)
    at = np.flatnonzero((labels["downbeat"] == 1) & (labels["interval"] > 0))[3]
    result = drafted(paused(piece.performance, at, 3.0).notes, odds_of(labels), Hints())
    assert result.bars.tolist() == piece.score.bars.tolist()
    assert result.notes["onset_quarters"][(result.notes["marks"] & Mark.FERMATA) > 0].tolist() == [15.5]


@pytest.mark.parametrize("seed", range(4))
def test_a_restart_begins_a_bar(seed):
    piece = played(sonatina(3))
    performance, labels = restarted(piece.performance, played_labels(piece), np.random.default_rng(seed))
    result = drafted(performance.notes, odds_of(labels), Hints())
    assert bars_add_up(result)
    assert np.sum(result.notes["onset_quarters"] == result.bars["start_quarters"][result.notes["bar"]]) == np.sum(
        labels["downbeat"] == 1
    )


def test_the_metre_and_the_key_change_where_the_music_does():
    first = played(sonatina(5))
    jig = typed(
        "Db5:1/2 F5 Ab5 Gb5:1 Eb5:1/2 C5 Eb5 Gb5 F5:3/2 " * 12,
        lower=["Db3:3/2 Gb3 Ab3 Db3 " * 12],
        time=(6, 8),
        fifths=-5,
    )
    second = played(jig)
    labels = np.concatenate([played_labels(first), played_labels(second)])
    labels["interval"][len(first.played)] = length_class(24)
    notes = np.concatenate([first.performance.notes, paused(second.performance, 0, 40).notes])
    result = drafted(notes, odds_of(labels), Hints())
    assert result.bars[["beats", "unit", "fifths"]].tolist() == [(4, 4, 1)] * 20 + [(6, 8, -5)] * 24


def test_long_takes_are_searched_in_blocks_with_the_same_result(monkeypatch):
    piece = played(waltz(4))
    whole = written(piece)
    monkeypatch.setattr(lattice, "_BLOCK", 17)
    monkeypatch.setattr(lattice, "_LOOK_AHEAD", 5)
    assert written(piece).notes.tolist() == whole.notes.tolist()


def test_a_trill_is_one_note_with_a_sign():
    piece = played(typed("C5:1 D5:2!trill C5:1 C5:4", lower=["C3:4 C3"]), unevenness=0)
    notes, labels = piece.performance.notes, played_labels(piece)
    shake = np.array([(1.6 + 0.1 * n, 1.68 + 0.1 * n, 76 - 2 * (n % 2), 60) for n in range(8)], PLAYED_NOTE)
    rows = np.repeat(labels[2:3], 8)
    rows["interval"], rows["role"] = 0, Role.ORNAMENT
    result = drafted(np.insert(notes, 3, shake), odds_of(np.insert(labels, 3, rows)), Hints())
    assert result.notes[["pitch", "marks"]].tolist() == piece.score.notes[["pitch", "marks"]].tolist()


@pytest.mark.parametrize(("time", "first_value"), [((3, 8), 0.5), ((3, 2), 2.0)])
def test_a_time_hint_sets_the_values(time, first_value):
    piece = played(waltz())
    result = written(piece, time=time) if time[1] == 2 else written(played(_halved(waltz())), time=time)
    assert set(result.bars[["beats", "unit"]].tolist()) == {time}
    assert result.notes["value_quarters"][0] == first_value


def _halved(score):
    for array, names in (
        (score.notes, ("onset_quarters", "value_quarters")),
        (score.bars, ("start_quarters", "length_quarters")),
    ):
        for name in names:
            array[name] /= 2
    score.bars["unit"] *= 2
    return score


@pytest.mark.parametrize(
    ("score", "values", "time", "bars"),
    [(sonatina(), 2, (4, 4), 16), (sonatina(), 0.5, (2, 4), 8), (waltz(), 0.5, (3, 8), 17), (JIG, 2, (3, 4), 12)],
)
def test_other_values_keep_the_rhythm_and_get_a_usual_signature(score, values, time, bars):
    result = written(played(score), values=values)
    assert result.notes["onset_quarters"] == pytest.approx(values * score.notes["onset_quarters"])
    assert result.bars[["beats", "unit"]].tolist() == [time] * bars
    assert bars_add_up(result)


def test_halved_values_in_the_same_signature_pair_the_bars():
    result = written(played(sonatina()), time=(4, 4), values=0.5)
    assert result.bars[["beats", "unit"]].tolist() == [(4, 4)] * 4
    assert result.notes["onset_quarters"] == pytest.approx(sonatina().notes["onset_quarters"] / 2)


@pytest.mark.parametrize("upbeat", [0, 0.5, 1, 2, 3])
def test_an_upbeat_moves_every_barline_and_no_note(upbeat):
    result = written(played(sonatina(3)), upbeat=upbeat)
    assert result.notes["onset_quarters"].tolist() == sonatina(3).notes["onset_quarters"].tolist()
    assert set(result.bars["start_quarters"][1:] % 4) == {upbeat}
    assert result.bars["number"][0] == (upbeat == 0)


def test_a_note_called_beat_one_bars_the_whole_take():
    piece = played(sonatina(3))
    third_beat = np.flatnonzero(piece.score.notes["onset_quarters"][piece.written] == 22)[0]
    assert set(written(piece, beat_one=(third_beat,)).bars["start_quarters"][1:] % 4) == {2}


def test_a_second_beat_one_leaves_the_bars_before_it():
    piece = played(sonatina(3))
    quarters = piece.score.notes["onset_quarters"][piece.written]
    taps = [int(np.argmax(quarters == at)) for at in (4, 26)]
    result = written(piece, beat_one=tuple(taps))
    assert result.bars["start_quarters"][:10].tolist() == [0, 4, 8, 12, 16, 20, 24, 26, 30, 34]
    assert bars_add_up(result)


def test_a_key_hint_respells_the_notes():
    piece = played(typed("F#4 G#4 A#4 B4 C#5 D#5 E#5 F#5", fifths=6))
    assert written(piece, fifths=-6).notes["spelling"].tolist() == (piece.score.notes["spelling"] - 12).tolist()


@pytest.mark.parametrize("seed", range(30))
def test_any_odds_give_bars_that_add_up_and_keep_every_note(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 150))
    notes = np.zeros(count, PLAYED_NOTE)
    notes["onset_seconds"] = np.cumsum(random.exponential(0.3, count))
    notes["release_seconds"], notes["pitch"] = notes["onset_seconds"] + 0.2, random.integers(21, 109, count)
    labels = np.zeros(count, [(name, "i2") for name in SCORE_HEADS])
    for name, classes in SCORE_HEADS.items():
        labels[name] = np.repeat(random.integers(0, classes, count), 1 + seed * (name == "metre"))[:count]
    labels["role"][labels["role"] == Role.ORNAMENT] = Role.NOTE
    result = drafted(notes, odds_of(labels), Hints(time=(7, 8) if seed % 5 == 0 else None))
    assert bars_add_up(result)
    assert sorted(result.notes["pitch"]) == sorted(notes["pitch"])


@pytest.mark.parametrize(("pitch", "held", "kept"), [(73, 0.04, False), (73, 0.5, True), (78, 0.04, True)])
def test_only_a_key_brushed_beside_another_is_left_off_the_page(pitch, held, kept):
    piece = played(typed("C5 D5 E5 F5"), unevenness=0)
    labels = np.insert(played_labels(piece), 2, played_labels(piece)[1])
    labels["interval"][2], labels["role"][2] = 0, Role.SLIP
    notes = np.insert(piece.performance.notes, 2, (1.52, 1.52 + held, pitch, 50))
    assert (pitch in drafted(notes, odds_of(labels), Hints()).notes["pitch"]) == kept


@pytest.mark.parametrize(("velocity", "kept"), [(18, False), (50, True)])
def test_an_overtone_far_softer_than_its_neighbours_is_left_off_the_page(velocity, kept):
    piece = played(typed("C5 D5 E5 F5"), unevenness=0)
    labels = np.insert(played_labels(piece), 2, played_labels(piece)[1])
    labels["interval"][2], labels["role"][2] = 0, Role.SLIP
    notes = np.insert(piece.performance.notes, 2, (1.51, 1.9, 86, velocity))
    assert (86 in drafted(notes, odds_of(labels), Hints()).notes["pitch"]) == kept
