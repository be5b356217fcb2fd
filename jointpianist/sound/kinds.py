"""Which files are sound, and whether the extra that they need is there. Light enough for any process to import."""

import os
import re
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from jointpianist.errors import JpdError

SOUND_SUFFIXES = (".wav", ".flac", ".mp3", ".ogg")  # that can be written
# For looking through a folder. A file that is named goes by its content.
RECORDING_SUFFIXES = (
    *SOUND_SUFFIXES,
    *(".m4a", ".aac", ".oga", ".opus", ".aif", ".aiff", ".caf", ".webm", ".mp4", ".mov", ".mkv", ".3gp"),
)

_HEAD_BYTES = 4096
_SIGNATURE = re.compile(
    rb"(RIFF|RF64|BW64)....WAVE|FORM....AIF[FC]|fLaC|OggS|caff|ID3[\2-\4]|\x1a\x45\xdf\xa3"  # the last is WebM's
    rb"|\0\0\0.(ftyp|wide)"
    rb"|\0*\xff[\xe2\xe3\xf0-\xf3\xf8-\xfb]",  # a bare frame of MP3 or AAC
    re.DOTALL,
)


def is_recording(source: str | os.PathLike[str] | bytes) -> bool:
    """By its first bytes. A pipe is not looked into, since that would use them up."""
    if not isinstance(source, bytes):
        try:
            if not Path(source).is_file():
                return False
            with Path(source).open("rb") as file:
                source = file.read(_HEAD_BYTES)
        except (OSError, ValueError):  # whoever reads it will say why
            return False
    return bool(_SIGNATURE.match(source[:_HEAD_BYTES]))


def unheard(paths: Iterable[Path], midi_files: Iterable[Path]) -> list[Path]:
    """The recordings among the paths, but for those beside a MIDI file of their name, which is the same playing."""
    heard = {path.with_suffix("") for path in midi_files}
    return [path for path in paths if path.suffix.lower() in RECORDING_SUFFIXES and path.with_suffix("") not in heard]


def has_extra(package: str = "av") -> bool:
    return find_spec(package) is not None


def need_extra(purpose: str, *packages: str) -> None:
    if not all(map(has_extra, packages)):
        raise JpdError(f"{purpose} needs the extra audio; in the jpd checkout run: pip install '.[audio]'")
