"""While the pianist plays: which of their scores it is, and where they are in it."""

import asyncio
import contextlib

from jointpianist.errors import JpdError
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.library.indexer import Indexer
from jpd.midi.supervisor import Ports
from jpd.takes.keeper import Takes
from jpd.takes.recording import OpenTake

_LISTEN_SECONDS = 1.0
_FEWEST_NOTES, _WINDOW_NOTES = 8, 160


class Offering:
    """The offer stays when the take ends: a pianist has to stop before they can tap it."""

    def __init__(self, hub: Hub, tasks: Tasks, ports: Ports, takes: Takes, indexer: Indexer) -> None:
        self._hub, self._takes, self._indexer = hub, takes, indexer
        hub.update_status(recognised=None)
        ports.on("started", lambda *_: takes.open and tasks.start(self._listen(takes.open)))

    async def _listen(self, take: OpenTake) -> None:
        heard = 0
        self._hub.update_status(recognised=None)
        with contextlib.suppress(JpdError):  # the indexer reports what is wrong
            await asyncio.sleep(_LISTEN_SECONDS)
            if not await self._indexer.ask(lambda index: index.execute("SELECT 1 FROM scores").fetchone()):
                return
            while self._takes.open is take or (self._takes.open is None and heard < take.keyboard.presses):
                news, heard = heard != take.keyboard.presses, take.keyboard.presses
                if news and heard >= _FEWEST_NOTES and not self._hub.status["practice"]:
                    found = await self._indexer.jobs.recognise(take.performance(max(heard - _WINDOW_NOTES, 0)))
                    if found and self._takes.open in (take, None):
                        self._hub.update_status(recognised=found)
                await asyncio.sleep(_LISTEN_SECONDS)
