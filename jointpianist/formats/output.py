"""Write a score to a file, in the format that its name asks for."""

import io
import zipfile
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from jointpianist.errors import JpdError
from jointpianist.formats.atomic import write_atomically
from jointpianist.formats.midi.score_writer import midi_bytes
from jointpianist.formats.musicxml.writer import musicxml_text
from jointpianist.formats.svg import svg_sheet
from jointpianist.music.score import Score

_CONTAINER = """<?xml version="1.0" encoding="UTF-8"?>
<container><rootfiles>
<rootfile full-path="score.musicxml" media-type="application/vnd.recordare.musicxml+xml"/>
</rootfiles></container>
"""


def _plain(score: Score) -> bytes:
    return musicxml_text(score).encode()


def _compressed(score: Score) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        # A bare ZipInfo has a fixed date. The standard wants the media type first and uncompressed.
        archive.writestr(zipfile.ZipInfo("mimetype"), "application/vnd.recordare.musicxml")
        archive.writestr(zipfile.ZipInfo("META-INF/container.xml"), _CONTAINER, zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo("score.musicxml"), _plain(score), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _drawn(score: Score) -> bytes:
    return svg_sheet(musicxml_text(score)).encode()


_FORMATS: dict[str, Callable[[Score], bytes]] = {
    ".musicxml": _plain,
    ".xml": _plain,
    ".mxl": _compressed,
    ".svg": _drawn,
    ".mid": midi_bytes,
    ".midi": midi_bytes,
}
SCORE_SUFFIXES = tuple(_FORMATS)


def write_score(score: Score, path: str | PathLike[str]) -> None:
    """Write MusicXML (.musicxml, .xml, .mxl), a picture (.svg) or quantised MIDI (.mid). A failure leaves no file."""
    path = Path(path)
    encode = _FORMATS.get(path.suffix.lower())
    if encode is None:
        raise JpdError(f"{path}: a score's name must end in one of {', '.join(SCORE_SUFFIXES)}")
    if not len(score.notes):
        raise JpdError(f"{path}: there are no notes to write")
    write_atomically(path, encode(score))
