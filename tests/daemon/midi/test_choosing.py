"""`auto`, and choosing ports while jpd runs."""

import os

from jointpianist.formats.files import read_performance
from jpd.core.folder import DataFolder
from jpd.midi.choice import Choices
from support.stage import eventually
from support.tunes import encoded, midi_file, pitches_in

# As on Windows, where it is another clock than perf_counter, and too coarse for music.
ANOTHER_MONOTONIC = "import time; true = time.monotonic; time.monotonic = lambda: true() + 5000"


def names(client):
    return [port["name"] if port["connected"] else None for port in client.status["ports"].values()]


def test_auto_finds_a_keyboard_that_comes_later_and_a_choice_outlives_the_process(stage):
    (stage.folder / "sitecustomize.py").write_text(ANOTHER_MONOTONIC)
    path = os.pathsep.join(filter(None, [str(stage.folder), os.environ.get("PYTHONPATH")]))
    client = stage.client(broker := stage.broker())
    options = "--in", "auto", "--out", "auto", "--silence", "60"
    daemon = stage.daemon(broker, client, *options, environment={"PYTHONPATH": path})
    assert names(client) == [None, None]

    upright = stage.piano("Upright")
    eventually(lambda: names(client) == ["Upright keys:midi", "Upright sound:midi"])
    upright.play([60, 62])
    client.wait("event/transcript", played=2)
    grand = stage.piano("Grand")
    offered = {"chosen": "auto", "choices": ["auto", "Upright keys:midi", "Grand keys:midi", "virtual"]}
    eventually(lambda: client.ask("port/list")["in"] == offered)
    take = client.ask("take/import", data=encoded(midi_file([48, 50], seconds=100)))["take"]
    client.ask("take/play", take=take)
    eventually(lambda: len(upright.sounding) == 2)

    assert "only from the start" in client.refused("port/use", out=f"file:{stage.folder}/x.mid")
    assert "needs in or out" in client.refused("port/use")
    assert client.ask("port/use", **{"in": "grand"})["in"]["chosen"] == "grand"
    eventually(lambda: names(client) == ["Grand keys:midi", "Grand sound:midi"])
    eventually(lambda: not upright.sounding, "the instrument that was left to fall silent")
    upright.play([40])
    grand.play([64])
    client.wait("event/transcript", played=3)
    stored = stage.data / "takes" / client.ask("take/end")["take"] / "take.mid"
    assert pitches_in(stored) == [60, 62, 64]
    assert read_performance(stored).seconds < 1000
    assert not client.all("event/error")

    client.ask("port/use", out="upright")
    client.ask("stop")
    client.ask("play")
    eventually(lambda: len(upright.sounding) == 2)
    eventually(lambda: bytes((0x80, 48, 0)) in (stage.data / ".sounding").read_bytes())
    client.mark()
    upright.received.clear()
    daemon.child("jpd.midi.process").kill()
    assert eventually(lambda: upright.received[1:] and upright.received[:2]) == [[0x80, 48, 0], [0xB0, 64, 0]]
    eventually(lambda: names(client) == ["Grand keys:midi", "Upright sound:midi"])
    kept = Choices(DataFolder(stage.data), {"in": "auto", "out": "auto"}, print)
    assert (kept.wanted("in"), kept.wanted("out")) == ("grand", "upright")


def test_a_setting_that_is_changed_beats_an_earlier_choice(tmp_path):
    choices = Choices(DataFolder(tmp_path), {"in": "auto", "out": "auto"}, print)
    choices.choose("in", "Flügel")
    choices.save()
    assert Choices(DataFolder(tmp_path), {"in": "casio", "out": "auto"}, print).wanted("in") == "casio"
    (tmp_path / "ports.json").write_text((tmp_path / "ports.json").read_text(), encoding="utf-16")
    assert Choices(DataFolder(tmp_path), {"in": "auto", "out": "auto"}, print).wanted("in") == "Flügel"


def test_a_damaged_choice_is_set_aside_and_reported(tmp_path):
    (tmp_path / "ports.json").write_text('{"version": 1, "ports": {"in"')
    reports = []
    assert Choices(DataFolder(tmp_path), {"in": "auto", "out": "auto"}, reports.append).wanted("in") == "auto"
    assert "ports.json is damaged" in reports[0]
    assert len(list((tmp_path / "damaged").iterdir())) == 1
