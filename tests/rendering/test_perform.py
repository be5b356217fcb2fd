from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from jointpianist.errors import JpdError
from jointpianist.music.score import Direction, Jump
from jointpianist.rendering import passages, reading
from jointpianist.rendering.expression import median_tempo
from jointpianist.rendering.perform import join, render, render_passages, render_together, set_out
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.style import capture_style
from jointpianist.rendering.style_file import preset
from support.drafts import random_draft, typed
from support.pieces import shipped, sonatina, waltz


def perform(score, **options):
    return render(score, shipped(), **{"style": preset("chopin"), "tempo": 110} | options)


def in_score_order(score, performance):
    """The key press of each note of a score that has no ornaments or unisons."""
    notes = np.empty_like(performance.notes)
    notes[np.argsort(score.notes["pitch"], kind="stable")] = np.sort(
        performance.notes, order=["pitch", "onset_seconds"]
    )
    return notes


def chord_times(score, performance):
    quarters, chord = np.unique(score.notes["onset_quarters"], return_inverse=True)
    return quarters, np.bincount(chord, in_score_order(score, performance)["onset_seconds"]) / np.bincount(chord)


def test_every_note_sounds_and_the_tune_stands_out():
    score = sonatina(8)
    notes = in_score_order(score, perform(score))
    assert notes["pitch"].tolist() == score.notes["pitch"].tolist()
    assert notes["velocity"][score.notes["staff"] == 1].mean() > notes["velocity"][score.notes["staff"] == 2].mean() + 6


def test_the_same_seed_gives_the_same_reading_and_another_another():
    one, same, other = (render(waltz(), shipped(), seed=seed).notes for seed in (3, 3, 4))
    assert one.tolist() == same.tolist()
    assert np.mean(np.sort(one, order="pitch")["velocity"] != np.sort(other, order="pitch")["velocity"]) > 0.3


@pytest.mark.parametrize(("given", "marked", "expected"), [(77, 140, 77), (None, 140, 140)])
def test_the_median_tempo_is_the_one_given_or_else_marked(given, marked, expected):
    score = sonatina(6, directions=(Direction("tempo", 0, marked),))
    assert median_tempo(*chord_times(score, perform(score, tempo=given))) == pytest.approx(expected, rel=0.015)


def test_with_no_figure_the_word_guides_the_tempo():
    slow, quick = (
        perform(waltz(directions=(Direction("tempo", 0, text=w),)), tempo=None) for w in ("Adagio", "Presto")
    )
    assert slow.seconds > 1.3 * quick.seconds


@pytest.mark.parametrize("marks", [((60, ""), (120, "")), ((0, "Adagio"), (0, "Allegro"))], ids=["figures", "words"])
def test_a_new_tempo_is_taken(marks):
    score = sonatina(8, directions=tuple(Direction("tempo", 64 * n, v, text=t) for n, (v, t) in enumerate(marks)))
    quarters, seconds = chord_times(score, perform(score))
    assert median_tempo(quarters[quarters >= 64], seconds[quarters >= 64]) > 1.5 * median_tempo(
        quarters[quarters < 64], seconds[quarters < 64]
    )


def test_dynamics_are_played():
    score = sonatina(8, directions=tuple(Direction("dynamic", 32 * n, 2 if n % 2 else -2) for n in range(4)))
    velocity, forte = in_score_order(score, perform(score))["velocity"], score.notes["onset_quarters"] // 32 % 2 == 1
    assert velocity[forte].mean() > velocity[~forte].mean() + 8


def test_a_fermata_is_held_even_in_strict_time():
    score = typed("C5:1 D5 E5 F5 G5!fermata F5 E5 D5 C5:4")
    gaps = np.diff(perform(score, steering=Steering(rubato=-1)).notes["onset_seconds"])
    assert gaps[4] > 1.5 * np.median(gaps)


def test_staccato_is_shorter():
    plain, dotted = (perform(typed(f"C5:1/2{m} E5{m} G5{m} E5{m} " * 8)).notes for m in ("", "!staccato"))
    held = [np.median(notes["release_seconds"] - notes["onset_seconds"]) for notes in (plain, dotted)]
    assert held[1] < 0.85 * held[0]


def test_repeats_are_taken_unless_told():
    score = sonatina(1, jumps=(Jump("repeat_end", 3),))
    assert [len(perform(score, repeats=repeats).notes) / len(score.notes) for repeats in ("all", "none")] == [2, 1]


def test_passages_join_without_a_seam(monkeypatch):
    score = sonatina(14)
    monkeypatch.setattr(passages, "_PASSAGE_CHORDS", 10_000)
    whole = perform(score)
    monkeypatch.setattr(passages, "_PASSAGE_CHORDS", 50)
    parts = list(render_passages(score, shipped(), style=preset("chopin"), tempo=110))
    assert np.array(join(parts).notes.tolist()) == pytest.approx(np.array(whole.notes.tolist()))
    assert np.array(join(parts).pedals.tolist()) == pytest.approx(np.array(whole.pedals.tolist()))
    assert np.concatenate([part.bars["index"] for part in parts]).tolist() == list(range(len(score.bars)))
    for index, part in enumerate(parts[:-1]):
        later = join(parts[index + 1 :])
        assert min(later.notes["onset_seconds"][0], later.pedals["seconds"][0]) >= part.until_seconds


def test_a_long_score_starts_before_it_is_all_read(monkeypatch):
    monkeypatch.setattr(reading, "BATCH", 3)
    monkeypatch.setattr(passages, "_PASSAGE_CHORDS", 50)
    read, original = [], reading.Reading._read
    monkeypatch.setattr(reading.Reading, "_read", staticmethod(lambda spans: (read.extend(spans), original(spans))))
    score = sonatina(50)
    parts = render_passages(score, shipped(), style=preset("mozart"), tempo=100)
    first, early = next(parts), len(read)
    performance = join([first, *parts])
    assert early <= len(read) / 2
    assert median_tempo(*chord_times(score, performance)) == pytest.approx(100, rel=0.04)


@pytest.mark.parametrize("seed", range(12))
def test_any_score_is_playable_and_ends_in_silence(seed):
    score = random_draft(seed, 1 + 9 * seed)
    performance = perform(score, steering=Steering(legato=1, pedal=seed % 2))
    notes = np.sort(performance.notes, order=["pitch", "onset_seconds"])
    again = np.diff(notes["pitch"]) == 0
    assert (notes["release_seconds"][:-1] < notes["onset_seconds"][1:])[again].all()
    assert (notes["release_seconds"] > notes["onset_seconds"]).all()
    assert notes["onset_seconds"].min() >= 0
    assert set(notes["pitch"]) >= set(score.notes["pitch"])
    assert performance.sustain_at(np.inf) == 0


@cache
def descriptors(**steering):
    return capture_style([perform(sonatina(8), steering=Steering(**steering))], shipped()).descriptors


@pytest.mark.parametrize("name", ["loudness", "range", "rubato", "legato", "pedal"])
def test_each_control_moves_its_own_descriptor(name):
    steps = [descriptors(**{name: amount}) for amount in (-1, -0.5, 0, 0.5, 1)]
    own = [step[name] for step in steps]
    assert own == sorted(own)
    assert len(set(own)) >= 4
    slack = {"loudness": 2, "range": 3, "rubato": 0.01, "legato": 0.04, "pedal": 0.06}
    for other in slack.keys() - {name}:
        assert abs(steps[1][other] - steps[3][other]) <= slack[other]


def test_the_least_pedal_is_none():
    assert not len(perform(waltz(), steering=Steering(pedal=-1)).pedals)


@pytest.mark.parametrize("options", [{"tempo": -3}, {"tempo": float("nan")}, {"seed": -1}, {"repeats": "some"}])
def test_bad_options_are_named(options):
    with pytest.raises(JpdError, match=next(iter(options))):
        perform(waltz(), **options)


def test_bad_steering_and_an_empty_score_are_named():
    with pytest.raises(JpdError, match="rubato"):
        Steering(rubato=float("nan"))
    with pytest.raises(JpdError, match="no notes"):
        perform(replace(waltz(), notes=waltz().notes[:0]))


def test_scores_rendered_together_share_one_batch_and_come_out_as_they_do_alone(monkeypatch):
    requests = [
        (waltz(), {"style": preset("chopin"), "tempo": 150, "seed": 1}),
        (typed("C4:1 E4 G4 C5"), {"style": None, "tempo": None, "seed": 2}),
        (random_draft(3, count=600), {"style": preset("bach"), "tempo": 70, "seed": 3}),
    ]
    alone = [render(score, shipped(), **options) for score, options in requests]
    rows, decode = [], reading.decode
    monkeypatch.setattr(reading, "decode", lambda *args, **how: rows.append(len(args[1])) or decode(*args, **how))
    settings = [set_out(score, shipped(), repeats="all", steering=Steering(), **options) for score, options in requests]
    for passages_of_one, expected in zip(render_together(settings, shipped()), alone, strict=True):
        notes = join(passages_of_one).notes
        assert notes["pitch"].tolist() == expected.notes["pitch"].tolist()
        assert np.array(notes.tolist()) == pytest.approx(np.array(expected.notes.tolist()), abs=1e-3)
    assert len(rows) == 1
    assert rows[0] > len(requests)
