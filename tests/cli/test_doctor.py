import os
import re
import shutil
import socket
from types import SimpleNamespace

import pytest

from jpd import demo
from jpd.cli.doctor import checks
from support.stage import free_port


@pytest.fixture
def doctor(jpd, tmp_path):
    def doctor(*options):
        ports = "--in", f"file:{demo.TAKE}", "--out", f"file:{tmp_path}/out.mid"
        places = "--data", tmp_path / "new", "--broker", f"embedded:{free_port()}", "--http", free_port()
        result = jpd("doctor", *ports, *places, *options)
        lines = " ".join(result.out.split("\n" + " " * 18)).splitlines()
        return result.status, {line[5:18].strip(): (line[:5].strip(), line[18:]) for line in lines}

    return doctor


def test_a_sound_computer_passes_and_nothing_is_made(doctor, tmp_path):
    status, found = doctor()
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert list(found) == ["driver", "permissions", "keyboard", "instrument", "broker", "web page", "disk", "model"]
    assert re.match(r"a note is written in \d+ ms", found["model"][1])


def test_each_fault_has_its_remedy_and_stops_no_other_check(doctor, monkeypatch, tmp_path):
    (sequencer := tmp_path / "seq").touch()
    monkeypatch.setattr(checks, "SEQUENCER", sequencer)
    monkeypatch.setattr(os, "access", lambda path, _: path != sequencer)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=3 << 20))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        options = "--broker", f"embedded:{port}", "--http", port, "--model", tmp_path
        status, found = doctor(*options, "--in", "auto", "--backend", "winmm")
    remedies = {
        "driver": "--backend auto",
        "permissions": "usermod -aG audio",
        "broker": f"--broker mqtt://127.0.0.1:{port}",
        "web page": "--http HOST:PORT",
        "disk": "only 3 MB are free",
        "model": "not a checkpoint folder",
    }
    assert status == 1
    assert {name for name, (verdict, text) in found.items() if verdict == "FAIL" and remedies[name] in text} == {
        *remedies
    }


@pytest.mark.parametrize("home", ["embedded"], indirect=True)
def test_beside_a_running_daemon_it_asks_that(jpd, home):
    result = jpd("doctor", "--config", home.config, "--data", home.daemon.data, "--http", "off")
    assert (result.status, "has jpd on it" in result.out) == (0, True)
