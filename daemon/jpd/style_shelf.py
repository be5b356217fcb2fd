"""The stored styles, the one in use, and their commands."""

import asyncio
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from jointpianist.errors import JpdError
from jointpianist.formats.atomic import write_atomically
from jointpianist.music.performance import Performance
from jpd.control import arguments as a
from jpd.control.hub import Handler, Hub, Json
from jpd.listening import Listener
from jpd.scores import Scores
from jpd.storage.folder import DataFolder, read_json_bytes
from jpd.storage.takes import MIDI
from jpd.styles import LIVE, stored_styles
from jpd.takes import Takes
from jpd.workers.worker import Worker


class _Settings(BaseModel):
    version: Literal[1]
    style: str | None


class StyleShelf:
    def __init__(
        self, hub: Hub, studio: Worker, folder: DataFolder, takes: Takes, listener: Listener, scores: Scores
    ) -> None:
        self._hub, self._studio, self._folder = hub, studio, folder
        self._takes, self._listener, self._scores = takes, listener, scores
        self._presets: list[str] = []
        self._settings = folder.root / "settings.json"
        self.in_use: str | None = None
        try:
            self.in_use = _Settings.model_validate_json(read_json_bytes(self._settings)).style
        except ValidationError:
            hub.report(folder.set_aside(self._settings, "not settings that this jpd can read"))
        except FileNotFoundError:
            pass
        self._show()

    def handlers(self) -> dict[str, Handler]:
        return {
            "style/capture": self._capture,
            "style/suggest": self._suggest,
            "style/blend": self._blend,
            "style/list": self._list,
            "style/delete": self._delete,
            "style/use": self._use,
            "style/identify": self._identify,
        }

    def offer(self, presets: list[str]) -> None:
        self._presets = presets
        self._show()

    async def check(self) -> list[Json]:
        """The styles that can be read. The others are reported."""
        rows, faults = await self._studio.call("list_styles", self._folder.styles)
        for path, fault, damaged in faults:
            self._hub.report(self._folder.set_aside(path, fault) if damaged else fault)
        self._show()
        return list(rows)

    async def capture(self, takes: list[str] | None, path: Path) -> Json:
        playing = [await self._playing(take) for take in takes] if takes else [await self._playing(None)]
        descriptors: Json = await self._studio.call("capture", [source for _, source in playing], path)
        return descriptors

    async def resolve(self, text: str, copy: Path | None = None) -> None:
        await self._studio.call("resolve", text, self._folder.styles, self._listener.window(), copy)

    async def _playing(self, take: str | None) -> tuple[str, Path | Performance]:
        """A take's id and its notes; by default the one being played, else the latest."""
        if (current := self._takes.open) and take in (None, current.id):
            return current.id, current.performance()
        take = await self._takes.stored(take)
        return take, self._takes.store.path(take, MIDI)

    def _path(self, name: str) -> Path:
        if name.casefold() == LIVE:
            raise JpdError(f"the name {LIVE} is kept for the latest playing")
        return stored_styles(self._folder.styles).get(name, self._folder.styles / f"{name}.json")

    def _stored(self, name: str, descriptors: Json) -> Json:
        self._show()
        return {"name": name, "descriptors": descriptors}

    def _show(self) -> None:
        names = dict.fromkeys([*stored_styles(self._folder.styles), *self._presets])
        self._hub.update_status(style=self.in_use, styles=list(names))

    async def _capture(self, request: a.StyleCapture) -> Json:
        return self._stored(request.name, await self.capture(request.takes, self._path(request.name)))

    async def _suggest(self, request: a.StyleSuggest) -> Json:
        path, file = self._path(request.name), await self._scores.fetch(request)
        return self._stored(request.name, await self._studio.call("suggest", file, request.seed, path))

    async def _blend(self, request: a.StyleBlend) -> Json:
        if not any(request.styles.values()):
            raise JpdError("styles: at least one weight must be above 0")
        arguments = request.styles, self._folder.styles, self._listener.window(), self._path(request.name)
        return self._stored(request.name, await self._studio.call("blend", *arguments))

    async def _list(self, _: a.Arguments) -> Json:
        return {"styles": await self.check()}

    async def _delete(self, request: a.OneStyle) -> None:
        if not (path := self._path(request.name)).exists():
            is_preset = request.name in self._presets
            raise JpdError(f"{request.name} is a preset" if is_preset else f"no stored style {request.name!r}")
        path.unlink()
        if self.in_use:
            used = (part.partition(":")[0].strip().casefold() for part in self.in_use.split(","))
            if request.name.casefold() in used:
                await self._use(a.StyleUse(name=None))
        self._show()

    async def _use(self, request: a.StyleUse) -> Json:
        if request.name not in (None, LIVE):  # live may be chosen before anything is played
            await self.resolve(request.name or "")
        settings = _Settings(version=1, style=request.name).model_dump_json().encode()
        await asyncio.to_thread(write_atomically, self._settings, settings)
        self.in_use = request.name
        self._show()
        return {"name": request.name}

    async def _identify(self, request: a.AnyTake) -> Json:
        take, playing = await self._playing(request.take)
        await self.check()
        return {"take": take, "styles": await self._studio.call("identify", playing, self._folder.styles)}
