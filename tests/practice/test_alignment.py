import numpy as np
import pytest

from jointpianist.errors import JpdError
from jointpianist.music.score import Jump
from jointpianist.practice import tracking
from jointpianist.practice.alignment import align
from support.drafts import typed
from support.practising import ALL, keys, minuet, mistakes, play, report_on, take

A, B = list(range(1, 9)), list(range(9, 17))
REPEATS = (Jump("repeat_end", 7), Jump("repeat_start", 8), Jump("repeat_end", 15))
ENDINGS = (Jump("ending", 6, passes=(1,)), Jump("repeat_end", 6), Jump("ending", 7, passes=(2,)))
CODA = (Jump("segno", 2), Jump("to_coda", 5), Jump("dal_segno", 11), Jump("coda", 12))


def routes(report):
    return [(passage["route"], passage["hands"]) for passage in report["passages"]]


@pytest.mark.parametrize(
    ("jumps", "bars"),
    [
        ((), A + B),
        (REPEATS, A + A + B + B),
        (REPEATS, A + A + B),
        (REPEATS, A + B),
        (REPEATS, A + A + A + B),
        (ENDINGS, [*A[:7], *A[:6], 8, *B]),
        (ENDINGS, [*A[:6], 8, *B]),
        ((Jump("fine", 7), Jump("da_capo", 15)), A + B + A),
        (CODA, [*range(1, 13), 3, 4, 5, 6, 13, 14, 15, 16]),
    ],
)
def test_the_repeats_that_were_taken_are_found(jumps, bars):
    score = minuet(*jumps)
    performance = take(play(score, bars))
    found = align(score, performance)
    assert [bar + 1 for bar in found.order] == bars
    assert len(found.passages) == 1
    assert found.played.tolist() == list(range(len(performance.notes)))
    assert np.allclose(found.score.notes["onset_quarters"][found.written], 2 * performance.notes["onset_seconds"])
    assert (found.score.notes["pitch"][found.written] == performance.notes["pitch"]).all()


def test_ids_count_the_passes():
    score = minuet(*REPEATS)
    found = align(score, take(play(score, A + A + B)))
    assert [name for name in found.score.notes["id"][found.written] if name.startswith("n0-")] == ["n0-1", "n0-2"]


@pytest.mark.parametrize("pause", [0, 3, 120])
@pytest.mark.parametrize(
    "stretches", [[(9, 16)], [(1, 5)], [(5, 11)], [(1, 7), (5, 16)], [(1, 4), (11, 16)], [(9, 12), (9, 12), (9, 16)]]
)
def test_starting_late_stopping_early_going_back_and_skipping_are_no_mistakes(stretches, pause):
    score, parts, start = minuet(), [], 0.0
    for first, last in stretches:
        parts.append(play(score, range(first, last + 1), start=start))
        start += 1.5 * (last - first + 1) + pause
    report = report_on(score, *parts)
    assert routes(report) == [([[first, last]], "both") for first, last in stretches]
    assert mistakes(report) == []


def test_each_hand_alone_and_then_both():
    score = minuet()
    report = report_on(score, play(score, staff=1), play(score, staff=2, start=30), play(score, start=60))
    assert routes(report) == [([[1, 16]], "right"), ([[1, 16]], "left"), ([[1, 16]], "both")]
    assert report["counts"] == {"correct": 2 * len(score.notes), "wrong": 0, "extra": 0, "missed": 0, "ornament": 0}


def test_a_hand_may_join_in_without_a_break():
    score = minuet()
    report = report_on(score, play(score, A, staff=1), play(score, B, start=12))
    assert [passage["hands"] for passage in report["passages"]] == ["right", "both"]
    assert {note["pass"] for note in report["notes"]} == {1}
    assert mistakes(report) == []


@pytest.mark.parametrize("seed", range(12))
def test_a_beginner_who_finds_every_key_in_the_end_makes_no_mistake(seed):
    random, score = np.random.default_rng(seed), minuet()
    notes = play(score, tempo=50)
    gaps = np.diff(notes["onset_seconds"], prepend=0) * random.lognormal(0, 0.5, len(notes))
    gaps += random.exponential(0.08, len(notes)) + (random.random(len(notes)) < 0.08) * random.uniform(
        1, 30, len(notes)
    )
    notes["onset_seconds"] = np.cumsum(gaps)
    report = report_on(score, notes)
    assert mistakes(report) == []
    assert report["counts"]["correct"] == len(score.notes)


@pytest.mark.parametrize("seed", range(25))
def test_any_mangled_take_gets_sound_pairs_and_one_verdict_for_each_key(seed):
    random, score = np.random.default_rng(seed), minuet(*(REPEATS, ENDINGS, CODA)[seed % 3])
    parts = []
    for part in range(random.integers(1, 5)):
        notes = play(score, start=30 * part, staff=random.choice([None, None, 1]))
        parts.append(notes[(first := random.integers(len(notes) - 30)) : first + random.integers(30, 90)])
    notes = np.concatenate(parts)
    notes["pitch"] += (random.random(len(notes)) < 0.1) * random.integers(-5, 6, len(notes)).astype("i2")
    notes["onset_seconds"] += random.normal(0, 0.02, len(notes))
    performance = take(notes[random.random(len(notes)) > 0.08])
    found, report = align(score, performance), report_on(score, performance.notes)
    assert (np.diff(found.played) > 0).all()
    assert len(set(found.written)) == len(found.written) > 0.65 * len(performance.notes)
    assert (found.score.notes["pitch"][found.written] == performance.notes["pitch"][found.played]).all()
    presses = [(note["onset_seconds"], note["played"]) for note in report["notes"] if note["played"]]
    assert len(set(presses)) == len(presses) == len(performance.notes) - report["unplaced"]
    written = [(note["id"], note["pass"]) for note in report["notes"] if note["id"]]
    assert len(set(written)) == len(written)


def test_a_theme_played_in_its_reprise_as_it_was_at_first_is_wrong_notes_and_no_jump():
    theme = "C4 E4 G4 C5 B4 G4 D4 F4 {} E4 C4 G3 E3 F3 G3 B3 C4 "
    middle = " ".join(f"{step}{octave}" for octave in (1, 2, 6) * 4 for step in "CDEFGABD")
    first, reprise = theme.format("A4 F4 D4 B3 A3 B3 D4 F4"), theme.format("Ab4 F#4 Eb4 Bb3 Ab3 Bb3 Eb4 F#4")
    score, slipped = (typed(f"{first}{middle} {again}{middle.replace('6', '7')}") for again in (reprise, first))
    report = report_on(score, play(slipped, range(1, 61)))
    assert routes(report) == [([[1, 60]], "both")]
    assert [bar["bar"] for bar in report["needs_work"]] == [33, 34]


def test_a_single_note_is_a_take():
    assert report_on(typed("C4"), keys((5.0, 60)))["summary"].startswith("100% right (1 correct, no mistakes)")


def test_other_music_in_between_is_left_aside():
    score = minuet()
    doodle = keys(*((13 + 0.2 * step, 30 + step * 5 % 13) for step in range(40)))
    report = report_on(score, play(score, A), doodle, play(score, B, start=25))
    assert (report["unplaced"], mistakes(report)) == (40, [])
    assert "Left aside: 40 notes" in report["summary"]


@pytest.mark.parametrize(
    "other",
    [
        "B4 B4 C5 D5 D5 C5 B4 A4 G4 G4 A4 B4 B4 A4 A4 r " * 3,
        "G3:1/2 A3 B3 C4 D4 E4 F#4 G4 F#4 E4 D4 C4 B3 A3 " * 4,
        "Eb4+G4+Bb4 Ab3+C4+Eb4 Bb3+D4+F4 Eb3+Eb4 " * 2,
        "C2 C7",
    ],
)
def test_another_piece_is_refused(other):
    tune = typed(other)
    with pytest.raises(JpdError, match="does not match “Minuet”: it seems to be of another piece"):
        align(minuet(), take(play(tune, range(1, len(tune.bars) + 1))))


@pytest.mark.parametrize(("shift", "how"), [(12, "12 semitones too high"), (-1, "1 semitone too low"), (7, "7 semi")])
def test_a_transposed_keyboard_is_named(shift, how):
    notes = play(minuet())
    notes["pitch"] += shift
    with pytest.raises(JpdError, match=f"fits “Minuet” but is {how}"):
        align(minuet(), take(notes))


def test_one_wrong_note_in_four_is_still_this_piece():
    notes = play(minuet(), ALL)
    notes["pitch"][2::4] += 1
    counts = report_on(minuet(), notes)["counts"]
    assert counts["correct"] == len(notes) - len(notes[2::4])
    assert counts["wrong"] >= len(notes[2::4]) - 1


def test_silence_and_an_endless_score_are_refused(monkeypatch):
    with pytest.raises(JpdError, match="nothing was played"):
        align(minuet(), take(keys()))
    monkeypatch.setattr(tracking, "MOST_NOTES", 50)
    with pytest.raises(JpdError, match="limit of 50 notes"):
        align(minuet(), take(play(minuet())))
