"""The daemon seen from outside: a JACK server of its own, a keyboard, a pair of ears and an MQTT client."""

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import paho.mqtt.client as paho
import psutil
from paho.mqtt.enums import CallbackAPIVersion

from jointpianist.errors import JpdError
from jptrain.bench.piano import EARS, KEYS, Piano

Timed = tuple[float, bytes]  # seconds, MIDI message
T = TypeVar("T")

_JACK_SERVER = "jpd-bench"
_PATIENCE_SECONDS = 600
_POLL_SECONDS, _LATE_SECONDS = 0.001, 0.02
_LOST_SECONDS = 60  # a transcript that is silent for this long will not reach the remaining notes


class Rig:
    url = ""  # of the page

    def __init__(
        self, daemon: subprocess.Popen[bytes], port: int, data: Path, stack: ExitStack, piano: Piano | None
    ) -> None:
        self.data, self._daemon, launched = data, daemon, time.monotonic()
        self._latest: dict[str, Any] = {}  # by topic
        self._covered: list[tuple[float, int]] = []  # when the transcript reached how many notes
        self._client = client = paho.Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: self._hear(message.topic, json.loads(message.payload))
        self._wait_for("broker", lambda: _is_listening(port))
        client.connect("127.0.0.1", port)
        client.subscribe([(f"jpd/{topic}", 0) for topic in ("state", "status", "event/#", "response/#")])
        client.loop_start()
        stack.callback(client.loop_stop)
        self._wait_for("online state", lambda: self._latest.get("jpd/state") == {"state": "online"})
        self.online_seconds = time.monotonic() - launched
        self.piano = piano or Piano(stack, named=False)
        self.heard = self.piano.heard
        if piano:
            self._wait_for(
                "ports",
                lambda: (
                    (status := self.latest("status")) and all(side["connected"] for side in status["ports"].values())
                ),
            )
            self.listen(0.05)  # a connection takes effect with a later period

    def send_request(self, command: str, **arguments: object) -> None:
        self._latest.pop(f"jpd/response/{command}", None)
        self._client.publish(f"jpd/request/{command}", json.dumps(arguments))

    def ask(self, command: str, **arguments: object) -> dict[str, Any]:
        self.send_request(command, **arguments)
        response = self._wait_for(f"response to {command}", lambda: self._latest.get(f"jpd/response/{command}"))
        if response["status"] != "ok":
            raise JpdError(f"{command}: {response['error']}")
        return dict(response["data"] or {})

    def play(self, messages: Sequence[Timed]) -> list[tuple[float, int]]:
        """When each key was pressed, and its pitch."""
        started, presses = time.monotonic(), []
        for seconds, message in messages:
            started += max(time.monotonic() - started - seconds - _LATE_SECONDS, 0)  # catching up would merge notes
            while (wait := started + seconds - time.monotonic()) > 0:
                time.sleep(min(wait, _POLL_SECONDS))
                self._listen()
            self.piano.keys.send_message(message)
            if message[0] == 0x90:
                presses.append((time.monotonic(), message[1]))
        return presses

    def listen(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            time.sleep(_POLL_SECONDS)
            self._listen()

    def latest(self, topic: str) -> Any:
        return self._latest.get(f"jpd/{topic}")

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
        return self._wait_for("note from jpd", self._listen)[0][0]

    def cpu_seconds(self) -> float:
        """With those of its processes that have ended."""
        return float(sum(sum(process.cpu_times()[:4]) for process in self._processes()))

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

    def kill(self, word: str) -> None:
        """Its processes whose command line has this word."""
        for process in [each for each in self._processes() if word in " ".join(each.cmdline())]:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def _processes(self) -> list[psutil.Process]:
        service = psutil.Process(self._daemon.pid)
        return [service, *service.children(recursive=True)]

    def _listen(self) -> list[tuple[float, int]]:
        self.piano.listen()
        return self.heard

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
            time.sleep(2 * _POLL_SECONDS)
        return found


@contextmanager
def jack_server(*, waiting: bool = True) -> Iterator[None]:
    """One that is `waiting` for late clients drops no message, but stalls for many seconds when one is killed."""
    if not shutil.which("jackd"):
        raise JpdError("jackd: not found; install JACK (Debian: jackd2)")
    os.environ.update(JACK_DEFAULT_SERVER=_JACK_SERVER, JACK_NO_START_SERVER="1", JACK_NO_AUDIO_RESERVATION="1")
    with ExitStack() as stack:
        command = (
            f"jackd --no-realtime {'-S' * waiting} -n {_JACK_SERVER} -d dummy -r 48000 -p {256 if waiting else 1024}"
        )
        _launch(stack, *command.split(), stderr=subprocess.DEVNULL)
        subprocess.run(["jack_wait", "-w", "-t", "20"], check=True, capture_output=True)
        yield


@contextmanager
def running_daemon(jpd: str, data: Path, piano: Piano | None = None) -> Iterator[Rig]:
    """As users run it: with its own broker and its page. It needs `jack_server`. A `piano` outlasts it."""
    with socket.create_server(("127.0.0.1", 0)) as broker, socket.create_server(("127.0.0.1", 0)) as page:
        port, http = broker.getsockname()[1], page.getsockname()[1]
    ends = f"--in {KEYS} --out {EARS}" if piano else "--in virtual --out virtual"
    options = f"{ends} --backend jack --broker embedded:{port} --topic jpd --http {http}"
    quiet = f"--config {os.devnull} --silence 3600 --gesture off"
    with ExitStack() as stack:
        rig = Rig(_launch(stack, jpd, *options.split(), *quiet.split(), "--data", str(data)), port, data, stack, piano)
        rig.url = f"http://127.0.0.1:{http}/"
        yield rig


def _launch(stack: ExitStack, *command: str, stderr: int | None = None) -> subprocess.Popen[bytes]:
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=stderr))
    stack.callback(process.terminate)
    return process


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
