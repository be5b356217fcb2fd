"""Takes in a running daemon."""

import base64
import time

from jointpianist.formats.files import read_performance, read_score
from support.playing import ended, imported
from support.tunes import ODE_TO_JOY, pitches_in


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


def test_a_burst_of_notes_loses_none(client, piano, data):
    pitches = [40 + index * 7 % 60 for index in range(300)]
    piano.play(pitches, 0.004)
    take = ended(client, 300)
    assert sorted(pitches_in(data / "takes" / take / "take.mid")) == sorted(pitches)
