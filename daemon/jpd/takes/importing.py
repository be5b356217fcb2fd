"""Takes made of someone's file: MIDI at once, and a recording by a process that hears it."""

import asyncio
from pathlib import Path

from jointpianist.errors import JpdError
from jointpianist.sound.kinds import is_recording, need_extra
from jpd.core.child import Child
from jpd.core.commands import Arguments, Json, handles
from jpd.core.folder import UPLOADS, DataFolder
from jpd.core.hub import Hub
from jpd.takes.commands import TakeImport, Uploaded
from jpd.takes.keeper import Takes
from jpd.workers.worker import Worker


class Importer:
    """Recordings are heard one at a time."""

    def __init__(self, hub: Hub, studio: Worker, takes: Takes, folder: DataFolder) -> None:
        self._hub, self._takes, self._uploads = hub, takes, folder.root / UPLOADS
        self._jobs = studio.host("jpd.takes.jobs:TakeJobs")
        self._turn = asyncio.Lock()
        self._child: Child | None = None
        self._cancellations = 0
        hub.update_status(hearing=None)

    @handles("take/import")
    async def _import(self, request: TakeImport) -> Json:
        midi = await self._hear(request.data, request.title) if is_recording(request.data) else request.data
        return await self._add(midi, request.title)

    @handles("page/import")
    async def _import_upload(self, request: Uploaded) -> Json:
        return await self._add(await self._hear(self._uploads / request.upload, request.title), request.title)

    async def _add(self, midi: bytes, title: str | None) -> Json:
        tidy, notes, seconds = await self._jobs.tidy_midi(midi)
        return await self._takes.add(tidy, notes, seconds, title)

    @handles("take/cancel")
    async def _cancel(self, _: Arguments) -> None:
        if not self._child:
            raise JpdError("no recording is being heard")
        self._cancellations += 1
        self._child.kill()

    async def _hear(self, source: bytes | Path, title: str | None) -> bytes:
        name, cancellations = title or "the recording", self._cancellations
        need_extra("hearing a recording", "av", "transkun")
        async with self._turn:
            if cancellations == self._cancellations:
                self._child = child = Child("jpd.takes.hearing_process")
                try:
                    if midi := await self._follow(child, source, name):
                        return midi
                finally:
                    self._child = None
                    self._hub.update_status(hearing=None)
                    ending = await child.close()
        cause = "cancelled" if cancellations != self._cancellations else f"the hearing process stopped ({ending})"
        raise JpdError(f"{name}: {cause}")

    async def _follow(self, child: Child, source: bytes | Path, name: str) -> bytes | None:
        self._hub.update_status(hearing={"title": name, "percent": 0})
        child.send(source, name)
        async for message in child.messages():
            match message:
                case ("progress", done, seconds):
                    self._hub.update_status(hearing={"title": name, "percent": int(100 * done / max(seconds, 0.01))})
                case ("warning", text):
                    self._hub.report(f"{name}: {text}")
                case ("failed", text):
                    raise JpdError(text)
                case ("heard", midi):
                    return bytes(midi)
        return None
