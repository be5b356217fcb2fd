"""The real daemon between a real JACK server and a real broker, with a pianist and an MQTT client."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time
import uuid

import paho.mqtt.client as paho
import psutil
import rtmidi

JACK_ENVIRONMENT = {"JACK_DEFAULT_SERVER": "jpd-test", "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1"}
BROKERS = ("mosquitto", "embedded")
PATIENCE_SECONDS = 120  # only ever used up by a failure


def eventually(condition, what="", seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(0.02)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Server:
    process = None

    def launch(self, *command):
        program = shutil.which(command[0], path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, f"{command[0]} is not installed: `make test` installs it"
        self.process = subprocess.Popen([program, *command[1:]], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def stop(self):
        if self.process and self.process.poll() is None:
            psutil.Process(self.process.pid).resume()
            self.process.terminate()
            try:
                self.process.wait(10)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()


class Jack(Server):
    def start(self):
        name = os.environ["JACK_DEFAULT_SERVER"]
        self.launch("jackd", "--no-realtime", "-S", "-n", name, "-d", "dummy", "-r", "48000", "-p", "256")
        subprocess.run(["jack_wait", "-w", "-t", "20"], check=True, capture_output=True)


class Mosquitto(Server):
    def __init__(self, folder, *settings):
        self.port = free_port()
        self._file = folder / f"mosquitto-{self.port}.conf"
        lines = ["user root", f"listener {self.port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
        self._file.write_text("\n".join(lines) + "\n")

    def start(self):
        self.launch("mosquitto", "-c", self._file)
        eventually(lambda: is_listening(self.port), "mosquitto")


class Embedded(Server):
    """jpd's own broker by itself, so that a test can stop it as it does mosquitto. It takes any password."""

    _SERVE = """import asyncio, sys
from jpd.mqtt.embedded.server import embedded_broker
async def serve():
    async with embedded_broker(int(sys.argv[1])):
        await asyncio.Future()
asyncio.run(serve())"""

    def __init__(self):
        self.port = free_port()

    def start(self):
        self.launch(sys.executable, "-c", self._SERVE, str(self.port))
        eventually(lambda: is_listening(self.port), "the embedded broker")


class Client:
    """Hears everything under one prefix. `mark` forgets what has been heard."""

    def __init__(self, port, prefix="jpd", login=None):
        self.prefix, self.heard = prefix, []
        self._subscribed = False
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        topics = [(f"{prefix}/{name}", 1) for name in ("state", "status", "event/#", "response/#")]
        client.on_connect = lambda *_: client.subscribe(topics)
        client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        client.on_message = lambda _c, _u, m: self.heard.append(
            (m.topic.removeprefix(f"{prefix}/"), json.loads(m.payload))
        )
        if login:
            client.username_pw_set(*login[:2])
            client.tls_set(login[2])
        client.connect("localhost" if login else "127.0.0.1", port)
        client.loop_start()
        eventually(lambda: self._subscribed, "a subscription")

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def mark(self):
        self.heard = [entry for entry in self.heard if entry[0] == "status"][-1:]

    def all(self, topic, **fields):
        return [body for name, body in self.heard if name == topic and fields.items() <= body.items()]

    def wait(self, topic, **fields):
        return eventually(lambda: self.all(topic, **fields), f"{topic} {fields}")[0]

    def wait_for_error(self, words):
        return eventually(lambda: [e["error"] for e in self.all("event/error") if words in e["error"]], words)[0]

    @property
    def status(self):
        return eventually(lambda: self.all("status"), "a status")[-1]

    def publish(self, command, payload, retain=False):
        self._client.publish(f"{self.prefix}/request/{command}", payload, qos=1, retain=retain).wait_for_publish(30)

    def request(self, command, /, **arguments):
        transaction = uuid.uuid4().hex
        self.publish(command, json.dumps(arguments | {"transaction": transaction}))
        return self.wait(f"response/{command}", transaction=transaction)

    def ask(self, command, /, **arguments):
        response = self.request(command, **arguments)
        assert response["status"] == "ok", response
        return response["data"]

    def refused(self, command, /, **arguments):
        response = self.request(command, **arguments)
        assert response["status"] == "error", response
        return response["error"]


class Piano:
    """A keyboard and its sound. Unnamed, it connects to jpd's virtual ports; named, it waits to be found."""

    def __init__(self, name=None):
        self._keys = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, f"{name or 'pianist'} keys")
        self._sound = rtmidi.MidiIn(rtmidi.API_UNIX_JACK, f"{name or 'pianist'} sound", 1 << 15)
        self._received, self.plugged = [], True
        for port, target in ((self._keys, "jpd-in:in"), (self._sound, "jpd-out:out")):
            if name:
                port.open_virtual_port("midi")
            else:
                port.open_port(port.get_ports().index(target))
        time.sleep(0.15)  # a connection takes effect with a later period

    def unplug(self):
        if self.plugged:
            self.plugged = False
            self._keys.delete()
            self._sound.delete()

    def send(self, *messages):
        for message in messages:
            self._keys.send_message(message)

    def play(self, pitches, seconds=0.1, velocity=64):
        for pitch in pitches:
            self.send([0x90, pitch, velocity])
            time.sleep(seconds * 0.7)
            self.send([0x80, pitch, 0])
            time.sleep(seconds * 0.3)

    @property
    def received(self):
        while item := self._sound.get_message():
            self._received.append(item[0])
        return self._received

    @property
    def presses(self):
        return [message[1] for message in self.received if message[0] == 0x90 and message[2]]

    @property
    def sounding(self):
        """Keys and pedals that are down. Only a real note-off lifts a key."""
        state = {}
        for status, number, value in self.received:
            state[status & 0x0F, status >> 4 == 0xB, number] = status >> 4 != 0x8 and value > 0
        return [key for key, down in state.items() if down]


class Daemon:
    def __init__(self, data, log, *options, environment=None, wrapper=()):
        self.data, self._log = data, log
        defaults = ["--backend", "jack", "--http", "off", "--data", data]
        with log.open("w") as stderr:
            self.process = subprocess.Popen(
                [*wrapper, sys.executable, "-m", "jpd", *map(str, [*defaults, *options])],
                stderr=stderr,
                env=os.environ | (environment or {}),
            )

    @property
    def log(self):
        return self._log.read_text()

    @property
    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, word):
        """The port process is "jpd.midi.process"; the workers are "live", "studio" and "engraver"."""
        return next(child for child in self.children if word in child.cmdline() or child.name() == f"jpd-{word}")

    def failure(self):
        """The line with which it refuses to start."""
        assert self.process.wait(PATIENCE_SECONDS) == 1, self.log
        assert "Traceback" not in self.log
        return self.log.splitlines()[-1]

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()


class Stage(contextlib.ExitStack):
    """Starts things, and stops them in the opposite order."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.data = folder, folder / "données du piano"

    def broker(self, *settings, started=True, kind="mosquitto"):
        broker = Embedded() if kind == "embedded" else Mosquitto(self.folder, *settings)
        self.callback(broker.stop)
        if started:
            broker.start()
        return broker

    def client(self, broker, prefix="jpd", login=None):
        client = Client(getattr(broker, "port", broker), prefix, login)
        self.callback(client.close)
        return client

    def piano(self, name=None):
        piano = Piano(name)
        self.callback(piano.unplug)
        return piano

    def launch(self, broker, *options, **how):
        address = broker if isinstance(broker, str) else f"mqtt://127.0.0.1:{broker.port}"
        daemon = Daemon(self.data, self.folder / f"{uuid.uuid4().hex}.log", "--broker", address, *options, **how)
        self.callback(lambda: print(daemon.log))  # pytest shows it when a test fails
        self.callback(daemon.stop)
        return daemon

    def daemon(self, broker, client, *options, **how):
        client.mark()
        daemon = self.launch(broker, *options, **how)
        eventually(lambda: client.all("state", state="online") or daemon.process.poll() is not None, "the daemon")
        assert daemon.process.poll() is None, daemon.log
        return daemon
