"""The stored styles, the one in use, and the answers to their commands."""

import asyncio
import contextlib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from jointpianist.errors import JpdError
from jointpianist.formats.atomic import write_atomically
from jointpianist.music.performance import Performance
from jpd.core.commands import Arguments, Json, handles
from jpd.core.folder import DataFolder, read_json_bytes, syntax_fault
from jpd.core.hub import Hub
from jpd.scores.shelf import Scores
from jpd.styles.commands import OneStyle, StyleBlend, StyleCapture, StyleDescribe, StyleSuggest, StyleUse
from jpd.styles.live import JOBS, LiveStyle
from jpd.styles.names import LIVE, stored_styles
from jpd.takes.commands import AnyTake
from jpd.takes.keeper import Takes
from jpd.takes.store import MIDI
from jpd.workers.worker import Worker

_PREPARED_STYLES = 8


class _Settings(BaseModel):
    version: Literal[1]
    style: str | None


class StyleShelf:
    def __init__(
        self, hub: Hub, studio: Worker, folder: DataFolder, takes: Takes, live: LiveStyle, scores: Scores
    ) -> None:
        self._hub, self._jobs, self._folder, self._styles = hub, studio.host(JOBS), folder, folder.subfolder("styles")
        self._takes, self._live, self._scores = takes, live, scores
        self._presets: list[str] = []
        self._settings = folder.root / "settings.json"
        self.in_use: str | None = None
        try:
            self.in_use = _Settings.model_validate_json(read_json_bytes(self._settings)).style
        except ValidationError as error:
            hub.report(folder.set_aside(self._settings, syntax_fault(error) or "not settings that this jpd can read"))
        except FileNotFoundError:
            pass
        self._show()

    async def offer_presets(self) -> None:
        self._presets = await self._jobs.presets()
        self._show()

    async def check(self) -> list[Json]:
        """The styles that can be read. The others are reported."""
        rows, faults = await self._jobs.list_styles(self._styles)
        for path, fault, damaged in faults:
            self._hub.report(self._folder.set_aside(path, fault) if damaged else fault)
        self._show()
        return list(rows)

    async def prepare(self) -> None:
        """Check the styles, and have the one in use and a few more ready to play. Other jobs get in between."""
        await self.check()
        stored = stored_styles(self._styles)
        for name in sorted(stored, key=lambda name: name not in (self.in_use or ""))[:_PREPARED_STYLES]:
            with contextlib.suppress(JpdError):
                await self._jobs.prepare(stored[name])

    async def capture(self, takes: list[str] | None, path: Path, *, add: bool = False) -> Json:
        playing = [await self._playing(take) for take in takes] if takes else [await self._playing(None)]
        told: Json = await self._jobs.capture([source for _, source in playing], path, add)
        return told

    async def resolve(self, text: str, copy: Path | None = None) -> None:
        await self._jobs.resolve(text, self._styles, self._live.window(), copy)

    def sources(self) -> tuple[Path, Performance | None]:
        """Where a job finds the style that a text names: the folder, and the latest playing."""
        return self._styles, self._live.window()

    async def _playing(self, take: str | None) -> tuple[str, Path | Performance]:
        """A take's id and its notes; by default the one being played, else the latest."""
        if (current := self._takes.open) and take in (None, current.id):
            return current.id, current.performance()
        take = await self._takes.stored(take)
        return take, self._takes.store.path(take, MIDI)

    def _path(self, name: str) -> Path:
        if name.casefold() == LIVE:
            raise JpdError(f"the name {LIVE} is kept for the latest playing")
        return stored_styles(self._styles).get(name, self._styles / f"{name}.json")

    def _stored(self, name: str, told: Json) -> Json:
        self._show()
        return {"name": name} | told

    def _show(self) -> None:
        names = dict.fromkeys([*stored_styles(self._styles), *self._presets])
        self._hub.update_status(style=self.in_use, styles=list(names))

    @handles("style/capture")
    async def _capture(self, request: StyleCapture) -> Json:
        return self._stored(request.name, await self.capture(request.takes, self._path(request.name), add=request.add))

    @handles("style/suggest")
    async def _suggest(self, request: StyleSuggest) -> Json:
        path, file = self._path(request.name), await self._scores.fetch(request)
        return self._stored(request.name, await self._jobs.suggest(file, request.seed, path))

    @handles("style/blend")
    async def _blend(self, request: StyleBlend) -> Json:
        if not any(request.styles.values()):
            raise JpdError("styles: at least one weight must be above 0")
        arguments = request.styles, self._styles, self._live.window(), self._path(request.name)
        return self._stored(request.name, await self._jobs.blend(*arguments))

    @handles("style/list")
    async def _list(self, _: Arguments) -> Json:
        return {"styles": await self.check()}

    @handles("style/describe")
    async def _describe(self, request: StyleDescribe) -> Json:
        texts = [request.name, request.against] if request.against else [request.name]
        return dict(await self._jobs.compare(texts, self._styles, self._live.window()))

    @handles("style/delete")
    async def _delete(self, request: OneStyle) -> None:
        if not (path := self._path(request.name)).exists():
            is_preset = request.name in self._presets
            raise JpdError(f"{request.name} is a preset" if is_preset else f"no stored style {request.name!r}")
        path.unlink()
        if self.in_use:
            used = (part.partition(":")[0].strip().casefold() for part in self.in_use.split(","))
            if request.name.casefold() in used:
                await self._use(StyleUse(name=None))
        self._show()

    @handles("style/use")
    async def _use(self, request: StyleUse) -> Json:
        if request.name not in (None, LIVE):  # live may be chosen before anything is played
            await self.resolve(request.name or "")
        settings = _Settings(version=1, style=request.name).model_dump_json().encode()
        await asyncio.to_thread(write_atomically, self._settings, settings)
        self.in_use = request.name
        self._show()
        return {"name": request.name}

    @handles("style/identify")
    async def _identify(self, request: AnyTake) -> Json:
        take, playing = await self._playing(request.take)
        await self.check()
        rows = await self._jobs.identify(playing, self._styles)
        match = next((row["name"] for row in rows if row["near"] is not False), None)
        verdict = f"It is most like {match}." if match else "No stored style is near it."
        return {"take": take, "styles": rows, "match": match, "verdict": verdict if rows else "No style is stored."}
