"""Draw MusicXML with verovio."""

import threading
from functools import cache
from importlib.resources import files
from typing import Any

from lxml import etree

from jointpianist.errors import JpdError

PAGE_WIDTH = 2100  # tenths of a millimetre: A4
_TALLEST = 60000  # verovio's limit
_SVG = "http://www.w3.org/2000/svg"
_OPTIONS = {
    "inputFrom": "musicxml",
    "adjustPageHeight": True,
    "footer": "none",
    "systemMaxPerPage": 0,
    "svgViewBox": True,
    "xmlIdChecksum": True,  # the same music gives the same file
}
_lock = threading.Lock()  # verovio keeps its log and its ids in globals


@cache
def _toolkit() -> Any:
    import verovio  # slow to import, and most commands draw nothing

    # The default resource path is set for the importing thread only.
    toolkit = verovio.toolkit(False)
    toolkit.setResourcePath(str(files("verovio") / "data"))
    verovio.enableLog(verovio.LOG_OFF)
    return toolkit


def svg_pages(musicxml: str, width: int = PAGE_WIDTH, height: int | None = None) -> list[str]:
    """One SVG document for each page, scalable, with the ids of notes and bars kept.

    Sizes are in tenths of a millimetre, so a smaller `width` gives fewer bars to a line. Pages have the shape of A4
    unless `height` is given, and end below their last line.
    """
    titled = "<work-title>" in musicxml or "<movement-title>" in musicxml
    height = height or round(width * 297 / 210)
    return _draw(musicxml, width, pageHeight=_within_limits(height), header="auto" if titled else "none")


def svg_systems(musicxml: str, width: int = PAGE_WIDTH) -> list[str]:
    """One SVG document for each line of music, trimmed to its height, with no title."""
    return _draw(musicxml, width, pageHeight=_TALLEST, header="none", systemMaxPerPage=1)


def _within_limits(size: int) -> int:
    return min(max(size, 500), _TALLEST)


def _draw(musicxml: str, width: int, **options: int | str) -> list[str]:
    with _lock:
        toolkit = _toolkit()
        toolkit.setOptions({**_OPTIONS, "pageWidth": _within_limits(width), **options})
        if not toolkit.loadData(musicxml) or not toolkit.getPageCount():
            raise JpdError("the score cannot be drawn: it is not MusicXML with music in it")
        return [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]


def svg_sheet(musicxml: str) -> str:
    """All the music on one tall white page."""
    sheet = etree.Element(f"{{{_SVG}}}svg", nsmap={None: _SVG})
    etree.SubElement(sheet, f"{{{_SVG}}}rect", width="100%", height="100%", fill="white")
    top = 0
    for text in svg_pages(musicxml, height=_TALLEST):
        page = etree.fromstring(text.encode(), etree.XMLParser(resolve_entities=False, huge_tree=True))
        width, height = page.attrib["viewBox"].split()[2:]
        page.attrib.update({"y": str(top), "width": width, "height": height})
        sheet.append(page)
        top += int(height)
    sheet.attrib.update(
        {"viewBox": f"0 0 {PAGE_WIDTH} {top}", "width": f"{PAGE_WIDTH / 10:g}mm", "height": f"{top / 10:g}mm"}
    )
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(sheet, encoding="unicode") + "\n"
