"""Draw MusicXML with verovio."""

import re
import threading
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

from lxml import etree

from jointpianist.errors import JpdError

PAGE_WIDTH = 2100  # tenths of a millimetre: A4
_TALLEST = 60000  # verovio's limit
_SVG = "http://www.w3.org/2000/svg"
_OPTIONS = {
    "inputFrom": "musicxml",
    "footer": "none",
    "svgViewBox": True,
    "xmlIdChecksum": True,  # the same music gives the same file
}
_PAGES = {"adjustPageHeight": True, "breaks": "auto", "noJustification": False}
_PAGES |= {"spacingBraceGroup": 12, "svgFormatRaw": False}
# The staves are far enough apart that few notes push them further.
_LINES: dict[str, object] = {"adjustPageHeight": False, "noJustification": True}
_LINES |= {"spacingBraceGroup": 15, "svgFormatRaw": True, "header": "none", "pageWidth": PAGE_WIDTH}
_MARGIN, _ABOVE, _BELOW = 500, 850, 600  # of a line, in hundredths of a millimetre
_SIGNATURES = 1600  # the room for clefs and a key at the start of a line
_STAFF_LINE = re.compile(r'class="staff"[^>]*><path d="M\d+ (\d+) L(\d+) ')
# The room for SMuFL's metronome notes, from a whole to a 16th, and for their dot; and for a bold letter in a wide font.
_GLYPH_EMS = {"\ueca2": 0.5, "\ueca3": 0.4, "\ueca5": 0.4, "\ueca7": 0.55, "\ueca9": 0.55, "\uecb7": 0.2}
_LETTER_EMS = 0.65
_lock = threading.Lock()  # verovio keeps its log and its ids in globals


@cache
def load_engraver() -> Any:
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
    page_size = {"pageWidth": _within_limits(width), "pageHeight": _within_limits(height)}
    with _lock:
        toolkit = load_engraver()
        toolkit.setOptions({**_OPTIONS, **_PAGES, **page_size, "header": "auto" if titled else "none"})
        if "<measure" not in musicxml or not toolkit.loadData(musicxml) or not toolkit.getPageCount():
            raise JpdError("the score cannot be drawn: it is not MusicXML with music in it")
        return [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]


def svg_lines(musicxml: str, width: int, *, skip: bool) -> list[tuple[int, str]]:
    """Each line's count of bars and its SVG, with the first staff always at one height. `skip` leaves out bar 0.

    The breaks are chosen here, because verovio spreads the notes of a line that it has broken itself.
    """
    width, first = 10 * _within_limits(width), int(skip)
    pages = _broken(musicxml, [first])[first:]
    ends = sorted({int(end) for _, end in _STAFF_LINE.findall(pages[0])})
    starts, left = [first], 0
    for bar, (start, end) in enumerate(pairwise(ends), first + 1):
        if end - left > width - 2 * _MARGIN:
            starts, left = [*starts, bar], start - _SIGNATURES
    if len(starts) > 1:
        pages = _broken(musicxml, starts)[first:]
    return [(page.count('class="measure"'), _trimmed(page, width)) for page in pages]


def _broken(musicxml: str, starts: list[int]) -> list[str]:
    for bar in filter(None, starts):
        musicxml = musicxml.replace(f'id="bar-{bar}">', f'id="bar-{bar}"><print new-page="yes"/>', 1)
    with _lock:
        toolkit = load_engraver()
        toolkit.setOptions(_OPTIONS | _LINES | {"breaks": "encoded" if any(starts) else "none"})
        toolkit.loadData(musicxml)
        return [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]


def _trimmed(page: str, width: int) -> str:
    """A bar that is wider than the page makes its line smaller."""
    tops, ends = zip(*(map(int, found) for found in _STAFF_LINE.findall(page)), strict=True)
    width, top = max(width, max(ends) + 2 * _MARGIN), min(tops) + _MARGIN - _ABOVE
    height = max(tops) - min(tops) + _ABOVE + 720 + _BELOW  # a staff is 720 high
    boxes = iter((f'viewBox="0 0 {width / 10:g} {height / 10:g}"', f'viewBox="0 {top} {width} {height}"'))
    return re.sub(r'viewBox="[^"]*"', lambda _: next(boxes), page, count=2)


def _within_limits(size: int) -> int:
    return min(max(size, 500), _TALLEST)


def svg_sheet(musicxml: str) -> str:
    """All the music on one tall white page."""
    sheet = etree.Element(f"{{{_SVG}}}svg", nsmap={None: _SVG})
    etree.SubElement(sheet, f"{{{_SVG}}}rect", width="100%", height="100%", fill="white")
    top = 0
    for text in svg_pages(musicxml, height=_TALLEST):
        page = etree.fromstring(text.encode(), etree.XMLParser(resolve_entities=False, huge_tree=True))
        width, height = page.attrib["viewBox"].split()[2:]
        page.attrib.update({"y": str(top), "width": width, "height": height})
        _outline_metronome_notes(page)
        sheet.append(page)
        top += int(height)
    sheet.attrib.update(
        {"viewBox": f"0 0 {PAGE_WIDTH} {top}", "width": f"{PAGE_WIDTH / 10:g}mm", "height": f"{top / 10:g}mm"}
    )
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(sheet, encoding="unicode") + "\n"


def _outline_metronome_notes(page: Any) -> None:
    """Draw the note of each metronome mark as a shape. As text it needs a web font, which only browsers load."""
    for text in page.iterfind(f".//{{{_SVG}}}g[@class='tempo']/{{{_SVG}}}text"):
        x, y = float(text.get("x")), float(text.get("y"))
        for span, following in pairwise(span for span in text.iter() if span.get("font-size") and span is not text):
            em, signs = float(span.get("font-size").removesuffix("px")), span.text or ""
            if span.get("font-family") != "Leipzig" or not set(signs) <= {" ", *_GLYPH_EMS}:
                x += _LETTER_EMS * em * len(signs)
                continue
            for sign in signs.replace(" ", ""):
                glyph = etree.fromstring((files("verovio") / "data" / "Leipzig" / f"{ord(sign):X}.xml").read_bytes())
                place = f"translate({x:g}, {y - em / 8:g}) scale({em / 1000:g}, {-em / 1000:g})"
                etree.SubElement(text.getparent(), f"{{{_SVG}}}path", d=glyph[0].get("d"), transform=place)
                x += em * _GLYPH_EMS[sign]
            span.text = ""
            following.set("x", f"{x:g}")
