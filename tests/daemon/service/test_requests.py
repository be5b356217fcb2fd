"""What holds for requests of every kind."""

import random

import pytest

from jpd.core import limits
from jpd.service.commands import COMMANDS
from support.playing import imported
from support.stage import eventually
from support.tunes import encoded, melody, midi_file


def test_a_retained_request_is_ignored(running):
    assert "response/pause" not in [topic for topic, _ in running.first]
    assert [body for topic, body in running.first if topic == "status"][-1]["playback"]["state"] == "idle"


def test_erasing_a_retained_request_does_not_run_it(client):
    client.ask("stop")
    client.ask("queue/add", musicxml=melody())
    client.publish("queue/clear", "", retain=True)
    assert len(client.ask("queue/list")["items"]) == 1
    client.publish("queue/clear", "")
    assert client.ask("queue/list")["items"] == []


def test_the_status_has_every_key_once_offered(client):
    keys = "version ports playing take hints last_take minutes_today style styles queue_length playback practice"
    assert set(client.status) == {*keys.split(), "recognised", "hearing"}


def test_no_request_reaches_outside_the_data_folder(client, data):
    outside = data.parent / "outside.musicxml"
    outside.write_text(melody())
    (link := data / "scores" / "link.musicxml").symlink_to(outside)
    (performance := data.parent / "outside.mid").write_bytes(midi_file())
    for name in ("../../outside.musicxml", str(outside), outside.as_uri(), "link.musicxml", "a\0b", "x" * 900):
        assert "scores/" in client.refused("queue/add", score=name)
    assert "link.musicxml" not in client.ask("score/list")["scores"]
    link.unlink()
    assert "no style" in client.refused("queue/add", musicxml=melody(), style=str(performance))
    assert "not a score" in client.refused("queue/add", musicxml=str(outside))
    assert "cannot hold" in client.refused("style/suggest", name="../escaped", musicxml=melody())
    assert "is not an id" in client.refused("take/delete", take="..")
    assert client.ask("queue/list")["items"] == []


@pytest.mark.parametrize(
    ("command", "payload", "cause"),
    [
        ("play", "{not json", "not valid JSON"),
        ("play", "[]", "a request is a JSON object"),
        ("que/add", "", "did you mean queue/add?"),
        ("queue/add", '{"musicxml": "<html/>"}', "the score"),
        ("take/import", '{"data": "aGVsbG8="}', "MIDI"),
        ("style/capture", '\ufeff{"name": "live"}', "kept for the latest playing"),
    ],
)
def test_a_bad_request_is_told_its_cause(client, command, payload, cause):
    client.publish(command, payload)
    assert cause in eventually(lambda: client.all(f"response/{command}", status="error"))[0]["error"]


def test_too_large_a_request_is_refused_and_still_finds_its_sender(client):
    assert "32 MB" in client.refused("queue/add", data="A" * limits.PAYLOAD_BYTES)


def test_any_request_is_answered_and_a_refused_one_changes_nothing(client, data):
    def files():
        found = (path for path in data.parent.glob("*/**/*") if not path.name.startswith(("index.sqlite", ".")))
        return {path: path.stat().st_mtime_ns for path in found if path.is_file()}

    def status():
        """The library learns a take's key in its own time."""
        return client.status | {"last_take": client.status["last_take"] | {"key": None}}

    take = imported(client)
    client.ask("stop")
    right = {
        "take": take, "takes": [take], "before": take, "limit": 3, "time": "6/8", "key": "e♭", "tempo": 90,
        "name": "mine", "style": "mine", "styles": {"mine": 1}, "what": "take", "repeats": "none", "pedal": -1,
        "musicxml": melody([60, 64]), "data": encoded(midi_file()), "title": "<b>&", "seed": 5,
    }  # fmt: skip
    wrong = [None, True, -1, 1e30, "", " ", "../../x", "\0", "\ud800", "é" * 300, "aGk=", "1/0", [], ["x"], {"x": 1}]
    commands = [
        c
        for c in COMMANDS.values()
        if c.arguments.model_fields and c.name not in ("take/delete", "style/audition", "port/use")
    ]
    chance, outcomes = random.Random(8), []
    for _ in range(150):
        command = chance.choice(commands)
        fields = command.arguments.model_fields
        names = [name for name, field in fields.items() if field.is_required() or chance.random() < 0.25]
        arguments = {n: right[n] if n in right and chance.random() < 0.75 else chance.choice(wrong) for n in names}
        arguments.pop("now", None)  # playback changes things by itself
        before = files(), status()
        response = client.request(command.name, **arguments)
        outcomes.append(response["status"])
        if response["status"] == "error":
            assert "internal error" not in response["error"], (command.name, arguments)
            assert (files(), status()) == before, (command.name, arguments)
    assert min(outcomes.count("ok"), outcomes.count("error")) > 25
    assert all(path.is_relative_to(data) for path in files())
