"""The answers to the sampled piano's commands."""

import asyncio

from jointpianist.errors import JpdError
from jointpianist.sound.kinds import has_extra
from jpd.core.commands import Json, handles
from jpd.core.exports import exported, new_export
from jpd.core.folder import DataFolder
from jpd.playback.transport import Transport
from jpd.sound.commands import PagePiano, SoundWrite
from jpd.takes.keeper import Takes
from jpd.workers.worker import Worker

_JOBS = "jpd.sound.jobs:SoundJobs"


class Sounds:
    """The page has a worker to itself, so that a long file does not interrupt it."""

    def __init__(self, files: Worker, page: Worker, folder: DataFolder, takes: Takes, transport: Transport) -> None:
        self._files, self._page = files.host(_JOBS), page.host(_JOBS)
        self._folder, self._takes, self._transport = folder, takes, transport

    @handles("sound/write")
    async def _write(self, request: SoundWrite) -> Json:
        if request.item and request.take:
            raise JpdError("give take or item, not both")
        if not request.item:
            midi = await asyncio.to_thread(self._takes.store.midi, await self._takes.stored(request.take))
        elif (recent := self._transport.recent.get(request.item)) and recent[1].midi:
            midi = recent[1].midi
        else:
            raise JpdError(f"item {request.item} is not rendered yet, or is no longer one of the latest")
        path = new_export(self._folder, "." + (request.format or ("mp3" if has_extra() else "wav")))
        await self._files.write(midi, path)
        return await asyncio.to_thread(exported, path)

    @handles("page/piano")
    async def _go_on(self, request: PagePiano) -> Json:
        return {"sound": await self._page.go_on(request.run, request.samples, request.moves)}
