"""A habit in one piece is heard in another."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import jointpianist as jp
from jointpianist.backends import live
from jointpianist.music.performance import Performance, make_performance
from jointpianist.rendering.manner.pianists import BETWEEN_PIECES
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.study import study
from jointpianist.rendering.style import are_near, capture_style
from jptrain.evaluation.pairs import pairs
from jptrain.evaluation.planting import planted
from jptrain.evaluation.traits import Paired, traits
from support.pieces import paused, played, shipped, sonatina, waltz


@cache
def take(habit=None, piece=waltz):
    score = piece(4)
    plain = played(score, 132)
    paired = Paired(score, plain.performance, plain.written, plain.played)
    return planted(habit, paired) if habit else paired


@cache
def style(habit=None, piece=waltz):
    return capture_style([take(habit, piece).performance], shipped())


@cache
def heard(style, **steering):
    rendering = jp.render(study(), shipped(), style=style, steering=Steering(**steering))
    return traits(Paired(study(), rendering, *pairs(study(), rendering)))


def carried(habit, piece, plain, changed):
    given = traits(take(habit, piece))[habit] - traits(take(None, piece))[habit]
    return (heard(changed)[habit] - heard(plain)[habit]) / given


@pytest.mark.parametrize(
    ("habit", "piece"),
    [
        *[(habit, waltz) for habit in ("balance", "left_touch", "left_early", "roll", "short_bass")],
        *[(habit, sonatina) for habit in ("right_touch", "late_melody")],
    ],
)
def test_a_habit_carries_to_another_piece(habit, piece):
    assert 0.55 < carried(habit, piece, style(None, piece), style(habit, piece)) < 1.45


@pytest.mark.parametrize("habit", ["downbeats", "lingering", "unequal"])
def test_a_habit_of_the_bar_carries_if_the_bars_are_heard_rightly(habit, monkeypatch):
    def barred_rightly(paired):
        notes = paired.score.notes.copy()
        notes["id"][paired.written] = [f"n{index}" for index in paired.played]
        monkeypatch.setattr(live, "transcribe", lambda *_, **__: replace(paired.score, notes=notes))
        return capture_style([paired.performance], shipped())

    assert 0.55 < carried(habit, sonatina, *(barred_rightly(take(each, sonatina)) for each in (None, habit))) < 1.45


def test_a_habit_is_told_in_words():
    assert any(
        words.startswith("Your left hand comes") and "ms early" in words
        for words in jp.describe_style(style("left_early"), shipped())
    )
    assert "Big chords are rolled upwards" in " ".join(jp.describe_style(style("roll"), shipped()))
    assert "rolled" not in " ".join(jp.describe_style(style(), shipped()))


def test_a_blend_has_half_of_a_habit():
    half = jp.blend_styles([(style(), 1), (style("left_early"), 1)])
    leads = [heard(each)["left_early"] for each in (style(), half, style("left_early"))]
    assert leads[1] == pytest.approx((leads[0] + leads[2]) / 2, abs=3)


def test_balance_brings_out_one_hand_at_the_same_loudness():
    left, even, right = (heard(style(), balance=amount) for amount in (-0.5, 0, 0.5))
    assert [left["balance"], right["balance"]] == pytest.approx([even["balance"] - 10, even["balance"] + 10], abs=1.5)
    assert left["loudness"] == pytest.approx(right["loudness"], abs=3)


def test_a_few_notes_give_a_mild_style():
    few = capture_style([Performance(take("balance").performance.notes[:20])], shipped())
    assert abs(few.habits["velocity.left"]) < 0.4 * style("balance").habits["velocity.left"]


def test_a_slight_habit_is_believed_more_with_each_take():
    notes = take().performance.notes.copy()
    for column in ("onset_seconds", "release_seconds"):
        notes[column] += 0.004 * (notes["pitch"] < 64)
    once = capture_style([make_performance(notes)], shipped())
    thrice = capture_style([make_performance(notes)] * 2, shipped(), earlier=once)
    sizes = [sum(abs(value) / BETWEEN_PIECES[name] for name, value in each.habits.items()) for each in (once, thrice)]
    assert sizes[1] > 1.1 * sizes[0]


def test_hesitations_restarts_and_slips_are_not_a_style():
    stumbling = take().performance
    for after, seconds in ((17, 0.6), (40, 1.5), (66, 0.4), (101, 2.0), (130, 0.9), (171, 0.5), (200, 1.2)):
        stumbling = paused(
            stumbling, after + int(np.argmax(np.diff(stumbling.notes["onset_seconds"][after:]) > 0.1)) + 1, seconds
        )
    slips, again = stumbling.notes[::13].copy(), stumbling.notes[-30:-18].copy()
    slips["pitch"] += 1
    slips["velocity"], slips["release_seconds"] = 35, slips["onset_seconds"] + 0.05
    for column in ("onset_seconds", "release_seconds"):
        again[column] += stumbling.seconds + 1 - stumbling.notes["onset_seconds"][-30]
    beginner = capture_style([make_performance(np.concatenate([stumbling.notes, slips, again]))], shipped())
    assert are_near(beginner, style())
    assert heard(beginner)["rubato"] < heard(style())["rubato"] + 0.015


def test_another_manner_is_not_near():
    assert not are_near(style(), style("left_early"))


@pytest.mark.parametrize("onsets", [[0], [0, 0, 0], [0, 0.05], [0, 900], list(np.arange(40) / 1000)])
def test_the_least_playing_has_a_style(onsets):
    notes = take().performance.notes[: len(onsets)].copy()
    notes["onset_seconds"], notes["release_seconds"] = onsets, np.add(onsets, 0.3)
    notes["pitch"] = 50 + np.arange(len(onsets))
    assert np.isfinite(list(heard(capture_style([make_performance(notes)], shipped())).values())).all()
