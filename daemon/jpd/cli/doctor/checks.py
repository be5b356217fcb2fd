"""The doctor's checks. Each gives a finding, or raises the error with which the daemon would refuse to start."""

import contextlib
import getpass
import os
import shutil
import socket
import time
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Literal, NamedTuple

from filelock import FileLock, Timeout

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jointpianist.music.performance import Performance
from jpd import demo
from jpd.cli import work
from jpd.cli.client import connect, run_client
from jpd.cli.ports import drivers_hushed
from jpd.core.config import Config
from jpd.core.folder import DataFolder
from jpd.core.sockets import is_listening, is_loopback
from jpd.midi.choice import Choices
from jpd.midi.driver import Driver
from jpd.midi.file_ports import file_of
from jpd.midi.seeking import AUTO, SPEAKERS, VIRTUAL, Offer, Seeker
from jpd.midi.speakers import Speakers
from jpd.web.access import Gate
from jpd.web.server import cannot_listen
from jpd.web.tablet import page_address

SEQUENCER = Path("/dev/snd/seq")
LITTLE_ROOM_BYTES, NO_ROOM_BYTES = 500 << 20, 20 << 20
SLOW_SECONDS = 0.25  # for one update of the transcript


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAIL"]
    text: str


class Checks:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._offers: dict[str, list[Offer]] | None = None
        self._backend = self._keyboard = ""

    def in_order(self) -> list[tuple[str, Callable[[], Finding]]]:
        return [
            ("driver", self._driver),
            ("permissions", self._permissions),
            ("keyboard", partial(self._port, "in")),
            ("instrument", partial(self._port, "out")),
            ("broker", self._broker),
            ("web page", self._page),
            ("disk", self._disk),
            ("model", self._model),
        ]

    @cached_property
    def _is_running(self) -> bool:
        with contextlib.suppress(OSError):
            if (path := self._config.data / ".lock").exists():
                try:
                    with FileLock(path, timeout=0):
                        pass
                except Timeout:
                    return True
        return False

    def _driver(self) -> Finding:
        if file_of(self._config.in_port) and file_of(self._config.out_port):
            return Finding("ok", "none is needed, as both ports are files")
        with drivers_hushed(), contextlib.closing(Driver(self._config.backend)) as driver:
            self._offers, self._backend = {side: driver.offers(side) for side in ("in", "out")}, driver.name
        return Finding("ok", self._backend)

    def _permissions(self) -> Finding:
        wanted = self._backend in ("", "alsa") and self._config.backend != "jack"
        if wanted and SEQUENCER.exists() and not os.access(SEQUENCER, os.R_OK | os.W_OK):
            remedy = f"sudo usermod -aG audio {getpass.getuser()}"
            return Finding("FAIL", f"{SEQUENCER} is closed to you: run `{remedy}`, and log in again")
        if not (folder := self._nearest_folder()).is_dir() or not os.access(folder, os.W_OK | os.X_OK):
            return Finding("FAIL", f"{folder} is not a folder that you can write to: choose another with --data")
        return Finding("ok", f"takes can be kept in {self._config.data}")

    def _port(self, side: str) -> Finding:
        given = {"in": self._config.in_port, "out": self._config.out_port}
        wanted = Choices(DataFolder(self._config.data), given, print).wanted(side)
        if path := file_of(wanted):
            if side == "in":
                read_performance(path)
            return Finding("ok", f"the file {path}")
        if side == "out" and wanted == SPEAKERS:
            with drivers_hushed():
                Speakers(self._config.soundfont, self._backend).close()
            return Finding("ok", "this computer's loudspeakers")
        if self._offers is None:
            return Finding("note", "cannot be looked for without a driver")
        offers = self._offers[side]
        found = Seeker(AUTO if wanted == VIRTUAL else wanted).choose(offers, beside=self._keyboard)
        if wanted == VIRTUAL:
            advice = f"; --{side} auto would use {found.name}" if found else ""
            return Finding("note", f"a virtual port, for you to connect{advice}")
        if found:
            self._keyboard = found.name
            return Finding("ok", found.name)
        others = f"There is {', '.join(offer.name for offer in offers)}" if offers else "There is no MIDI port at all"
        what = "none is plugged in" if wanted == AUTO else f"no port has {wanted!r} in its name"
        return Finding("FAIL", f"{what}: plug it in and switch it on, or choose another with --{side}. {others}")

    def _broker(self) -> Finding:
        async def reach() -> None:
            async with connect(self._config) as daemon:
                if self._is_running:
                    await daemon.request("port/list", {}, 20)

        broker = self._config.broker_address
        if self._is_running or not broker.embedded:
            run_client(reach())
            return Finding("ok", f"{broker.host}:{broker.port} " + ("has jpd on it" if self._is_running else "answers"))
        if is_listening(broker.host, broker.port):
            remedy = f"use it with --broker mqtt://127.0.0.1:{broker.port}, or move jpd's with --broker embedded:PORT"
            return Finding("FAIL", f"port {broker.port} is in use: if that is an MQTT broker, {remedy}")
        return Finding("ok", f"jpd's own, on port {broker.port}")

    def _page(self) -> Finding:
        if not (address := self._config.http_address):
            return Finding("ok", "off")
        (host, port), token = address, self._config.token
        if token or not self._config.tablet:
            Gate(host, token.get_secret_value() if token else None)
        if not (self._is_running and is_listening(host, port)):
            try:
                socket.create_server(address, family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
            except OSError as error:
                raise JpdError(cannot_listen(host, port, error)) from None
        if not (page := page_address(host, port)):
            return Finding("note", "this computer is on no network, so no tablet can reach it")
        return Finding("ok", page + "; for a tablet, add --tablet" * is_loopback(host))

    def _disk(self) -> Finding:
        free = shutil.disk_usage(self._nearest_folder()).free
        if free > LITTLE_ROOM_BYTES:
            return Finding("ok", f"{free / 2**30:.1f} GB are free")
        advice = "make room, or choose another disk with --data"
        return Finding("note" if free > NO_ROOM_BYTES else "FAIL", f"only {free >> 20} MB are free: {advice}")

    def _model(self) -> Finding:
        from jointpianist.transcription.live import LiveTranscriber

        model, take, times = work.load_model(self._config), read_performance(demo.TAKE), []
        transcriber = LiveTranscriber(model)
        for played in range(len(take.notes) - 5, len(take.notes)):
            began = time.perf_counter()
            transcriber.update(Performance(take.notes[transcriber.needs_from : played], take.pedals))
            times.append(time.perf_counter() - began)
        speed = f"a note is written in {1000 * (seconds := min(times)):.0f} ms, on {model.device.type}"
        if seconds < SLOW_SECONDS:
            return Finding("ok", speed)
        return Finding("note", f"{speed}: the live score will lag, but no note is lost. Close other programs")

    def _nearest_folder(self) -> Path:
        data = self._config.data.absolute()
        return next(path for path in (data, *data.parents) if os.path.exists(path))  # noqa: PTH110 (pathlib's raises)
