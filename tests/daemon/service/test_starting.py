"""The daemon starts with what it is given, or says what to do next."""

import asyncio
import socket
import ssl
import subprocess

import pytest

from jointpianist.errors import JpdError
from jpd.core.pipes import start_thread
from jpd.mqtt.embedded.server import embedded_broker
from support.stage import PATIENCE_SECONDS, eventually, free_port, is_listening
from support.tunes import ODE_TO_JOY, melody, midi_file, pitches_in

NO_JACK = {"JACK_DEFAULT_SERVER": "jpd-test-absent"}
PASSWORD = "correct horse"


@pytest.fixture
def locked_broker(stage):
    """mosquitto with a password, and a certificate for localhost that signs itself."""
    passwords, certificate, key = (stage.folder / name for name in ("passwords", "broker.crt", "broker.key"))
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "clara", PASSWORD], check=True, capture_output=True)
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost"
    options = ["-addext", "subjectAltName=DNS:localhost", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *options], check=True, capture_output=True)
    broker = stage.broker(f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}")
    return broker.port, str(certificate)


def test_with_files_for_ports_it_needs_no_driver_and_no_broker(stage):
    (stage.folder / "in.mid").write_bytes(midi_file(seconds=0.06))
    ports = ["--in", f"file:{stage.folder / 'in.mid'}", "--out", f"file:{stage.folder / 'out.mid'}"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(stage.folder / "notify"))
        news = []
        listening = start_thread(news.extend, iter(lambda: systemd.recv(100), b"STOPPING=1"))
        supervised = NO_JACK | {"NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "6000000"}
        daemon = stage.launch(f"embedded:{(port := free_port())}", *ports, "--silence", "0.5", environment=supervised)
        eventually(lambda: is_listening(port))
        client = stage.client(port)
        take = client.wait("event/take", state="ended")["take"]
        assert pitches_in(stage.data / "takes" / take / "take.mid") == ODE_TO_JOY

        client.ask("queue/add", musicxml=melody([60, 64, 67]) + " " * 3_000_000, style="live", tempo=600)
        client.wait("event/playback", state="done")
        assert stage.client(port).wait("state") == {"state": "online"}
        assert daemon.stop() == 0
        listening.join(PATIENCE_SECONDS)
    assert not listening.is_alive(), "it never said that it was stopping"
    assert set(news) == {b"READY=1", b"WATCHDOG=1"}
    assert pitches_in(stage.folder / "out.mid") == [60, 64, 67]
    assert "Traceback" not in daemon.log


def test_with_no_driver_it_points_to_the_demo(stage):
    line = stage.launch(stage.broker(), environment=NO_JACK).failure()
    assert "no MIDI driver (jack)" in line
    assert "jpd demo" in line


def test_with_the_brokers_port_taken_it_says_how_to_use_what_is_there(stage):
    port = stage.broker().port
    assert f"--broker mqtt://127.0.0.1:{port}" in stage.launch(f"embedded:{port}").failure()


def test_a_mistyped_host_is_named(stage):
    assert "'piano..local' cannot be the name of a host" in stage.launch("mqtt://piano..local").failure()


def test_a_broker_must_prove_its_name(stage, locked_broker):
    port, certificate = locked_broker
    assert "not trusted" in stage.launch(f"mqtts://clara@localhost:{port}").failure()
    trusting = {"JPD_BROKER_CA": certificate}
    assert "mismatch" in stage.launch(f"mqtts://clara@127.0.0.1:{port}", environment=trusting).failure()


def test_an_authority_with_no_key_usage_is_trusted_even_by_a_python_that_is_strict(stage, jpd, monkeypatch):
    """Made as mosquitto-tls(7) says. Python 3.13's defaults are put in place of this one's."""

    def strict(**options):
        context = lenient(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    lenient, key = ssl.create_default_context, "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    monkeypatch.setattr(ssl, "create_default_context", strict)
    for command in (
        f"req -x509 {key} -extensions v3_ca -subj /CN=house -keyout ca.key -out ca.crt",
        f"req -new {key} -subj /CN=localhost -keyout broker.key -out broker.csr",
        "x509 -req -in broker.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out broker.crt",
    ):
        subprocess.run(["openssl", *command.split()], check=True, capture_output=True, cwd=stage.folder)
    files = f"certfile {stage.folder}/broker.crt", f"keyfile {stage.folder}/broker.key"
    address = f"mqtts://localhost:{stage.broker(*files, 'allow_anonymous true').port}"
    assert "no jpd is online" in jpd("send", "play", "--broker", address, "--broker-ca", stage.folder / "ca.crt").err


async def test_a_port_that_the_system_would_let_it_bind_over_is_left_to_its_server(monkeypatch):
    """As on macOS and Windows, where binding 127.0.0.1 succeeds beside a server on every address."""
    monkeypatch.setattr(asyncio.get_running_loop(), "create_server", None)
    with socket.create_server(("127.0.0.1", 0)) as server, pytest.raises(JpdError, match="is in use"):
        await embedded_broker(server.getsockname()[1]).__aenter__()


def test_a_wrong_password_is_named_and_no_password_is_logged(stage, locked_broker):
    port, certificate = locked_broker
    address, trusting = f"mqtts://clara@localhost:{port}", {"JPD_BROKER_CA": certificate}
    wrong = stage.launch(address, environment=trusting | {"JPD_PASSWORD": "battery staple"})
    assert "refused the password of clara" in wrong.failure()
    assert "battery staple" not in wrong.log

    right = stage.launch(address, environment=trusting | {"JPD_PASSWORD": PASSWORD})
    client = stage.client(port, login=("clara", PASSWORD, certificate))
    assert client.status["version"]
    assert right.stop() == 0
    assert PASSWORD not in right.log + str(client.heard)
