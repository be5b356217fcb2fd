"""Labels, simulated playing and the joint objective."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from jointpianist.model.config import ModelConfig
from jointpianist.model.live.modules import LiveModel
from jointpianist.model.live.vocabulary import DEGREES, FIFTHS, LENGTHS, METRES, Role
from jointpianist.model.written import marked_pace
from jointpianist.music.performance import Performance
from jointpianist.rendering.expression import chord_seconds, measure_expression, played_notes
from jptrain.corpora.piece import Piece, save_piece
from jptrain.evaluation import TASKS, run
from jptrain.evaluation.playing import compare_performances
from jptrain.evaluation.writing import compare_scores
from jptrain.live.arranging import arranged
from jptrain.live.labels import played_labels
from jptrain.live.objective import LiveObjective
from jptrain.live.pianist import plain_plan, play
from jptrain.live.takes import Takes
from jptrain.recipe import TRAINED_BY, Stage
from support.drafts import typed
from support.pieces import played, sonatina, waltz


def test_labels_count_from_the_barline_before_a_pickup():
    labels = played_labels(played(typed("G4:1 C5:3/2 D5:1/2 E5:1", time=(3, 4), pickup=1)))
    assert labels["eighth"].tolist() == [4, 0, 3, 4]
    assert LENGTHS[labels["interval"][1:]].tolist() == [48, 72, 24]
    assert labels["ends"].tolist() == [1, 1, 1, 0]


def test_three_halves_are_labelled_as_three_quarters():
    labels = played_labels(played(typed("C5:2 D5 E5 F5:6", time=(3, 2))))
    assert {METRES[metre] for metre in labels["metre"]} == {(3, 4)}
    assert LENGTHS[labels["value"]].tolist() == [48, 48, 48, 144]


def test_a_note_that_comes_after_the_next_one_is_late():
    piece = played(typed("C5:1/4 D5 E5 F5 G5:3", lower=["C3:4"]), unevenness=0)
    notes = piece.performance.notes.copy()
    notes["onset_seconds"][0] += 0.15
    order = np.argsort(notes["onset_seconds"])
    labels = played_labels(replace(piece, performance=Performance(notes[order]), written=order))
    assert labels["role"].tolist() == [Role.NOTE, Role.NOTE, Role.LATE, Role.NOTE, Role.NOTE, Role.NOTE]


def test_transposed_examples_keep_pitch_key_and_degree_in_agreement():
    takes, keys = Takes([Piece("w", "lieder", score=waltz(4)), played(sonatina(4))], 128), set()
    for seed in range(40):
        features, labels = takes.draw(np.random.default_rng(seed), 128)
        known = (labels["degree"] >= 0) & (labels["fifths"] >= 0)
        spelling = labels["degree"] + DEGREES.start + labels["fifths"] + FIFTHS.start
        assert ((7 * spelling - features.pitch)[known] % 12 == 0).all()
        assert np.isfinite(features.lengths).all()
        keys |= set(labels["fifths"][known])
    assert len(keys) > 6


def test_an_easy_arrangement_keeps_the_tune_and_thins_the_bass():
    score = sonatina()
    easy, _ = arranged(score, "easy", np.random.default_rng(0))
    upper, lower = (easy.notes[easy.notes["staff"] == staff] for staff in (1, 2))
    assert upper.tolist() == score.notes[score.notes["staff"] == 1].tolist()
    assert len(lower) <= np.sum(score.notes["staff"] == 2) / 2
    assert lower["value_quarters"].sum() == score.quarters


def test_an_amateur_is_slower_and_makes_more_slips():
    score = sonatina(8)

    def takes(amateur):
        rngs = [np.random.default_rng(seed) for seed in range(8)]
        return [
            play(Piece("", "", score=score), marked_pace(score, 120), plain_plan(score, r), r, amateur) for r in rngs
        ]

    fluent, halting = takes(0), takes(1)
    assert sum(take.performance.seconds for take in halting) > 1.3 * sum(take.performance.seconds for take in fluent)
    assert sum(len(take.played) for take in halting) < sum(len(take.played) for take in fluent)


def test_measured_expression_plays_the_performance_back():
    piece = played(sonatina(), tempo=90)
    score, notes, pace = piece.score, piece.performance.notes, marked_pace(piece.score, 120)
    values = measure_expression(score, pace, piece.performance, piece.written, piece.played)
    seconds, _ = chord_seconds(score, notes["onset_seconds"], piece.written)
    again = played_notes(score, pace, values, seconds)[piece.written]
    assert np.array(again.tolist()) == pytest.approx(np.array(notes.tolist()))


def test_the_joint_objective_reaches_all_five_modules(tmp_path):
    save_piece(replace(played(sonatina(3)), name="s", corpus="own"), tmp_path)
    tasks = {task: modules for task, modules in TRAINED_BY.items() if len(modules) > 1}
    model = LiveModel(ModelConfig(width=16, heads=1, feed_forward=16, window=64))
    objective = LiveObjective(model, Stage(tasks=dict.fromkeys(tasks, 2), steps=1), tmp_path, "train")
    batch = objective.batch(np.random.default_rng(0))
    for task, modules in tasks.items():
        model.zero_grad()
        objective.losses(model, {task: batch[task]})["loss"].backward()
        reached = {name.split(".")[0] for name, p in model.named_parameters() if p.grad is not None and p.grad.any()}
        assert reached == set(modules)
    assert torch.isfinite(objective.losses(model, batch)["kl"])


def test_the_measures_are_perfect_for_the_truth_and_notice_a_fault():
    piece = played(waltz(3))
    assert compare_performances(piece, piece.performance)["velocity_error"] == 0
    right = compare_scores(piece, piece.score, piece.written, piece.played)
    assert (right["rhythm_wrong"], right["barline_f1"]) == (0, 100)
    moved = waltz(3)
    moved.notes["onset_quarters"][moved.notes["bar"] > 12] += 1
    wrong = compare_scores(piece, moved, piece.written, piece.played)
    assert 0 < wrong["rhythm_wrong"] < 1
    assert 50 < wrong["barline_f1"] < 75


def test_evaluate_prints_every_task(tmp_path, capsys):
    for index in range(6):
        piece = played((waltz, sonatina)[index % 2](2), 100 + 10 * index, seed=index)
        about = {"name": str(index), "work": str(index), "composer": "AB"[index % 2], "corpus": "own"}
        save_piece(replace(piece, split="validation" if index < 4 else "train", **about), tmp_path)
    save_piece(Piece("hymn", "chorales", "validation", score=waltz()), tmp_path)
    assert run([str(tmp_path)]) == 0
    lines = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert tuple(lines) == TASKS
    assert "composer_from_style" in lines["probes"]
    assert "lost 0 " in lines["rendering"]


def test_no_example_is_longer_than_a_small_window():
    takes = Takes([played(sonatina(4))], 16)
    assert max(len(takes.draw(np.random.default_rng(seed), 16)[1]) for seed in range(100)) == 16


def test_a_passage_of_grace_notes_alone_teaches_nothing():
    piece = played(typed("C5:0 D5:0 E5:0 F5:1"))
    graces = piece.score.notes["grace"][piece.written] > 0
    piece = replace(piece, written=piece.written[graces], played=piece.played[graces])
    assert set(played_labels(piece)["interval"]) == {-1}
