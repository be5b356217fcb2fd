"""The daemon seen from outside: a JACK server of its own, a keyboard, a pair of ears and an MQTT client."""

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import paho.mqtt.client as paho
import psutil
import rtmidi
from paho.mqtt.enums import CallbackAPIVersion

from jointpianist.errors import JpdError

Timed = tuple[float, bytes]  # seconds, MIDI message
T = TypeVar("T")

_JACK_SERVER = "jpd-bench"
_PATIENCE_SECONDS = 600
_LATE_SECONDS = 0.02
_LOST_SECONDS = 60  # a transcript that is silent for this long will not reach the remaining notes


class Rig:
    url = ""  # of the page

    def __init__(self, daemon: subprocess.Popen[bytes], port: int, data: Path, stack: ExitStack) -> None:
        self.data, self._daemon, launched = data, daemon, time.monotonic()
        self._latest: dict[str, Any] = {}  # by topic
        self._covered: list[tuple[float, int]] = []  # when the transcript reached how many notes
        self._sounds: list[float] = []
        self._client = client = paho.Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: self._hear(message.topic, json.loads(message.payload))
        self._wait_for("broker", lambda: _is_listening(port))
        client.connect("127.0.0.1", port)
        client.subscribe([(f"jpd/{topic}", 0) for topic in ("state", "event/#", "response/#")])
        client.loop_start()
        stack.callback(client.loop_stop)
        self._wait_for("online state", lambda: self._latest.get("jpd/state") == {"state": "online"})
        self.online_seconds = time.monotonic() - launched
        self._keys = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, "keys")
        self._ears = rtmidi.MidiIn(rtmidi.API_UNIX_JACK, "ears", 1 << 16)
        for end, name in ((self._keys, "jpd-in"), (self._ears, "jpd-out")):
            stack.callback(end.delete)
            clients = [port.partition(":")[0] for port in end.get_ports()]
            end.open_port(clients.index(max(client for client in clients if client.startswith(name))))  # the newest

    def send_request(self, command: str, **arguments: object) -> None:
        self._latest.pop(f"jpd/response/{command}", None)
        self._client.publish(f"jpd/request/{command}", json.dumps(arguments))

    def ask(self, command: str) -> dict[str, Any]:
        self.send_request(command)
        response = self._wait_for(f"response to {command}", lambda: self._latest.get(f"jpd/response/{command}"))
        if response["status"] != "ok":
            raise JpdError(f"{command}: {response['error']}")
        return dict(response["data"])

    def play(self, messages: list[Timed]) -> list[tuple[float, int]]:
        """When each key was pressed, and its pitch."""
        started, presses = time.monotonic(), []
        for seconds, message in messages:
            started += max(time.monotonic() - started - seconds - _LATE_SECONDS, 0)  # catching up would merge notes
            while (wait := started + seconds - time.monotonic()) > 0:
                time.sleep(min(wait, 0.01))
                self._listen()
            self._keys.send_message(message)
            if message[0] == 0x90:
                presses.append((time.monotonic(), message[1]))
        return presses

    def lag(self, presses: list[tuple[float, int]], earlier: int = 0) -> np.ndarray:
        """Seconds from each press to the first transcript that covers it. `earlier` notes came before in the take."""
        played, asked = earlier + len(presses), time.monotonic()

        def settled() -> bool:
            return self.covered >= played or time.monotonic() - max(asked, self._covered[-1][0]) > _LOST_SECONDS

        self._wait_for("transcript", lambda: self._covered and settled())
        times, counts = np.array([*self._covered, (time.monotonic(), played)]).T
        return times[np.searchsorted(counts, earlier + np.arange(len(presses)), "right")] - [at for at, _ in presses]

    @property
    def covered(self) -> int:
        """How many notes of the latest take the transcript has reached."""
        return self._covered[-1][1]

    def first_sound(self) -> float:
        return self._wait_for("note from jpd", self._listen)[0]

    def cpu_seconds(self) -> float:
        return float(sum(sum(process.cpu_times()[:2]) for process in self._processes()))

    def megabytes(self) -> float:
        """Pages that its processes share count once for each."""
        return float(sum(process.memory_info().rss for process in self._processes()) / 1e6)

    def own_megabytes(self) -> float:
        """Shared pages, such as JACK's buffers and torch's code, are divided among those who share them."""
        return float(sum(process.memory_full_info().pss for process in self._processes()) / 1e6)

    def hold_to_one_core(self) -> None:
        for process in self._processes():
            for thread in process.threads():
                os.sched_setaffinity(thread.id, {min(os.sched_getaffinity(0))})

    def _processes(self) -> list[psutil.Process]:
        service = psutil.Process(self._daemon.pid)
        return [service, *service.children(recursive=True)]

    def _listen(self) -> list[float]:
        while item := self._ears.get_message():
            if item[0][0] == 0x90:
                self._sounds.append(time.monotonic())
        return self._sounds

    def _hear(self, topic: str, payload: dict[str, Any]) -> None:
        if topic == "jpd/event/take" and payload["state"] == "started":
            self._covered = []
        elif topic == "jpd/event/transcript":
            self._covered.append((time.monotonic(), payload["played"]))
        self._latest[topic] = payload

    def _wait_for(self, what: str, look: Callable[[], T | None]) -> T:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (found := look()):
            if self._daemon.poll() is not None or time.monotonic() > deadline:
                raise JpdError(f"the daemon gave no {what}")
            time.sleep(0.01)
        return found


@contextmanager
def jack_server() -> Iterator[None]:
    if not shutil.which("jackd"):
        raise JpdError("jackd: not found; install JACK (Debian: jackd2)")
    os.environ.update(JACK_DEFAULT_SERVER=_JACK_SERVER, JACK_NO_START_SERVER="1", JACK_NO_AUDIO_RESERVATION="1")
    with ExitStack() as stack:
        command = f"jackd --no-realtime -S -n {_JACK_SERVER} -d dummy -r 48000 -p 256"
        _launch(stack, *command.split(), stderr=subprocess.DEVNULL)
        subprocess.run(["jack_wait", "-w", "-t", "20"], check=True, capture_output=True)
        yield


@contextmanager
def running_daemon(jpd: str, data: Path) -> Iterator[Rig]:
    """As users run it: with its own broker and its page. It needs `jack_server`."""
    with socket.create_server(("127.0.0.1", 0)) as broker, socket.create_server(("127.0.0.1", 0)) as page:
        port, http = broker.getsockname()[1], page.getsockname()[1]
    options = f"--in virtual --out virtual --backend jack --broker embedded:{port} --topic jpd --http {http}"
    quiet = f"--config {os.devnull} --silence 3600 --gesture off"
    with ExitStack() as stack:
        rig = Rig(_launch(stack, jpd, *options.split(), *quiet.split(), "--data", str(data)), port, data, stack)
        rig.url = f"http://127.0.0.1:{http}/"
        yield rig


def _launch(stack: ExitStack, *command: str, stderr: int | None = None) -> subprocess.Popen[bytes]:
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=stderr))
    stack.callback(process.terminate)
    return process


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
