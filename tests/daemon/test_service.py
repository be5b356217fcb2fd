"""One daemon, used as a pianist would use it."""

import base64
import json
import random
import time
from types import SimpleNamespace

import pytest

from jointpianist.formats.files import read_performance, read_score
from jpd import limits
from jpd.control.commands import COMMANDS
from support.stage import Stage, eventually
from support.tunes import ODE_TO_JOY, encoded, melody, midi_file, pitches_in

LONG = melody(ODE_TO_JOY * 20, "Long")


@pytest.fixture(scope="module")
def running(jack, tmp_path_factory):
    with Stage(tmp_path_factory.mktemp("service")) as stage:
        broker = stage.broker()
        client = stage.client(broker, "home/piano")
        client.publish("pause", "{}", retain=True)
        daemon = stage.daemon(broker, client, "--topic", "home/piano", "--silence", "1.5")
        yield SimpleNamespace(client=client, piano=stage.piano(), data=stage.data, first=client.heard[:])
        assert daemon.stop() == 0
        assert "Traceback" not in daemon.log


@pytest.fixture
def client(running):
    for command in ("take/end", "queue/clear", "play", "style/use"):
        running.client.request(command)
    running.client.mark()
    return running.client


@pytest.fixture
def piano(running, client):
    running.piano.received.clear()
    return running.piano


@pytest.fixture
def data(running):
    return running.data


def imported(client, **how):
    return client.ask("take/import", data=encoded(midi_file(**how)))["take"]


def ended(client, notes):
    client.wait("event/transcript", played=notes)
    return client.ask("take/end")["take"]


def test_a_retained_request_is_ignored(running):
    assert "response/pause" not in [topic for topic, _ in running.first]
    assert [body for topic, body in running.first if topic == "status"][-1]["playback"]["state"] == "idle"


def test_the_status_has_every_key_once_offered(client):
    keys = "version ports playing take last_take minutes_today style styles queue_length playback practice"
    assert set(client.status) == set(keys.split())


def test_playing_grows_a_transcript_and_silence_stores_the_take(client, piano, data, jpd, tmp_path):
    piano.play(ODE_TO_JOY, 0.15)
    take = client.wait("event/take", state="started")["take"]
    assert client.status["playing"]
    assert client.wait("event/take", state="ended") == {"take": take, "state": "ended", "notes": 16}

    written = []
    for event in client.all("event/transcript", take=take):
        assert event["from"] <= len(written)
        written[event["from"] :] = event["notes"]
    assert sorted(note["pitch"] for note in written) == sorted(ODE_TO_JOY)
    assert set(written[0]) == {"pitch", "bar", "onset", "value", "staff"}
    assert set(client.wait("event/style")["descriptors"]) >= {"tempo", "loudness", "range", "rubato", "legato", "pedal"}
    assert (client.status["playing"], client.status["last_take"]["take"]) == (False, take)
    assert client.ask("score/draw", what="live")["pages"][0].count('class="note"') >= 4

    folder = data / "takes" / take
    assert pitches_in(folder / "take.mid") == ODE_TO_JOY
    assert jpd("transcribe", folder / "take.mid", "-o", tmp_path / "again.musicxml").status == 0
    assert (folder / "score.musicxml").read_text() == (tmp_path / "again.musicxml").read_text()


def test_what_keyboards_really_send_makes_a_clean_take(client, piano, data):
    piano.send([0x80, 50, 0], [0xB0, 67, 127], [0xF0, 0x7E, 0x7F, 0x09, 0x01, 0xF7], [0xC0, 1])
    piano.send([0x93, 60, 70], [0x94, 60, 70], [0xB3, 64, 40])  # a layered sound, and half pedal
    for _ in range(20):
        piano.send([0xF8], [0xFE], [0xD3, 20], [0xA3, 60, 30], [0xE3, 0, 70])
        time.sleep(0.03)
    piano.send([0x93, 60, 0], [0x94, 60, 0], [0x99, 64, 80], [0xB0, 66, 127])
    time.sleep(0.1)
    piano.send([0x99, 64, 90])  # struck again while held, and never released
    played = read_performance(data / "takes" / ended(client, 3) / "take.mid")

    assert played.notes[["pitch", "velocity"]].tolist() == [(60, 70), (64, 80), (64, 90)]
    assert played.pedals[["controller", "value"]].tolist()[:3] in (
        [(67, 127), (64, 40), (66, 127)],
        [(64, 40), (67, 127), (66, 127)],
    )
    assert played.notes["onset_seconds"][1] - played.notes["onset_seconds"][0] > 0.4  # the clock ticks took none of it


def test_takes_are_listed_fetched_corrected_and_deleted(client, data):
    older, newer = imported(client), imported(client, pitches=ODE_TO_JOY[:12])
    rows = client.ask("take/list", limit=2)["takes"]
    assert [(row["take"], row["notes"], row["seconds"]) for row in rows] == [(newer, 12, 4.8), (older, 16, 6.4)]
    assert client.ask("take/list", limit=1, before=newer)["takes"][0]["take"] == older

    client.ask("take/transcribe", take=newer, time="3/4")
    latest = client.ask("take/get")
    assert (latest["take"], latest["hints"]) == (newer, {"time": "3/4"})
    assert set(read_score(latest["musicxml"].encode()).bars["beats"]) == {3}
    assert base64.b64decode(latest["midi"]) == (data / "takes" / newer / "take.mid").read_bytes()
    assert "<svg" in client.ask("score/draw", what="take", take=newer)["pages"][0]
    assert "waltz" in client.refused("take/transcribe", take=newer, time="waltz")
    assert client.ask("take/get") == latest

    client.ask("take/delete", take=newer)
    assert not (data / "takes" / newer).exists()
    assert client.ask("take/get")["take"] == older
    assert client.refused("take/get", take=newer) == f"no take {newer}"
    assert client.refused("take/end") == "no take is being played"


def test_styles_are_captured_blended_identified_and_used(client, data):
    soft, loud = imported(client, velocity=35), imported(client, velocity=105)
    levels = [
        client.ask("style/capture", name="très doux", takes=[soft])["descriptors"]["loudness"],
        client.ask("style/capture", name="loud")["descriptors"]["loudness"],
        client.ask("style/blend", name="between", styles={"très doux": 1, "loud": 1})["descriptors"]["loudness"],
    ]
    assert levels[0] < levels[2] < levels[1]
    assert client.ask("style/identify", take=soft)["styles"][0]["name"] == "très doux"
    assert client.ask("style/identify", take=loud)["styles"][0]["name"] == "loud"
    client.ask("style/suggest", name="suggested", musicxml=melody())
    listed = {row["name"]: row["preset"] for row in client.ask("style/list")["styles"]}
    assert {name for name, preset in listed.items() if not preset} == {"très doux", "loud", "between", "suggested"}
    assert set(client.status["styles"]) == set(listed)

    assert "no style 'nobody'" in client.refused("style/use", name="nobody")
    client.ask("style/use", name="loud")
    client.ask("stop")
    client.ask("queue/add", take=soft)
    client.ask("style/delete", name="loud")
    assert not (data / "styles" / "loud.json").exists()
    assert client.status["style"] is None
    assert client.ask("queue/list")["items"][0]["style"] == "loud"
    client.ask("play")
    client.wait("event/playback", state="playing")  # the item kept its own copy


def test_queued_scores_are_played_in_turn_as_rendered(client, piano, data):
    (data / "scores" / "Ode à la joie.XML").write_text(melody())
    assert client.ask("score/list")["scores"] == ["Ode à la joie.XML"]
    first = client.ask("queue/add", score="Ode à la joie.XML", tempo=480)["item"]
    second = client.ask("queue/add", data=encoded(melody([72, 74, 76, 77]).encode()), tempo=480, pedal=-1)["item"]
    files = [data / client.wait("event/playback", item=item, state="done")["file"] for item in (first, second)]

    eventually(lambda: len(piano.presses) == 20 and not piano.sounding)
    assert piano.presses == pitches_in(files[0]) + pitches_in(files[1]) == [*ODE_TO_JOY, 72, 74, 76, 77]
    bars = [event["bar"] for event in client.all("event/playback", item=first, state="playing")]
    assert bars == sorted(set(bars))
    assert (bars[0], bars[-1]) == (1, 4)
    fetched = client.ask("queue/get", item=first)
    assert (fetched["title"], len(fetched["notes"]), len(fetched["bars"])) == ("Ode to Joy", 16, 4)
    assert 'id="n15"' in client.ask("score/draw", what="item", item=first)["pages"][0]
    assert client.status["queue_length"] == 0


def test_the_scores_that_wait_are_rendered_while_the_first_plays(client, piano, data):
    client.ask("stop")
    first = client.ask("queue/add", musicxml=melody([48]), tempo=10)["item"]
    waiting = [client.ask("queue/add", musicxml=melody([pitch]), tempo=600)["item"] for pitch in (60, 62, 64)]
    (data / "queue" / f"{waiting[1]}.music").write_text("<score-part")
    client.ask("play")
    eventually(lambda: client.ask("queue/get", item=first)["complete"] and piano.presses)
    client.ask("style/list")  # the studio answers in turn, so it has now looked ahead
    for item in waiting:
        (data / "queue" / f"{item}.music").unlink()
    client.ask("queue/remove", item=first)
    client.wait("event/playback", item=waiting[1], state="failed")
    client.wait("event/playback", item=waiting[2], state="done")
    assert eventually(lambda: piano.presses[2:] and piano.presses) == [48, 60, 64]


def test_a_pause_releases_everything_and_play_goes_on_with_the_pedal_down(client, piano):
    scale = list(range(50, 70))
    client.ask("take/play", take=imported(client, pitches=scale, seconds=0.12))
    eventually(lambda: len(piano.presses) >= 3)
    client.ask("pause")
    eventually(lambda: not piano.sounding)
    before = len(piano.received)
    time.sleep(0.3)
    assert (len(piano.received), client.status["playback"]["state"]) == (before, "paused")

    client.ask("play")
    client.wait("event/playback", state="done")
    eventually(lambda: not piano.sounding)
    assert piano.received[before] == [0xB0, 64, 127]
    assert piano.presses == scale


@pytest.mark.parametrize(("command", "left"), [("stop", 1), ("panic", 1), ("skip", 0), ("queue/clear", 0)])
def test_whatever_stops_playback_releases_every_key_and_pedal(client, piano, command, left):
    client.ask("take/play", take=imported(client, pitches=[60, 62], seconds=100))
    eventually(lambda: len(piano.sounding) == 2)
    client.ask(command)
    eventually(lambda: not piano.sounding)
    client.wait("event/playback", state="stopped")
    assert len(client.ask("queue/list")["items"]) == left
    if left:
        client.ask("play")
        eventually(lambda: piano.presses == [60, 60])


def test_an_echo_makes_no_take_but_playing_over_it_does(client, piano, data):
    def echo(until):
        while not until():
            time.sleep(0.005)
            fresh = piano.received[len(echoed) :]
            echoed.extend(fresh)
            piano.send(*([status | 2, *rest] for status, *rest in fresh))

    echoed = []
    client.ask("queue/add", musicxml=LONG, tempo=600)
    echo(lambda: len(piano.presses) >= 8)
    assert not client.all("event/take")
    for count, pitch in enumerate((84, 86, 88)):
        piano.send([0x90, pitch, 70])
        echo(lambda count=count: len(piano.presses) >= 10 + 2 * count)
        piano.send([0x80, pitch, 0])
    assert pitches_in(data / "takes" / ended(client, 3) / "take.mid") == [84, 86, 88]


def test_the_top_key_three_times_plays_the_take_back_and_stays_out_of_it(client, piano, data):
    client.ask("stop")
    waiting = client.ask("queue/add", musicxml=LONG)["item"]
    piano.play([60, 62, 64, 65, 67], 0.15)
    piano.play([108, 108, 108], 0.15)
    take = client.wait("event/take", state="ended")["take"]
    client.wait("event/playback", state="done")

    assert pitches_in(data / "takes" / take / "take.mid") == [60, 62, 64, 65, 67]
    assert sorted(piano.presses) == [60, 62, 64, 65, 67]
    assert [item["item"] for item in client.ask("queue/list")["items"]] == [waiting]
    assert client.status["playback"]["state"] == "held"


def test_practice_is_followed_and_its_report_is_stored_with_the_take(client, piano, data):
    assert client.ask("practice/start", musicxml=melody()) == {"title": "Ode to Joy", "bars": 4}
    piano.play([*ODE_TO_JOY[:9], 61, *ODE_TO_JOY[10:]])
    client.wait("event/transcript", played=16)
    assert client.all("event/practice")[-1]["bar"] == 4
    assert client.ask("score/draw", what="practice")["verdicts"]["n15"] == "correct"

    report = client.ask("practice/stop")
    assert (report["counts"]["correct"], report["counts"]["wrong"]) == (15, 1)
    assert json.loads((data / "takes" / report["take"] / "practice.json").read_text())["counts"] == report["counts"]
    assert client.ask("take/get")["report"]["counts"] == report["counts"]
    assert "<svg" in client.ask("score/draw", what="report")["pages"][0]
    assert client.refused("practice/stop") == "no score is being practised"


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
        return {path: path.stat().st_mtime_ns for path in data.parent.glob("*/**/*") if path.is_file()}

    take = imported(client)
    client.ask("stop")
    right = {
        "take": take, "takes": [take], "before": take, "limit": 3, "time": "6/8", "key": "e♭", "tempo": 90,
        "name": "mine", "style": "mine", "styles": {"mine": 1}, "what": "take", "repeats": "none", "pedal": -1,
        "musicxml": melody([60, 64]), "data": encoded(midi_file()), "title": "<b>&", "seed": 5,
    }  # fmt: skip
    wrong = [None, True, -1, 1e30, "", " ", "../../x", "\0", "\ud800", "é" * 300, "aGk=", "1/0", [], ["x"], {"x": 1}]
    commands = [c for c in COMMANDS.values() if c.arguments.model_fields and c.name != "take/delete"]
    chance, outcomes = random.Random(8), []
    for _ in range(150):
        command = chance.choice(commands)
        fields = command.arguments.model_fields
        names = [name for name, field in fields.items() if field.is_required() or chance.random() < 0.25]
        arguments = {n: right[n] if n in right and chance.random() < 0.75 else chance.choice(wrong) for n in names}
        arguments.pop("now", None)  # playback changes things by itself
        before = files(), client.status
        response = client.request(command.name, **arguments)
        outcomes.append(response["status"])
        if response["status"] == "error":
            assert "internal error" not in response["error"], (command.name, arguments)
            assert (files(), client.status) == before, (command.name, arguments)
    assert min(outcomes.count("ok"), outcomes.count("error")) > 25
    assert all(path.is_relative_to(data) for path in files())


def test_now_plays_past_a_held_queue_and_a_second_takes_the_place_of_the_first(client, piano):
    client.ask("stop")
    waiting = client.ask("queue/add", musicxml=LONG)["item"]
    first = client.ask("take/play", take=imported(client, pitches=[48], seconds=100), now=True)["item"]
    eventually(lambda: piano.presses == [48])
    assert client.ask("queue/get", item=first)["position"] is not None
    client.ask("queue/add", musicxml=melody([72]), tempo=600, now=True)
    client.wait("event/playback", state="done")
    eventually(lambda: piano.presses == [48, 72] and not piano.sounding)
    assert [item["item"] for item in client.ask("queue/list")["items"]] == [waiting]


def test_the_queue_has_an_end(client):
    client.ask("stop")
    for _ in range(limits.QUEUE_ITEMS):
        client.publish("queue/add", json.dumps({"musicxml": melody([60])}))
    assert "the queue is full" in client.refused("queue/add", musicxml=melody())
    items = client.ask("queue/list")["items"]
    client.ask("queue/remove", item=items[1]["item"])
    assert client.ask("queue/list")["items"] == [items[0], *items[2:]]


def test_a_burst_of_notes_loses_none(client, piano, data):
    pitches = [40 + index * 7 % 60 for index in range(300)]
    piano.play(pitches, 0.004)
    take = ended(client, 300)
    assert sorted(pitches_in(data / "takes" / take / "take.mid")) == sorted(pitches)
