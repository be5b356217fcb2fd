"""A MusicXML document in one shape: partwise, with an id on every note."""

from lxml import etree

from jointpianist.errors import JpdError
from jointpianist.formats.raw import unique_ids
from jointpianist.formats.source import Source, opened
from jointpianist.formats.xml_tree import Element, drop_namespace, is_xml, parse_xml, unzipped


def load_document(source: Source, name: str = "") -> Element:
    """The root of a MusicXML file, whose notes have the ids that `read_score` gives them."""
    with opened(source, name) as data:
        data = unzipped(data)
        if not is_xml(data):
            raise JpdError("not a MusicXML file")
        return normalised(parse_xml(data))


def normalised(root: Element) -> Element:
    drop_namespace(root)
    if root.tag == "score-timewise":
        _make_partwise(root)
    if root.tag != "score-partwise":
        raise JpdError(f"not a MusicXML score: its root element is <{root.tag}>")
    notes = list(root.iter("note"))
    given = [note.get("id", "") for note in notes]
    for note, old, new in zip(notes, given, unique_ids(given), strict=True):
        if new != old:
            note.set("id", new)
    return root


def _make_partwise(root: Element) -> None:
    root.tag = "score-partwise"
    parts: dict[str, Element] = {}
    for measure in root.findall("measure"):
        for content in measure.findall("part"):
            name = content.get("id", "")
            if name not in parts:
                parts[name] = etree.SubElement(root, "part", id=name)
            etree.SubElement(parts[name], "measure", dict(measure.attrib)).extend(content)
        root.remove(measure)
