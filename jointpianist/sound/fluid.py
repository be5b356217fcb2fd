"""The system's FluidSynth library as one piano. It imports no numpy, so that the port process can use it."""

import ctypes
import ctypes.util
import os
from ctypes import c_char_p, c_double, c_int, c_void_p
from functools import cache
from pathlib import Path
from typing import Self

from jointpianist.errors import JpdError

RATE = 44100
MISSING = "FluidSynth's library is not installed (Debian: sudo apt install libfluidsynth3)"

_NAMES = ("libfluidsynth.so.3", "libfluidsynth.so.2", "/opt/homebrew/lib/libfluidsynth.dylib", "libfluidsynth-3.dll")
_CALLS = {  # the result's type, then the arguments'
    "new_fluid_settings": (c_void_p,),
    "delete_fluid_settings": (None, c_void_p),
    "fluid_settings_setint": (c_int, c_void_p, c_char_p, c_int),
    "fluid_settings_setnum": (c_int, c_void_p, c_char_p, c_double),
    "fluid_settings_setstr": (c_int, c_void_p, c_char_p, c_char_p),
    "fluid_set_log_function": (c_void_p, c_int, c_void_p, c_void_p),
    "new_fluid_synth": (c_void_p, c_void_p),
    "delete_fluid_synth": (None, c_void_p),
    "fluid_synth_sfload": (c_int, c_void_p, c_char_p, c_int),
    "fluid_synth_program_select": (c_int, c_void_p, c_int, c_int, c_int, c_int),
    "fluid_synth_noteon": (c_int, c_void_p, c_int, c_int, c_int),
    "fluid_synth_noteoff": (c_int, c_void_p, c_int, c_int),
    "fluid_synth_cc": (c_int, c_void_p, c_int, c_int, c_int),
    "fluid_synth_write_float": (c_int, c_void_p, c_int, c_void_p, c_int, c_int, c_void_p, c_int, c_int),
    "new_fluid_audio_driver": (c_void_p, c_void_p, c_void_p),
    "delete_fluid_audio_driver": (None, c_void_p),
}
_SETTINGS: dict[str, int | float | str] = {
    "synth.sample-rate": float(RATE),
    "synth.gain": 1.0,
    "synth.dynamic-sample-loading": 1,  # the piano's samples alone, of a whole orchestra's
    "synth.lock-memory": 0,
    "synth.chorus.active": 0,
    "synth.reverb.room-size": 0.6,
    "synth.reverb.damp": 0.4,
    "synth.reverb.width": 0.8,
    "synth.reverb.level": 0.6,
}
_REVERB_SEND, _REVERB_DEPTH = 91, 40
_CHANNELS = (0, 1)


@cache
def library() -> ctypes.CDLL | None:
    for name in (*_NAMES, None):
        try:
            if not (found := name or ctypes.util.find_library("fluidsynth")):
                break
            fluid = ctypes.CDLL(found)
            for call, (result, *arguments) in _CALLS.items():
                getattr(fluid, call).restype, getattr(fluid, call).argtypes = result, arguments
        except (OSError, AttributeError):
            continue
        for level in range(5):
            fluid.fluid_set_log_function(level, None, None)  # it would write to stderr
        return fluid
    return None


class Piano:
    """The first preset of a SoundFont. `settings` are FluidSynth's own."""

    def __init__(self, soundfont: Path, settings: dict[str, int | float | str] | None = None) -> None:
        if not (fluid := library()):
            raise JpdError(MISSING)
        self._fluid, self._driver = fluid, None
        self._settings = fluid.new_fluid_settings()
        for name, value in (_SETTINGS | (settings or {})).items():
            self._set(name, value)
        self._synth = fluid.new_fluid_synth(self._settings)
        font = fluid.fluid_synth_sfload(self._synth, os.fsencode(soundfont), 0)
        for channel in _CHANNELS:
            failures = (
                fluid.fluid_synth_program_select(self._synth, channel, font, 0, preset) for preset in range(128)
            )
            if font < 0 or all(failures):
                self.close()
                raise JpdError(f"{soundfont}: the SoundFont is damaged, or has no instrument in it")
        self.send(0xB0, _REVERB_SEND, _REVERB_DEPTH)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, status: int, number: int, value: int, *, channel: int = 0) -> None:
        """A MIDI message for a key or a controller. Two players have a `channel` each, and share the pedals."""
        if status >> 4 == 0xB:
            for each in _CHANNELS:
                self._fluid.fluid_synth_cc(self._synth, each, number, value)
        elif status >> 4 == 0x9 and value:
            self._fluid.fluid_synth_noteon(self._synth, channel, number, value)
        elif status >> 4 in (0x8, 0x9):
            self._fluid.fluid_synth_noteoff(self._synth, channel, number)

    def write(self, address: int, samples: int) -> None:
        """The next samples, as left and right floats in turn."""
        self._fluid.fluid_synth_write_float(self._synth, samples, address, 0, 2, address, 1, 2)

    def sound_through(self, driver: str) -> bool:
        """From now on the library itself feeds the loudspeakers, if that audio driver works."""
        if self._set("audio.driver", driver):
            self._driver = self._fluid.new_fluid_audio_driver(self._settings, self._synth)
        return bool(self._driver)

    def close(self) -> None:
        if self._driver:
            self._fluid.delete_fluid_audio_driver(self._driver)
        self._fluid.delete_fluid_synth(self._synth)
        self._fluid.delete_fluid_settings(self._settings)

    def _set(self, name: str, value: int | float | str) -> bool:
        kind = {int: "int", float: "num", str: "str"}[type(value)]
        given = value.encode() if isinstance(value, str) else value
        return bool(getattr(self._fluid, f"fluid_settings_set{kind}")(self._settings, name.encode(), given) == 0)
