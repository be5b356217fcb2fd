"""The narrow `paper` recipe learns three pieces, each longer than a window, and `jpd` then writes and plays them."""

import numpy as np
import pytest

from jointpianist.formats.files import read_performance, read_score
from jointpianist.model.checkpoint import load_model
from jointpianist.music.performance import Performance
from jointpianist.practice.alignment import align
from jointpianist.rendering.perform import join, render, render_passages, render_together, set_out
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.style import capture_style
from jointpianist.rendering.suggestion import suggest_style
from jointpianist.transcription.live import LiveTranscriber
from jptrain.cli import run
from support.recital import SCORES, TEMPOS, played
from support.shared import CHECKOUT
from support.stage import Stage, eventually

WRITTEN = ["onset_quarters", "value_quarters", "pitch", "spelling", "staff"]


@pytest.fixture(scope="module")
def learnt(prepared, tmp_path_factory):
    folder, recipe = tmp_path_factory.mktemp("by-heart"), str(CHECKOUT / "configs" / "paper-narrow.toml")
    assert run(["train", recipe, "--data", str(prepared), "--run", str(folder / "run"), "--device", "cpu"]) == 0
    assert run(["export", recipe, "--run", str(folder / "run"), "-o", str(folder / "model")]) == 0
    return folder / "model"


@pytest.fixture(scope="module")
def model(learnt):
    return load_model(learnt, "cpu")


def shared_notes(notes, wanted, columns):
    return len(set(notes[columns].tolist()) & set(wanted[columns].tolist())) / max(len(notes), len(wanted))


@pytest.mark.parametrize("name", SCORES)
def test_it_writes_each_piece_down(jpd, learnt, recital, tmp_path, name):
    assert jpd("transcribe", recital / f"{name}.mid", "-o", tmp_path / "a.musicxml", "--model", learnt).status == 0
    score = read_score(tmp_path / "a.musicxml")
    assert shared_notes(score.notes, SCORES[name].notes, WRITTEN) >= 0.95
    assert score.bars.tolist() == SCORES[name].bars.tolist()


@pytest.mark.parametrize("name", SCORES)
def test_it_plays_each_piece_as_it_was_played(jpd, learnt, recital, tmp_path, name):
    source, output = recital / f"{name}.musicxml", tmp_path / "a.mid"
    assert jpd("render", source, "-o", output, "--style", recital / f"{name}.mid", "--model", learnt).status == 0
    ours, theirs = (align(SCORES[name], take) for take in (read_performance(output), played(name)))
    _, here, there = np.intersect1d(ours.written, theirs.written, return_indices=True)
    assert len(here) >= 0.9 * max(len(ours.performance.notes), len(theirs.performance.notes))
    a, b = ours.performance.notes[ours.played[here]], theirs.performance.notes[theirs.played[there]]
    assert np.mean(np.abs(a["velocity"] - b["velocity"]) <= 2) >= 0.9
    assert np.mean(np.abs(np.diff(a["onset_seconds"]) - np.diff(b["onset_seconds"])) < 0.02) >= 0.9


def test_the_live_transcript_ends_as_the_score(model):
    take, transcriber, transcript = played("minuet"), LiveTranscriber(model), []
    for count in [*range(1, len(take.notes), 3), len(take.notes)]:
        revision = transcriber.update(Performance(take.notes[transcriber.needs_from : count]))
        transcript[revision.start :] = revision.notes
    assert revision.start > 0
    assert shared_notes(np.array(transcript), SCORES["minuet"].notes, ["onset_quarters", "pitch", "staff"]) >= 0.9
    assert len(transcriber.recent(2).bars) == 2


def test_a_suggested_style_plays_the_piece(model):
    style = suggest_style(SCORES["ode"], model, seed=1)
    assert style.descriptors["tempo"] > 0
    assert len(align(SCORES["ode"], render(SCORES["ode"], model, style=style)).played) >= 0.8 * len(SCORES["ode"].notes)


def test_scores_rendered_together_come_out_as_they_do_alone(model):
    options = {name: {"style": capture_style([played(name)], model), "seed": seed} for seed, name in enumerate(SCORES)}
    settings = [
        set_out(score, model, tempo=None, repeats="all", steering=Steering(), **options[name])
        for name, score in SCORES.items()
    ]
    for name, passages in zip(SCORES, render_together(settings, model), strict=True):
        assert join(passages).notes.tolist() == render(SCORES[name], model, **options[name]).notes.tolist()


def test_the_daemon_writes_takes_and_plays_its_queue_with_it(learnt, recital, tmp_path):
    with Stage(tmp_path) as stage:
        client = stage.client(broker := stage.broker())
        ports = ("--in", f"file:{recital / 'ode.mid'}", "--out", f"file:{tmp_path / 'out.mid'}")
        daemon = stage.daemon(broker, client, "--model", learnt, *ports, "--silence", "2")
        assert client.wait("event/transcript")["notes"]
        take = eventually(lambda: client.ask("take/list")["takes"])[0]["take"]
        written = read_score(client.ask("take/get", take=take)["musicxml"].encode())
        assert shared_notes(written.notes, SCORES["ode"].notes, WRITTEN) >= 0.95
        client.ask("style/capture", name="mine")
        client.ask("stop")
        texts = [(recital / f"{name}.musicxml").read_text() for name in SCORES]
        items = [client.ask("queue/add", musicxml=text, style="mine", tempo=600)["item"] for text in texts]
        client.ask("play")
        for item, score in zip(items, SCORES.values(), strict=True):
            rendering = read_performance(stage.data / client.wait("event/playback", item=item, state="done")["file"])
            assert len(align(score, rendering).played) >= 0.7 * len(score.notes)
        assert daemon.stop() == 0


def test_tempo_and_steering_apply(model):
    style = capture_style([played("ode")], model)

    def rendered(tempo=None, **steering):
        (passage,) = render_passages(SCORES["ode"], model, style=style, tempo=tempo, steering=Steering(**steering))
        notes = passage.performance.notes
        return passage.bars["tempo"], notes["velocity"], np.sum(notes["release_seconds"] - notes["onset_seconds"])

    tempos, velocity, held = rendered()
    assert np.median(tempos) == pytest.approx(TEMPOS["ode"], rel=0.08)
    assert np.median(rendered(60)[0]) == pytest.approx(60, rel=0.08)
    assert rendered(rubato=-1)[0].std() < tempos.std() / 4
    assert rendered(loudness=1)[1].mean() > velocity.mean() + 10
    assert rendered(range=-1)[1].std() < 0.7 * velocity.std()
    assert rendered(legato=-1)[2] < held < rendered(pedal=1)[2]
