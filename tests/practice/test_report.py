import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from jointpianist.music.score import Direction, Jump, reading_order
from jointpianist.practice.alignment import align
from jointpianist.practice.follower import Follower
from jointpianist.practice.report import make_report
from jointpianist.practice.table import alignment_table
from support.drafts import typed
from support.practising import RIGHT, at, keys, minuet, mistakes, play, report_on, spoilt, take


def column(report, name):
    return [bar[name] for bar in report["bars"]]


def trill(start, end, *pitches):
    return keys(*((seconds, pitches[step % 2]) for step, seconds in enumerate(np.arange(start, end, 0.08))))


def test_wrong_missed_and_extra_notes_are_named_with_their_place():
    report = report_on(minuet(), spoilt().notes)
    assert mistakes(report) == [("wrong", 3, 3.5, 78, 77), ("missed", 5, 1, 57, None), ("extra", 10, 1, None, 83)]
    assert [(bar["bar"], bar["reason"]) for bar in report["needs_work"]] == [
        (3, "1 wrong"),
        (5, "1 missed"),
        (10, "1 extra"),
    ]


def test_the_stored_form_is_that_of_version_1():
    stored = json.loads((Path(__file__).parent / "fixtures" / "report-version-1.json").read_text())
    assert json.loads(json.dumps(report_on(minuet(), spoilt().notes[:20]), allow_nan=False)) == stored


def test_every_note_can_be_found_wrong_or_missed():
    score = minuet()
    notes = play(score)
    for index, note in enumerate(score.notes):
        bar, changed = note["bar"] + 1, notes.copy()
        changed["pitch"][index] += 1
        assert [row[:2] + row[3:] for row in mistakes(report_on(score, changed))] == [
            ("wrong", bar, note["pitch"], note["pitch"] + 1)
        ]
        place = 1 + note["onset_quarters"] % 3
        assert mistakes(report_on(score, np.delete(notes, index))) == [("missed", bar, place, note["pitch"], None)]


def test_a_wrong_note_put_right_is_an_extra_one():
    notes = play(minuet())
    notes["onset_seconds"][notes["onset_seconds"] > 4.2] += 1
    assert [row[::4] for row in mistakes(report_on(minuet(), notes, keys((4.25, 77))))] == [("extra", 77)]


@pytest.mark.parametrize(
    ("written", "played"),
    [
        ("A4:3!trill", trill(10.5, 11.9, 71, 69)),
        ("A4:3!trill", keys((10.5, 69))),
        ("A4:3", trill(10.5, 11.9, 69, 71)),
        ("A4:3", keys((10.5, 69), (10.57, 67), (10.64, 69))),
        ("A4:3!turn", keys((10.5, 71), (10.7, 69), (10.9, 68), (11.1, 69))),
        ("A4:3!inverted_mordent", keys((10.36, 69), (10.43, 71), (10.5, 69))),
        ("A4:3!tremolo", trill(10.5, 11.9, 69, 69)),
        ("A4:3/2!tremolo_pair F#5:3/2!tremolo_pair", trill(10.5, 11.9, 69, 78)),
        ("B4:0 A4:3", keys((10.5, 71), (11.1, 69))),
        ("D4:3!arpeggio", keys((10.5, 69))[:0]),
    ],
)
def test_ornaments_are_not_mistakes(written, played):
    notes = play(minuet())
    report = report_on(minuet(changed={8: written}), np.delete(notes, at(notes, 10.5, 69)), played)
    assert mistakes(report) == []
    assert report["accuracy"] == 100


def test_a_trill_does_not_excuse_a_far_key():
    report = report_on(minuet(changed={8: "A4:3!trill"}), play(minuet()), trill(10.58, 11.9, 71, 69), keys((11.2, 76)))
    assert [row[::4] for row in mistakes(report)] == [("extra", 76)]


def test_tempo_and_dynamics_are_given_bar_by_bar():
    score = minuet()
    first, second = play(score, range(1, 9), velocity=40), play(score, range(9, 17), start=12, tempo=90, velocity=80)
    report = report_on(score, first, second)
    assert column(report, "tempo") == [120] * 8 + [90] * 8
    assert column(report, "velocity") == [40] * 8 + [80] * 8
    assert report["needs_work"] == []


def test_a_hesitation_needs_work_but_leaves_the_tempo_alone():
    notes = play(minuet())
    notes["onset_seconds"][notes["onset_seconds"] >= 9] += 4
    report = report_on(minuet(), notes)
    assert report["needs_work"] == [{"bar": 7, "bar_index": 6, "reason": "1 hesitation"}]
    assert set(column(report, "tempo")) == {120}


@pytest.mark.parametrize(
    "score",
    [minuet(changed={8: "A4:3!fermata"}), replace(minuet(), directions=(Direction("fermata", 24.0),))],
)
def test_a_fermata_is_no_hesitation(score):
    assert report_on(score, play(score, range(1, 9)), play(score, range(9, 17), start=15))["needs_work"] == []


def test_breaking_off_in_mid_bar_counts_against_that_bar():
    score = minuet()
    tries = [play(score, range(5, 8), start=start)[:-3] for start in (0, 10)]
    report = report_on(score, *tries, play(score, range(5, 13), start=20), play(score, range(9, 13), start=40))
    assert report["needs_work"] == [{"bar": 7, "bar_index": 6, "reason": "2 restarts in 3 passes"}]


def test_the_summary_reads_as_a_teacher_would_say_it():
    score = minuet(Jump("repeat_end", 7))
    report = report_on(score, play(score, range(1, 9), start=-12), spoilt().notes)
    assert report["summary"].splitlines()[:2] == [
        "Minuet: 97.9% right (145 correct, 1 wrong, 1 missed, 1 extra)",
        "Played: bars 1-8, 1-16",
    ]
    assert "  bar 3: 1 wrong in 2 passes" in report["summary"].splitlines()


@pytest.mark.parametrize(
    ("score", "places"),
    [
        (typed("G4 C5 D5 E5", time=(3, 4), pickup=1), [(0, 3), (1, 1), (1, 2), (1, 3)]),
        (typed("C4:3/2 E4:1/2 G4:1", time=(6, 8)), [(1, 1), (1, 2), (1, 2.333)]),
    ],
)
def test_beats_are_counted_as_musicians_do(score, places):
    report = report_on(score, play(score, range(1, len(score.bars) + 1)))
    assert [(note["bar"], note["beat"]) for note in report["notes"]] == places


@pytest.mark.parametrize("step", [0.05, 0.09, 0.13, 2])
def test_a_trill_that_is_written_out_may_have_any_number_of_notes(step):
    score = minuet(changed={8: "A4:1/8 B4" + " A4 B4" * 11})
    notes = play(score)
    rest = notes[(notes["onset_seconds"] < 10.49) | (notes["onset_seconds"] > 11.99) | (notes["pitch"] < 69)]
    shaken = keys(*((seconds, 69 + 2 * (n % 2)) for n, seconds in enumerate(np.arange(10.5, 11.95, step))))
    assert mistakes(report_on(score, rest, shaken)) == []
    table = alignment_table(make_report(align(score, take(rest, shaken))))
    assert table.count("deletion") - table.count("insertion") == 24 - len(shaken)
    follower, verdicts = Follower(score), {}
    for seconds, pitch in take(rest, shaken).notes[["onset_seconds", "pitch"]].tolist():
        update = follower.feed(seconds, pitch)
        verdicts = {name: verdict for name, verdict in verdicts.items() if name not in update.withdrawn}
        verdicts |= {note.id: note.verdict for note in update.notes}
    assert set(verdicts.values()) == {"correct"}


def test_a_key_brushed_with_its_neighbour_does_not_pass_for_a_note_that_was_left_out():
    notes = play(minuet())
    brushed = keys((0.76, 71))  # with the A before it, and a quarter of a second early for the B
    found = mistakes(report_on(minuet(), np.delete(notes, at(notes, 1.0, 71)), brushed))
    assert sorted(row[0] for row in found) == ["extra", "missed"]


def test_notes_left_out_before_a_closing_reprise_are_no_return_to_the_top():
    score = typed(" ".join(RIGHT[:12] + RIGHT[:4]), time=(3, 4))
    notes = play(score)
    report = report_on(score, notes[(notes["onset_seconds"] < 15.9) | (notes["onset_seconds"] > 17.9)])
    assert report["passages"][-1]["to_bar"] == 16


@pytest.mark.parametrize(
    ("played", "expected"),
    [(trill(10.5, 11.9, 71, 69), []), (keys((10.5, 69)), []), (keys(), [("missed", 8, 1, 69, None)])],
)
def test_a_trill_with_a_sign_and_hidden_notes_for_playback_is_one_ornament(played, expected):
    score, hidden = minuet(changed={8: "A4:3!trill"}), minuet(changed={8: "G4:1/8 A4" + " B4 A4" * 11}).notes
    hidden = hidden[(hidden["bar"] == 7) & (hidden["staff"] == 1)]
    hidden["voice"], hidden["id"] = 2, [f"h{index}" for index in range(len(hidden))]
    notes = play(score)
    both = np.concatenate([score.notes, hidden])
    score = replace(score, notes=both[reading_order(both)])
    assert mistakes(report_on(score, np.delete(notes, at(notes, 10.5, 69)), played)) == expected
