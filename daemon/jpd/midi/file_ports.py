"""`file:` ports, which need no driver."""

import io
from collections import deque
from pathlib import Path
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.formats.atomic import write_atomically
from jpd.midi.clock import now
from jpd.midi.messages import Timed

PREFIX = "file:"
_QUIET_SECONDS = 1.0
_TICKS_A_SECOND = 2000


def file_of(port: str) -> Path | None:
    return Path(port.removeprefix(PREFIX)).expanduser() if port.startswith(PREFIX) else None


class Replay:
    """Plays in what the service has read from the file."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.waiting: deque[Timed] = deque()

    def scan(self) -> dict[str, Any]:
        return {"name": self._name, "connected": True, "virtual": False}

    def poll(self, *, in_take: bool) -> list[Timed]:
        due, messages = now(), []
        while self.waiting and self.waiting[0][0] <= due:
            messages.append(self.waiting.popleft())
        return messages

    def close(self) -> None:
        self.waiting.clear()


class Recording:
    """Keeps what is sent, and writes the file whenever the output falls quiet."""

    def __init__(self, name: str, path: Path) -> None:
        self._status: dict[str, Any] = {"name": name, "connected": True, "virtual": False}
        self._path = path
        self._messages: list[Timed] = []
        self._saved = 0

    def scan(self) -> dict[str, Any]:
        if self._messages and now() - self._messages[-1][0] > _QUIET_SECONDS:
            self._save()
        return self._status

    def send(self, message: bytes) -> None:
        self._messages.append((now(), message))

    def close(self) -> None:
        self._save()

    def _save(self) -> None:
        if len(messages := self._messages[:]) > self._saved:
            self._saved = len(messages)
            try:
                write_atomically(self._path, _midi_file(messages))
            except (JpdError, OSError) as error:
                self._status = self._status | {"error": f"cannot record the output: {error}"}


def _midi_file(messages: list[Timed]) -> bytes:
    import mido

    track, previous = mido.MidiTrack(), 0
    for seconds, message in messages:
        ticks = round((seconds - messages[0][0]) * _TICKS_A_SECOND)
        track.append(mido.Message.from_bytes(message, time=min(ticks - previous, 0x0FFFFFFF)))
        previous = ticks
    file = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=_TICKS_A_SECOND // 2, tracks=[track]).save(file=file)  # 120 beats a minute
    return file.getvalue()
