"""Files that are too large for a request or its response: recordings in, and exports out."""

import asyncio
import shutil

from aiohttp import web

from jpd.core import limits
from jpd.core.errors import explain
from jpd.core.folder import EXPORTS, UPLOADS, DataFolder, new_id
from jpd.core.hub import Hub
from jpd.web.access import refusal

_STALLED_SECONDS = 60
_SPARE_BYTES = 50 << 20  # takes come first


class Transfers:
    def __init__(self, hub: Hub, folder: DataFolder) -> None:
        self._hub, self._folder = hub, folder
        shutil.rmtree(folder.root / UPLOADS, ignore_errors=True)  # what a crash has left

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/recording", self._receive), web.get(rf"/{EXPORTS}/{{name:[\d-]+\.[a-z3]+}}", self._send)]

    async def _send(self, request: web.Request) -> web.FileResponse:
        path = self._folder.root / EXPORTS / request.match_info["name"]
        return web.FileResponse(path, headers={"Content-Disposition": "attachment"})

    async def _receive(self, request: web.Request) -> web.Response:
        if not (size := request.content_length):
            return refusal(411, "a recording must state its length, and not be empty")
        if size > limits.UPLOAD_BYTES:
            return refusal(413, f"the recording is larger than the limit of {limits.UPLOAD_BYTES >> 30} GB")
        path = self._folder.subfolder(UPLOADS) / new_id()
        try:
            if size + _SPARE_BYTES > shutil.disk_usage(self._folder.root).free:
                return refusal(507, "there is not enough room on jpd's disk for the recording")
            with path.open("wb") as file:
                while file.tell() < size:  # a compressed body could be any size
                    if not (block := await asyncio.wait_for(request.content.read(1 << 20), _STALLED_SECONDS)):
                        break
                    await asyncio.to_thread(file.write, block)
            told = {"upload": path.name, "title": request.query.get("title") or None}
            return web.json_response(await self._hub.request("page/import", told))
        except TimeoutError:
            return refusal(408, "the recording stopped arriving")
        except OSError as error:
            return refusal(500, explain(error))
        finally:
            path.unlink(missing_ok=True)
