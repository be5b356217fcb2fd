"""A performance as a sound file, in the format that its name asks for."""

import os
import tempfile
import wave
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.atomic import replacing
from jointpianist.music.performance import Performance
from jointpianist.sound.fluid import MISSING, RATE, library
from jointpianist.sound.kinds import SOUND_SUFFIXES, need_extra
from jointpianist.sound.soundfonts import find_soundfont
from jointpianist.sound.sounding import sounded

# One gain for all, so that soft playing is soft. Only a file that would come too near clipping is turned down.
GAIN, HIGHEST = 2.0, 0.84
_ENCODERS = {".flac": ("flac", RATE, 0), ".mp3": ("libmp3lame", RATE, 192_000), ".ogg": ("libopus", 48000, 128_000)}
_FRAME_BYTES = 8  # two floats


def check_writable(path: Path, soundfont: str | os.PathLike[str] | None) -> Path:
    """The SoundFont to use, if nothing is lacking."""
    if (suffix := path.suffix.lower()) not in SOUND_SUFFIXES:
        raise JpdError(f"{path}: a sound file's name must end in one of {', '.join(SOUND_SUFFIXES)}")
    if suffix in _ENCODERS:
        need_extra(f"{path}: any format but .wav", "av")
    found = find_soundfont(soundfont)
    if not library():
        raise JpdError(MISSING)
    return found


def write_sound(
    performance: Performance,
    path: str | os.PathLike[str],
    soundfont: str | os.PathLike[str] | None = None,
    progress: Callable[[float], object] = float,
) -> None:
    """`progress` is told each further stretch of seconds that has been sounded."""
    path, peak = Path(path), 1e-9
    blocks = sounded(performance, check_writable(path, soundfont))
    with replacing(path) as file, tempfile.TemporaryFile(dir=path.parent) as raw:  # /tmp may be in memory
        for block in blocks:
            raw.write(block.tobytes())
            peak = max(peak, float(np.abs(block).max()))
            progress(len(block) / RATE)
        raw.seek(0)
        gain = min(GAIN, HIGHEST / peak)
        seconds = iter(lambda: raw.read(RATE * _FRAME_BYTES), b"")
        samples = (pcm(np.frombuffer(data, np.float32) * gain) for data in seconds)
        if (suffix := path.suffix.lower()) in _ENCODERS:
            _encode(samples, file, suffix)
        else:
            _write_wave(samples, file)


def pcm(samples: np.ndarray) -> np.ndarray:
    return np.rint(32767 * samples).astype("<i2")


def _write_wave(samples: Iterator[np.ndarray], file: BinaryIO) -> None:
    with wave.open(file, "wb") as sound:
        sound.setparams((2, 2, RATE, 0, "NONE", ""))
        for block in samples:
            sound.writeframesraw(block.tobytes())


def _encode(samples: Iterator[np.ndarray], file: BinaryIO, suffix: str) -> None:
    import av

    codec, rate, bit_rate = _ENCODERS[suffix]
    try:
        with av.open(file, "w", suffix[1:], container_options={"fflags": "+bitexact"}) as container:
            stream = container.add_stream(codec, rate, layout="stereo", bit_rate=bit_rate)
            assert isinstance(stream, av.AudioStream)
            for block in samples:
                frame = av.AudioFrame.from_ndarray(block[None], "s16", "stereo")
                frame.sample_rate = RATE
                container.mux(stream.encode(frame))
            container.mux(stream.encode(None))
    except (av.FFmpegError, ValueError) as error:
        raise JpdError(f"cannot encode {suffix}: {error}") from error
