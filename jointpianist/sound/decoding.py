"""The samples in a recording, a little at a time, whatever its format."""

import io
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import av
import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music import limits

# FFmpeg's names. Its other formats include playlists, which would open further files and URLs.
_FORMATS = "wav,w64,aiff,caf,flac,mp3,aac,mov,ogg,matroska"
_OPTIONS = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
_UNREADABLE = "damaged, or not a recording: WAV, FLAC, MP3, M4A, Ogg, WebM and a phone's video can be heard"
_MOST_DAMAGE = 0.05  # of the length
_LOUDEST = 1e10  # some programs write floats on the scale of their integers
_SLACK_SECONDS = 1.0


class Recording:
    """The first sound track of a file. `warnings` say what was wrong with it, once it has been read to the end."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.warnings: list[str] = []
        with self._opened() as (container, stream):
            self._stated_seconds = float(stream.duration * stream.time_base) if stream.duration else 0.0
            if container.format.name in ("mp3", "aac"):  # which may be a guess from the first frames
                self._stated_seconds = 0.0
            self.seconds = 0.0  # by the packets, which takes no decoding
            for packet in _packets(container, stream):
                self.seconds += _seconds_of(packet)
                _check_length(self.seconds)

    def blocks(self, rate: int) -> Iterator[np.ndarray]:
        """Arrays of (2, samples). Silence stands in for what cannot be decoded, so that the rest keeps its time."""
        heard = lost = 0.0
        resampler, shape = None, None
        with self._opened() as (container, stream):
            for packet in _packets(container, stream):
                try:
                    for frame in packet.decode():
                        if shape != (shape := (frame.format.name, frame.layout.name, frame.sample_rate)):
                            resampler = av.AudioResampler("fltp", "stereo", rate, frame_size=rate // 2)
                        assert resampler
                        frame.pts = None
                        _check_length(heard := heard + frame.samples / frame.sample_rate)
                        yield from map(_samples, resampler.resample(frame))
                except av.FFmpegError:
                    lost += _seconds_of(packet)
                    if resampler:
                        yield from map(_samples, resampler.resample(None))
                    resampler = shape = None
                    yield np.zeros((2, round(rate * min(_seconds_of(packet), _SLACK_SECONDS))), np.float32)
            if resampler:
                yield from map(_samples, resampler.resample(None))
        if not heard or lost > max(_MOST_DAMAGE * heard, _SLACK_SECONDS / 4):
            raise JpdError("the recording is damaged: its sound cannot be decoded")
        if (missing := self._stated_seconds - heard) > _SLACK_SECONDS + _MOST_DAMAGE * heard:
            self.warnings = [f"the recording is damaged or cut off: {missing:.0f} s of it are missing"]

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        self._file.seek(0)
        try:
            with av.open(_Nameless(self._file), "r", container_options=_OPTIONS, metadata_errors="ignore") as container:
                if not container.streams.audio:
                    raise JpdError("it has no sound track" if container.streams.video else _UNREADABLE)
                # An iPhone's video may have a second track, in a codec of Apple's own.
                if not (known := [stream for stream in container.streams.audio if stream.codec_context]):
                    raise JpdError("its sound is in a codec that jpd cannot decode")
                yield container, known[0]
        except av.FFmpegError as error:
            raise JpdError(_UNREADABLE) from error


class _Nameless:
    """FFmpeg takes a hint from a file's name, and PyAV prints any error that a seek raises."""

    def __init__(self, file: IO[bytes]) -> None:
        self.read, self.tell, self._seek = file.read, file.tell, file.seek

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1


@contextmanager
def open_recording(source: str | os.PathLike[str] | bytes) -> Iterator[Recording]:
    try:
        file: IO[bytes] = io.BytesIO(source) if isinstance(source, bytes) else open(source, "rb")  # noqa: PTH123, SIM115
    except OSError as error:
        raise JpdError(f"cannot read: {error.strerror or error}") from error
    except ValueError as error:
        raise JpdError("cannot read: not a file name") from error
    with file:
        piped = not isinstance(source, bytes) and not stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        whole = io.BytesIO(file.read(limits.FILE_BYTES + 1)) if piped else file  # it is read more than once
        size = whole.seek(0, os.SEEK_END)
        if not size:
            raise JpdError("the file is empty")
        if piped and size > limits.FILE_BYTES:
            raise JpdError(f"through a pipe the limit is {limits.FILE_BYTES // limits.MEGABYTE} MB: name a file")
        yield Recording(whole)


def windows(blocks: Iterable[np.ndarray], size: int, hop: int) -> Iterator[np.ndarray]:
    """Stretches of `size` samples that begin `hop` apart. The last is shorter, and always there."""
    waiting, count = [np.zeros((2, 0), np.float32)], 0
    for block in blocks:
        waiting.append(block)
        count += block.shape[1]
        while count >= size:
            joined = np.concatenate(waiting, axis=1)
            yield joined[:, :size]
            waiting, count = [joined[:, hop:]], count - hop
    yield np.concatenate(waiting, axis=1)


def _packets(container: Any, stream: Any) -> Iterator[Any]:
    """Up to where the file breaks off."""
    try:
        yield from container.demux(stream)
    except (av.FFmpegError, IndexError):  # the latter when a damaged file seems to begin another track
        return


def _seconds_of(packet: Any) -> float:
    return max(packet.duration or 0, 0) * float(packet.time_base or 0)


def _samples(frame: Any) -> np.ndarray:
    return np.nan_to_num(frame.to_ndarray(), posinf=0, neginf=0).clip(-_LOUDEST, _LOUDEST)


def _check_length(seconds: float) -> None:
    if seconds > limits.SOUND_SECONDS:
        raise JpdError(f"longer than the limit of {limits.SOUND_SECONDS // 3600} hours for a recording")
