"""The daemon: it puts the parts together, starts them in order and stops them in order."""

import asyncio
import contextlib
import logging
import signal
from collections.abc import Awaitable, Iterator
from functools import partial
from importlib.metadata import version
from typing import Any

from filelock import FileLock, Timeout

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jpd.core.commands import handlers_of
from jpd.core.config import Config
from jpd.core.folder import DataFolder
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.library.handlers import Library
from jpd.library.indexer import Indexer
from jpd.library.offering import Offering
from jpd.midi.clock import now
from jpd.midi.file_ports import file_of
from jpd.midi.messages import Timed
from jpd.midi.supervisor import Ports
from jpd.mqtt.embedded.server import embedded_broker
from jpd.mqtt.link import MqttLink
from jpd.playback.handlers import QueueHandlers
from jpd.playback.stretches import messages_of
from jpd.playback.transport import Transport
from jpd.practice.session import Practice
from jpd.scores.drawing import Drawing
from jpd.scores.shelf import Scores
from jpd.service import systemd
from jpd.service.commands import COMMANDS, PAGE_COMMANDS
from jpd.sound.handlers import Sounds
from jpd.styles.live import LiveStyle
from jpd.styles.shelf import StyleShelf
from jpd.takes.corrections import Corrections
from jpd.takes.importing import Importer
from jpd.takes.keeper import Takes
from jpd.takes.recording import from_first_note
from jpd.takes.transcript import Transcript
from jpd.workers.memory import give_back_memory
from jpd.workers.nursery import Nursery
from jpd.workers.worker import Worker

log = logging.getLogger(__name__)

_REPLAY_DELAY_SECONDS = 0.5  # for whoever was waiting for "online" to be listening
_TIDY_SECONDS = 2
_LAST_SCORE_SECONDS = 5  # a take whose score needs longer at shutdown is finished by the next start


def run(config: Config) -> int:
    """Until SIGTERM or Ctrl-C. What keeps it from starting is a JpdError."""
    # aiomqtt needs a loop that watches sockets, which Windows' default one cannot.
    with _exclusive(config), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_serve(config))
    return 0


@contextlib.contextmanager
def _exclusive(config: Config) -> Iterator[None]:
    """The operating system drops the lock however the process ends."""
    lock = FileLock(config.data / ".lock")
    try:
        config.data.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0.5)
    except Timeout:
        raise JpdError(
            f"{config.data}: another jpd is using this data folder; stop it, or choose another with --data"
        ) from None
    except OSError as error:
        raise JpdError(
            f"{config.data}: cannot be the data folder: {error.strerror}; choose another with --data"
        ) from None
    try:
        yield
    finally:
        lock.release()


class Service:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._replay = _read_replay(config)
        folder = DataFolder(config.data.absolute())
        self._hub = hub = Hub(COMMANDS | PAGE_COMMANDS)
        hub.update_status(version=version("jpd"))
        self._tasks = tasks = Tasks(hub)
        self._ready = asyncio.Event()
        self._link = MqttLink(config, hub, tasks, self._ready)
        # A job is taken to have hung when it lasts longer than the largest model needs on a slow CPU.
        self._nursery = Nursery()
        modelled = partial(Worker, resident=True, nursery=self._nursery)
        self._live = live = modelled("live", tasks, config.model, config.device, niceness=0, hung_seconds=180)
        self._studio = studio = modelled("studio", tasks, config.model, config.device, niceness=4, hung_seconds=1800)
        self._workers = [live, studio]
        self._ports = ports = Ports(config, hub)

        self._takes = takes = Takes(hub, tasks, ports, studio, folder)
        transcript = Transcript(hub, tasks, ports, live, takes)
        corrections = Corrections(hub, studio, takes, transcript)
        importer, scores = Importer(hub, studio, takes, folder), Scores(folder, takes)
        drawing = Drawing(self._visitor("engraver", niceness=2, hung_seconds=300), takes, transcript, corrections)
        index = folder.root / "index.sqlite"
        librarian = self._visitor("librarian", index, takes.store.path(""), scores.path, niceness=19)
        self._indexer = Indexer(hub, librarian, index, takes, scores)
        library = Library(hub, folder, takes, scores, self._indexer)
        Offering(hub, tasks, ports, takes, self._indexer)
        live_style = LiveStyle(hub, tasks, ports, studio, takes, transcript)
        self._styles = StyleShelf(hub, studio, folder, takes, live_style, scores)
        self._transport = Transport(hub, tasks, ports, studio, folder)
        queue = QueueHandlers(self._transport, takes, scores, self._styles, drawing)
        practice = Practice(hub, tasks, ports, studio, takes, scores, drawing, self._styles, self._transport)
        files, page = (self._visitor(name, config.soundfont, niceness=n) for name, n in (("mixer", 12), ("piano", 2)))
        sounds = Sounds(files, page, folder, takes, self._transport)
        hub.handle(handlers_of(ports, takes, corrections, importer, scores, drawing, library))
        hub.handle(handlers_of(self._styles, queue, practice, sounds))
        ports.on("star", lambda: tasks.start(library.star()))
        ports.on("gesture", lambda: tasks.start(queue.play_back()))

    async def run(self, stop: asyncio.Event) -> None:
        config = self._config
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(self._stop_workers)
            models = asyncio.gather(self._studio.warm_up(), self._live.warm_up(), return_exceptions=True)
            await asyncio.sleep(0.02)  # the workers load torch while this process imports its servers
            if config.broker_address.embedded:
                await stack.enter_async_context(embedded_broker(config.broker_address.port))
            if config.http_address:
                from jpd.web.server import serve

                await stack.enter_async_context(serve(self._hub, config))
            ports, link = asyncio.create_task(self._ports.run()), asyncio.create_task(self._link.run())
            starting, stopping = asyncio.create_task(self._start(models)), asyncio.create_task(stop.wait())
            self._tasks.start(systemd.feed_watchdog())
            try:
                waiting: set[asyncio.Task[Any]] = {ports, link, starting, stopping}
                while not stop.is_set():
                    finished, waiting = await asyncio.wait(waiting, return_when=asyncio.FIRST_COMPLETED)
                    for task in finished:
                        task.result()
            finally:
                starting.cancel()
                await self._stop(ports, link)

    def _visitor(self, name: str, *settings: object, niceness: int, hung_seconds: int = 1800) -> Worker:
        """A worker with no model, which comes when it is needed and leaves afterwards."""
        worker = Worker(name, self._tasks, *settings, resident=False, niceness=niceness, hung_seconds=hung_seconds)
        self._workers.append(worker)
        return worker

    async def _stay_small(self) -> None:
        """What a long take or score has left in the heap is given back once all is quiet."""
        while True:
            await asyncio.sleep(_TIDY_SECONDS)
            for worker in (self._live, self._studio):
                if not self._takes.open and await worker.renew_if_grown():
                    give_back_memory()

    async def _start(self, models: Awaitable[Any]) -> None:
        for result in await models:
            if isinstance(result, Exception):
                raise result
        await self._styles.offer_presets()
        await self._ports.ready.wait()
        await self._link.tried.wait()
        await self._takes.recover()
        self._tasks.start(self._takes.keep_time())
        self._tasks.start(self._styles.prepare())
        self._tasks.start(self._indexer.run())
        self._tasks.start(self._stay_small())
        self._ready.set()
        systemd.notify("READY=1")
        log.info("ready; takes are kept in %s", self._config.data)
        if self._replay:
            origin = now() + _REPLAY_DELAY_SECONDS
            self._ports.send("replay", [(origin + seconds, message) for seconds, message in self._replay])
            self._replay = []

    async def _stop(self, ports: asyncio.Task[None], link: asyncio.Task[None]) -> None:
        systemd.notify("STOPPING=1")
        await self._transport.close()
        await self._ports.close()
        await asyncio.wait([ports], timeout=1)
        await self._takes.settle(_LAST_SCORE_SECONDS)
        self._link.close()
        await asyncio.wait([link], timeout=2)
        for task in (ports, link):
            task.cancel()
            task.add_done_callback(lambda task: task.cancelled() or task.exception())  # only the first is told

    async def _stop_workers(self) -> None:
        await self._tasks.cancel()
        await asyncio.gather(*(worker.close() for worker in self._workers))
        self._nursery.close()


def _read_replay(config: Config) -> list[Timed]:
    if (recorded := file_of(config.out_port)) and (recorded.is_dir() or not recorded.parent.is_dir()):
        raise JpdError(f"{recorded}: cannot record there; name a file in a folder that exists")
    if not (path := file_of(config.in_port)):
        return []
    if recorded and recorded.resolve() == path.resolve():
        raise JpdError(f"{path}: --out would overwrite the file that --in replays")
    return messages_of(from_first_note(read_performance(path)))


async def _serve(config: Config) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    await Service(config).run(stop)
