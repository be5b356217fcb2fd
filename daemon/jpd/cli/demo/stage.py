"""A daemon of the demo's own: file ports, free network ports and a data folder that is thrown away."""

import asyncio
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from jointpianist.errors import JpdError
from jointpianist.formats.files import write_performance
from jointpianist.music.performance import Performance
from jpd.core.config import Config

STOP_SECONDS = 20


class Stage:
    def __init__(self, config: Config, process: subprocess.Popen[bytes], log: Path) -> None:
        self.config, self._process, self._log = config, process, log

    async def until(self, what: str, happened: Callable[[], object], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not happened():
            self.check()
            if time.monotonic() > deadline:
                raise JpdError(f"the demo's daemon did not {what} within {seconds:.0f} s")
            await asyncio.sleep(0.05)

    def check(self) -> None:
        """Raise the daemon's last words if it has ended."""
        if (status := self._process.poll()) is not None:
            lines = self._log.read_text(errors="replace").splitlines() or [f"the daemon ended with status {status}"]
            raise JpdError(lines[-1].removeprefix("jpd: "))

    def broker_is_up(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((self.config.broker_address.host, self.config.broker_address.port)) == 0


@contextmanager
def staged(take: Performance, users: Config) -> Iterator[Stage]:
    """Run the daemon, which replays this take as soon as it is ready."""
    with tempfile.TemporaryDirectory(prefix="jpd-demo-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        write_performance(take, folder / "keys.mid")
        broker_port, http_port = _free_ports(2)
        options = {
            "in": f"file:{folder / 'keys.mid'}",
            "out": f"file:{folder / 'heard.mid'}",
            "broker": f"embedded:{broker_port}",
            "http": f"127.0.0.1:{http_port}",
            "data": str(folder / "data"),
            "silence": "600",  # a pause in the user's file must not cut it in two
            "gesture": "off",
            "device": users.device,
        } | {key: str(path) for key, path in users.model_dump(include={"model", "soundfont"}).items() if path}
        flags = [f"--{key}={value}" for key, value in options.items()]
        with (folder / "log").open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "jpd", f"--config={os.devnull}", *flags],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                env={name: value for name, value in os.environ.items() if not name.startswith("JPD_")},
            )
        try:
            yield Stage(Config.model_validate(options), process, folder / "log")
        finally:
            process.terminate()
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in sockets]
