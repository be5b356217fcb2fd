"""The files of the page. Each has a route of its own, so no request can name any other."""

import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from aiohttp import web

from jpd import demo

STATIC = Path(__file__).with_name("static")
_TYPES = {  # not from `mimetypes`: on Windows it may call a script plain text, which browsers refuse to run
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".musicxml": "application/vnd.recordare.musicxml+xml",
}


def asset_routes() -> Iterator[web.RouteDef]:
    yield web.get("/", _page)
    yield _route("/example.musicxml", demo.SCORE)
    if (verovio := find_spec("verovio")) and verovio.origin:  # found, not imported: only the engraver needs its code
        yield _route("/css/music-font.css", Path(verovio.origin).with_name("data") / "Leipzig.css")
    for path in STATIC.rglob("*"):
        if path.suffix in (".css", ".js", ".svg"):
            yield _route(f"/{path.relative_to(STATIC).as_posix()}", path)


async def _page(_: web.Request) -> web.Response:
    """The frame, with the markup of each view from its own file."""
    frame = (STATIC / "index.html").read_text("utf-8")
    whole = re.sub(r"<!-- include (\S+) -->", lambda named: (STATIC / "html" / named[1]).read_text("utf-8"), frame)
    return web.Response(text=whole, content_type="text/html")


def _route(url: str, path: Path) -> web.RouteDef:
    async def send(_: web.Request) -> web.FileResponse:
        return web.FileResponse(path, headers={"Content-Type": _TYPES[path.suffix]})

    return web.get(url, send)
