"""The computer's loudspeakers as the instrument, for a keyboard that has no sound of its own."""

import sys
import threading
from pathlib import Path
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.sound.fluid import Piano
from jointpianist.sound.soundfonts import find_soundfont
from jpd.midi.seeking import SPEAKERS

_DRIVERS = {"darwin": ("coreaudio",), "win32": ("wasapi", "dsound")}.get(sys.platform, ("pulseaudio", "alsa", "jack"))
_SETTINGS: dict[str, int | float | str] = {
    "audio.jack.id": "jpd-piano",
    "audio.jack.autoconnect": 1,
    "audio.period-size": 128,
    "audio.periods": 4,
    "audio.realtime-prio": 0,  # it would ask a daemon for that, and wait
}
OWN_KEYS = 1  # the pianist's channel, so that neither they nor jpd let go of the other's keys


class Speakers:
    def __init__(self, soundfont: Path | None, backend: str) -> None:
        self._piano: Piano | None = Piano(find_soundfont(soundfont), _SETTINGS)
        self._lock = threading.Lock()
        drivers = dict.fromkeys(("jack", *_DRIVERS) if backend == "jack" else _DRIVERS)
        if not any(map(self._piano.sound_through, drivers)):
            self.close()
            raise JpdError(f"no loudspeakers: there is no sound through {' or '.join(drivers)}; choose another --out")

    def scan(self) -> dict[str, Any]:
        return {"name": SPEAKERS, "connected": True, "virtual": False}

    def send(self, message: bytes, channel: int = 0) -> None:
        with self._lock:
            if self._piano:
                self._piano.send(*message, channel=channel)

    def close(self) -> None:
        with self._lock:
            if self._piano:
                self._piano.close()
            self._piano = None
