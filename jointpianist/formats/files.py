"""Read and write the files that people have. The content decides the format, never the extension."""

import os
from collections.abc import Collection

from jointpianist.errors import JpdError
from jointpianist.formats.assembly import assemble
from jointpianist.formats.atomic import write_atomically
from jointpianist.formats.kern.reader import is_kern, read_kern
from jointpianist.formats.mei.reader import read_mei
from jointpianist.formats.midi import chunks
from jointpianist.formats.midi.as_score import read_midi_score
from jointpianist.formats.midi.reader import to_performance
from jointpianist.formats.midi.writer import performance_bytes
from jointpianist.formats.musicxml.document import normalised
from jointpianist.formats.musicxml.reader import read_musicxml
from jointpianist.formats.raw import RawScore
from jointpianist.formats.source import Source, decode_text, opened
from jointpianist.formats.xml_tree import drop_namespace, is_xml, parse_xml, unzipped
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score


def read_performance(source: Source, name: str = "", *, tracks: Collection[str] | None = None) -> Performance:
    """The playing in a MIDI file, given as a path or as bytes, with its times as in the file.

    `name` is what errors call the file. `tracks` keeps only the tracks with one of these names.
    """
    with opened(source, name) as data:
        return to_performance(chunks.parse(data), tracks)


def write_performance(performance: Performance, path: str | os.PathLike[str]) -> None:
    """Save a performance as a MIDI file."""
    write_atomically(path, performance_bytes(performance))


def read_score(source: Source, name: str = "", *, keyboard_only: bool = False) -> Score:
    """The score in a MusicXML, MIDI, kern or MEI file, given as a path or as bytes, folded onto two staves.

    `name` is what errors call the file. `keyboard_only` leaves out the singer or soloist whom a piano accompanies.
    """
    with opened(source, name) as data:
        return assemble(to_raw(data), keyboard_only=keyboard_only)


def to_raw(data: bytes) -> RawScore:
    """A score file's parts and staves as they stand, before they are folded."""
    data = unzipped(data)
    if chunks.is_midi(data):
        return read_midi_score(chunks.parse(data))
    if is_xml(data):
        root = parse_xml(data)
        drop_namespace(root)
        return read_mei(root) if root.tag == "mei" else read_musicxml(normalised(root))
    if is_kern(text := decode_text(data)):
        return read_kern(text)
    raise JpdError("not a score: MusicXML, MIDI, kern and MEI can be read")
