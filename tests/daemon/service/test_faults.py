"""No take is lost and no note is left sounding, whatever breaks."""

import shutil
import subprocess
import time
from importlib.resources import files
from pathlib import Path

import psutil
import pytest

from jointpianist.formats.files import read_performance
from jpd.midi.journal import read_journal
from jpd.midi.messages import is_press
from support.stage import BROKERS, eventually, has_ended
from support.tunes import ODE_TO_JOY, encoded, melody, midi_file, pitches_in

NAMED = ("--in", "upright", "--out", "UPRIGHT\N{NO-BREAK SPACE}", "--silence", "60")


def hold_a_note(client, piano):
    """Have jpd keep a key and the pedal down."""
    take = client.ask("take/import", data=encoded(midi_file([48, 50], seconds=100)))["take"]
    item = client.ask("take/play", take=take)["item"]
    eventually(lambda: len(piano.sounding) == 2)
    return item


def journalled(data):
    messages = [message for path in data.glob("journals/*") for _, message in read_journal(path.read_bytes())[1]]
    return [message[1] for message in messages if is_press(message)]


def connected(client):
    return all(port["connected"] for port in client.status["ports"].values())


def test_after_kill_9_the_keys_are_up_and_the_next_start_finishes_the_take(stage):
    client = stage.client(broker := stage.broker())
    piano = stage.piano("Upright")
    daemon = stage.daemon(broker, client, *NAMED)
    item, children = hold_a_note(client, piano), daemon.children
    piano.play(ODE_TO_JOY, 0.03)
    piano.send([0x90, 72, 80])
    take = client.wait("event/take", state="started")["take"]
    eventually(lambda: client.request("take/transcribe", take=take, time="5/4", beat_one=[2])["status"] == "ok")
    time.sleep(0.1)
    daemon.process.kill()

    client.wait("state", state="offline")
    eventually(lambda: not piano.sounding)
    eventually(lambda: all(has_ended(child) for child in children), "no orphans")
    (stage.data / "journals" / "20200101-000000-000000.journal").write_bytes(b"\0" * 100)
    (stage.data / "styles" / "torn.json").write_text('{"format": 1, "no')
    (later := stage.data / "styles" / "later.json").write_text('{"format": 99}')
    presses = piano.presses

    daemon = stage.daemon(broker, client, *NAMED)
    assert client.wait("event/take", take=take, state="ended")["notes"] == 17
    assert pitches_in(stage.data / "takes" / take / "take.mid") == [*ODE_TO_JOY, 72]
    assert "<beats>5</beats>" in (stage.data / "takes" / take / "score.musicxml").read_text()
    assert client.ask("take/get", take=take)["hints"] == {"time": "5/4", "beat_one": [2]}
    client.wait_for_error("000000.journal is damaged")
    client.wait_for_error("torn.json is damaged")
    client.wait_for_error("needs a newer jpd")
    assert (len(list((stage.data / "damaged").iterdir())), later.exists()) == (2, True)
    queue = client.ask("queue/list")
    assert ([row["item"] for row in queue["items"]], queue["held"], piano.presses) == ([item], True, presses)

    client.ask("play")
    eventually(lambda: len(piano.sounding) == 2)
    piano.play([60, 62, 64], 0.03)
    client.wait("event/transcript", played=3)
    children = daemon.children
    assert daemon.stop() == 0
    eventually(lambda: not piano.sounding)
    assert pitches_in(stage.data / "takes" / client.wait("event/take", state="started")["take"] / "take.mid") == [
        60,
        62,
        64,
    ]
    assert all(has_ended(child) for child in children)
    assert stage.client(broker).wait("state") == {"state": "offline"}


def test_ports_come_back_after_their_keyboard_their_process_and_their_server_have_gone(stage, jack):
    client = stage.client(broker := stage.broker())
    daemon = stage.daemon(broker, client, *NAMED)
    assert not client.status["ports"]["in"]["connected"]

    piano = stage.piano("Upright 20")
    eventually(lambda: connected(client))
    piano.send([0xB0, 64, 127], [0x90, 60, 80])
    client.wait("event/transcript", played=1)
    piano.unplug()
    client.wait_for_error("the keyboard 'Upright 20 keys:midi' has gone")
    piano = stage.piano("Upright 24")
    eventually(lambda: connected(client))
    piano.play([62])
    client.wait("event/transcript", played=2)
    played = read_performance(stage.data / "takes" / client.ask("take/end")["take"] / "take.mid")
    assert played.notes["release_seconds"][0] < played.notes["onset_seconds"][1]
    assert played.sustain_at(played.notes["onset_seconds"][1:]).tolist() == [0]

    hold_a_note(client, piano)
    client.mark()
    psutil.Process(daemon.process.pid).suspend()  # so that the journal alone knows of these notes
    piano.play(ODE_TO_JOY, 0.03)
    eventually(lambda: journalled(stage.data) == ODE_TO_JOY)
    daemon.child("jpd.midi.process").kill()
    psutil.Process(daemon.process.pid).resume()
    client.wait_for_error("the port process stopped")
    take = client.wait("event/take", state="ended")["take"]
    assert pitches_in(stage.data / "takes" / take / "take.mid") == ODE_TO_JOY
    eventually(lambda: [0x80, 48, 0] in piano.received, "the key that the old process left down")
    client.wait("event/playback", state="playing")
    client.ask("queue/clear")
    eventually(lambda: not piano.sounding)

    piano.unplug()
    jack.stop()
    client.wait_for_error("the JACK server has stopped")
    jack.start()
    piano = stage.piano("Upright")
    eventually(lambda: connected(client))
    client.mark()
    piano.play([65, 67])
    client.wait("event/transcript", played=2)
    client.ask("queue/add", musicxml=melody([60]), tempo=600)
    eventually(lambda: piano.presses == [60])


@pytest.mark.parametrize("kind", BROKERS)
def test_recording_and_playback_need_no_broker(stage, kind):
    broker, piano = stage.broker(started=False, kind=kind), stage.piano("Upright")
    daemon = stage.launch(broker, *NAMED, "--silence", "0.5")

    def record(pitches, count):
        piano.play(pitches, 0.05)
        eventually(lambda: len(list(stage.data.glob("takes/*/score.musicxml"))) == count)
        return max(stage.data.glob("takes/*")).name

    eventually(lambda: "ready" in daemon.log)
    assert "no connection to the broker" in daemon.log
    take = record([60, 62], 1)
    broker.start()
    client = stage.client(broker)
    client.wait("state", state="online")
    assert client.status["last_take"]["take"] == take

    client.ask("queue/add", musicxml=melody(), tempo=480)
    psutil.Process(broker.process.pid).suspend()
    record([64, 65], 2)
    eventually(lambda: piano.presses == ODE_TO_JOY)

    broker.process.kill()
    broker.process.wait()
    take = record([67, 69], 3)
    broker.start()
    stage.client(broker).wait("state", state="online")
    late = stage.client(broker)
    assert (late.wait("state")["state"], late.status["last_take"]["take"]) == ("online", take)


def test_a_model_that_fails_loses_no_take_and_a_score_that_fails_holds_up_no_other(stage):
    model = Path(shutil.copytree(str(files("jointpianist") / "weights"), stage.folder / "model"))
    client = stage.client(broker := stage.broker())
    daemon = stage.daemon(broker, client, "--model", model, "--silence", "60")
    piano = stage.piano()
    assert "another jpd is using this data folder" in stage.launch(broker).failure()

    client.ask("stop")
    bad, good = (client.ask("queue/add", musicxml=melody([pitch]), tempo=600)["item"] for pitch in (60, 62))
    (stage.data / "queue" / f"{bad}.music").write_text("<score-part")
    client.ask("play")
    assert client.wait("event/playback", item=bad, state="failed")["error"]
    client.wait("event/playback", item=good, state="done")
    assert piano.presses == [62]

    piano.play(ODE_TO_JOY[:8], 0.05)
    client.wait("event/transcript", played=8)
    model.rename(stage.folder / "away")
    for worker in (daemon.child("live"), daemon.child("studio")):
        worker.kill()
    client.wait_for_error("the live process stopped")
    piano.play(ODE_TO_JOY[8:], 0.05)
    client.wait_for_error("the live transcript failed")
    assert "is stored, but its score is not" in client.refused("take/end")
    take = client.wait("event/take", state="ended")["take"]
    assert pitches_in(stage.data / "takes" / take / "take.mid") == ODE_TO_JOY

    (stage.folder / "away").rename(model)
    assert "<score-partwise" in client.ask("take/get")["musicxml"]
    piano.play([60], 0.05)
    eventually(lambda: [event for event in client.all("event/transcript") if event["take"] != take])


def test_a_full_disk_loses_no_take(stage):
    stage.data.mkdir()
    small_disk = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=12m none "$0" && exec "$@"', str(stage.data)]
    if not shutil.which("unshare") or subprocess.run([*small_disk, "true"], capture_output=True).returncode:
        pytest.skip("this system does not let a test mount a small disk of its own")
    client = stage.client(broker := stage.broker())
    daemon = stage.daemon(broker, client, "--silence", "60", wrapper=small_disk)
    piano = stage.piano()
    data = Path(f"/proc/{daemon.process.pid}/root") / stage.data.relative_to("/")

    def fill():
        with (data / "ballast").open("ab", 0) as ballast, pytest.raises(OSError, match="No space"):  # noqa: PT012
            while True:
                ballast.write(bytes(2**16))

    fill()
    assert "No space left" in client.refused("queue/add", musicxml=melody())
    piano.play(ODE_TO_JOY, 0.03)
    client.wait_for_error("No space left")
    client.wait("event/transcript", played=16)
    assert journalled(data) == ODE_TO_JOY  # in the space that was held in reserve
    assert pitches_in(data / "takes" / client.ask("take/end")["take"] / "take.mid") == ODE_TO_JOY

    fill()
    client.mark()
    piano.play([60, 64, 67], 0.03)
    client.wait("event/transcript", played=3)
    assert "No space left" in client.refused("take/end")
    (data / "ballast").unlink()
    assert pitches_in(data / "takes" / client.wait("event/take", state="ended")["take"] / "take.mid") == [60, 64, 67]
