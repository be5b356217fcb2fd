import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from support.shared import CHECKOUT
from support.stage import BROKERS, Daemon, Server, Stage, eventually
from support.tunes import midi_file


@dataclass(frozen=True)
class Home:
    broker: Server
    daemon: Daemon
    config: Path
    password = "più forte"
    topic = "music room/piano"


@pytest.fixture
def closed_port():
    """Ours for the length of the test, with nothing listening on it."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@pytest.fixture(scope="module", params=BROKERS)
def home(tmp_path_factory, request):
    """mosquitto as configs/mosquitto.conf sets it up, or jpd's own; and on it a daemon in the middle of a take."""
    folder = tmp_path_factory.mktemp("house")
    passwords, config = folder / "passwd", folder / "config.toml"
    for options, user in ((["-c"], "jpd"), ([], "homeassistant")):
        command = ["mosquitto_passwd", *options, "-b", passwords, user, Home.password]
        subprocess.run(command, check=True, capture_output=True)
    sample = (CHECKOUT / "configs" / "mosquitto.conf").read_text().replace("/etc/mosquitto/passwd", str(passwords))
    (folder / "keys.mid").write_bytes(midi_file([60]))  # one note, so that ending the take starts no other
    (folder / "password").write_text(Home.password + "\r\n", encoding="utf-8-sig")
    with Stage(folder) as stage:
        lines = (line for line in sample.splitlines() if not line.startswith("listener"))
        broker = stage.broker(*lines, kind=request.param)
        address = f"mqtt://jpd@127.0.0.1:{broker.port}"
        settings = {"broker": address, "password_file": "password", "topic": Home.topic, "silence": "3600"}
        settings |= {"in": f"file:{folder / 'keys.mid'}", "out": f"file:{folder / 'heard.mid'}"}
        config.write_text("".join(f"{key} = '{value}'\n" for key, value in settings.items()), encoding="utf-8-sig")
        daemon = stage.launch(address, "--config", config)
        eventually(lambda: any(stage.data.glob("journal*/*")) or daemon.process.poll() is not None, "a take", 300)
        assert daemon.process.poll() is None, daemon.log
        yield Home(broker, daemon, config)
