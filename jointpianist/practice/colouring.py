"""The score with its mistakes coloured. A MusicXML file keeps its own engraving; other formats are engraved anew."""

from collections import defaultdict

from lxml import etree

from jointpianist.errors import JpdError
from jointpianist.formats.musicxml.document import load_document
from jointpianist.formats.musicxml.writer import musicxml_text
from jointpianist.formats.xml_tree import Element, parse_xml
from jointpianist.music.pitch import nearest_spelling
from jointpianist.music.score import Score
from jointpianist.practice.chords import unisons
from jointpianist.practice.report import Report

COLOURS = {"wrong": "#D55E00", "missed": "#0072B2", "extra": "#CC79A7"}  # Okabe and Ito's, for colour-blind readers
MOST_NAMES = 3  # of keys, at one note
# With commas, since some viewers drop the space between two coloured words.
_LEGEND = {"wrong": "wrong,\N{NO-BREAK SPACE}", "missed": "missed,\N{NO-BREAK SPACE}", "extra": "+extra"}
_SIGNS = {-2: "bb", -1: "b", 0: "", 1: "#", 2: "##"}


def printed_musicxml(score: Score, data: bytes) -> str:
    """The file from which `score` was read, as MusicXML with the score's note ids. Bar n, from 0, has the id bar-n."""
    return _text(_document(score, data))


def coloured_musicxml(report: Report, data: bytes) -> str:
    """A note is coloured if it went wrong in any pass. The keys that were struck by mistake are named beside it."""
    alignment = report.alignment
    root, score = _document(alignment.printed, data), alignment.score
    names, shared = [name.rpartition("-")[0] for name in score.notes["id"]], unisons(score.notes)
    verdicts: dict[str, str] = {}
    struck: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for verdict, note, press in report.notes:
        name = names[note]
        if verdict == "wrong" or (verdict == "missed" and name not in verdicts):
            verdicts |= {names[head]: verdict for head in shared.get(note, [note])}
        if press is not None and verdict in COLOURS:
            fifths = int(score.bars["fifths"][score.notes["bar"][note]])
            key = _key_name(int(alignment.performance.notes["pitch"][press]), fifths)
            struck[name, verdict]["+" * (verdict == "extra") + key] = None
    elements = {note.get("id"): note for note in root.iter("note")}
    for name in verdicts.keys() & elements.keys():
        for part in (elements[name], *elements[name].iterchildren("notehead", "accidental")):
            part.set("color", COLOURS[verdicts[name]])
    for (name, kind), keys in struck.items():
        if name in elements:
            words = " ".join(list(keys)[:MOST_NAMES]) + "…" * (len(keys) > MOST_NAMES)
            _write_at(elements[name], [(words, COLOURS[kind])])
    if verdicts or struck:
        _write_at(next(root.iter("note")), [(words, COLOURS[verdict]) for verdict, words in _LEGEND.items()])
    return _text(root)


def _document(score: Score, data: bytes) -> Element:
    try:
        root = load_document(data)
    except JpdError:
        return parse_xml(musicxml_text(score).encode())
    for index, part in enumerate(root.iterfind("part")):
        for bar, measure in enumerate(part.iterfind("measure")):
            measure.attrib.pop("id", None)
            if index == 0:
                measure.set("id", f"bar-{bar}")
    for element in root.iter("note", "notehead", "accidental"):
        element.attrib.pop("color", None)  # an edition's own colours would read as verdicts
    return root


def _write_at(note: Element, pieces: list[tuple[str, str]]) -> None:
    """Coloured words above a note of the upper staff, or below one of the lower."""
    staff = (note.findtext("staff") or "1").strip()
    while (
        note.find("chord") is not None and (before := next(note.itersiblings("note", preceding=True), None)) is not None
    ):
        note = before
    direction = etree.Element("direction", placement="above" if staff == "1" else "below")
    kind = etree.SubElement(direction, "direction-type")
    for words, colour in pieces:
        etree.SubElement(kind, "words", {"color": colour, "font-style": "normal", "font-weight": "bold"}).text = words
    etree.SubElement(direction, "staff").text = staff
    note.addprevious(direction)


def _key_name(pitch: int, fifths: int) -> str:
    alter, step = divmod(nearest_spelling(pitch, fifths) + 1, 7)
    return f"{'FCGDAEB'[step]}{_SIGNS[alter]}{(pitch - alter) // 12 - 1}"


def _text(root: Element) -> str:
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="unicode", pretty_print=True)
