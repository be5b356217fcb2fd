"""The queue's order, and what play, pause, stop and skip do to it. No method waits, so none can overtake another."""

import asyncio
import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from jointpianist.errors import JpdError
from jpd.core.errors import explain
from jpd.core.folder import DataFolder
from jpd.core.hub import Hub
from jpd.core.tasks import Tasks
from jpd.midi.supervisor import Ports
from jpd.playback.player import Player, Rendering
from jpd.playback.store import Item, QueueStore
from jpd.playback.stretches import Order
from jpd.workers.worker import Worker

_AHEAD_ITEMS = 4  # that are rendered together while the first plays
_RECENT_ITEMS = 3  # that the page can still fetch after they have left the queue


class Transport:
    def __init__(self, hub: Hub, tasks: Tasks, ports: Ports, studio: Worker, folder: DataFolder) -> None:
        self._hub, self._tasks, self._ports = hub, tasks, ports
        self.jobs = studio.host("jpd.playback.jobs:RenderingJobs")
        self.store = store = QueueStore(folder)
        self.items = store.load(hub.report)
        store.discard_all_but(self.items)
        self.held = ports.left_sounding = bool(self.items)
        self.recent: dict[str, tuple[Item, Rendering]] = {}
        self.interlude: Item | None = None  # the first item, if it plays even though the queue is held
        self.on_halt: list[Callable[[], None]] = []  # whatever else sounds is silenced by pause, stop and panic too
        self._player: Player | None = None  # of the first item
        self._rendering: asyncio.Task[None] | None = None
        self._playing: asyncio.Task[None] | None = None
        self._looking: asyncio.Task[None] | None = None
        self._state = ""  # the player's, as last announced
        self._disk = ThreadPoolExecutor(1)  # one thread, so that the last list saved is the latest
        self._closed = False
        ports.on("up", self._proceed)
        ports.on("down", self._on_ports_down)
        self._show()

    def state_of(self, item: Item) -> str:
        return self._state if self._player and item is self.items[0] else "waiting"

    def position_of(self, item: Item) -> float | None:
        """In seconds, if it is playing or paused."""
        return round(self._player.seconds, 3) if self._player and item == self.items[0] else None

    def add(self, item: Item, *, at_once: bool = False) -> asyncio.Task[None]:
        """Returns the task that saves the queue. One interlude takes the place of another."""
        replaced = []
        if at_once:
            self._rewind()
            replaced, self.interlude = [self.interlude] if self.interlude else [], item
        self.items.insert(0 if at_once else len(self.items), item)
        return self._drop(replaced)

    def remove(self, items: list[Item]) -> None:
        if self.items and self.items[0] in items:
            self._rewind()
        self._drop(items)

    def play(self) -> None:
        self.held = False
        self._proceed()

    def pause(self) -> None:
        self.held, self.interlude = True, None
        self._halt()
        self._silence_others()
        self._show()

    def stop(self) -> None:
        self.held, self.interlude = True, None
        self._rewind()
        self._silence_others()
        self._show()

    def panic(self) -> None:
        if self.items:
            self.stop()
        self._silence_others()
        self._ports.send("sweep")

    async def close(self) -> None:
        self._closed = True
        self._rewind()
        await asyncio.to_thread(self._disk.shutdown)

    def _silence_others(self) -> None:
        for silence in self.on_halt:
            silence()

    def _proceed(self) -> None:
        wanted = self.items and (not self.held or self.items[0] is self.interlude)
        if wanted and self._ports.running and not self._closed and not self._playing:
            item = self.items[0]
            if self._player is None:
                self._player, self._state = Player(self._ports, self._announce), "rendering"
                self._remember(item, self._player.rendering)
                self._rendering = self._tasks.start(self._render(item, self._player.rendering))
            self._playing = self._tasks.start(self._play(item, self._player))
        self._look_ahead()
        self._show()

    async def _render(self, item: Item, rendering: Rendering) -> None:
        try:
            if item.as_played:
                music = await asyncio.to_thread(self.store.music_path(item.item).read_bytes)
                await self.jobs.begin_replay(item.item, music)
            else:
                await self.jobs.begin_rendering(self._order(item))
            while rendering.midi is None:
                rendering.add(await self.jobs.next_stretch(item.item))
        except (JpdError, OSError) as error:
            self._hub.report(f"cannot play {item.title}: {explain(error)}")
            self._rewind("failed", error=explain(error))
            self._drop([item])
        self._look_ahead()

    def _look_ahead(self) -> None:
        """Once the first item is rendered, the studio begins those that follow, so that each starts at once."""
        if self._first_is_rendered() and (self._looking is None or self._looking.done()):
            self._looking = self._tasks.start(self._begin_the_next())

    async def _begin_the_next(self) -> None:
        """Those that are added meanwhile make the next batch."""
        begun = None
        while self._first_is_rendered() and (waiting := self._next_scores()) != begun:
            with contextlib.suppress(JpdError):  # each reports its own fault when it is due
                await self.jobs.look_ahead([self._order(item) for item in waiting])
            begun = waiting

    def _first_is_rendered(self) -> bool:
        return self._player is not None and self._player.rendering.midi is not None

    def _next_scores(self) -> list[Item]:
        return [item for item in self.items[1 : 1 + _AHEAD_ITEMS] if not (item.as_played or item.audition)]

    def _order(self, item: Item) -> Order:
        style = self.store.style_path(item.item) if item.style else None
        options = item.model_dump(include={"tempo", "repeats", "chords", "seed", "steering"})
        return Order(item.item, item.title, self.store.music_path(item.item), style, options, item.audition)

    async def _play(self, item: Item, player: Player) -> None:
        await player.play()
        try:
            file = await asyncio.to_thread(self.store.write_rendering, item.item, player.rendering.midi or b"")
        except (JpdError, OSError) as error:
            file = None
            self._hub.report(f"cannot keep the rendering of {item.title}: {explain(error)}")
        self._rewind("done", file=file)
        self._drop([item])

    def _halt(self, state: str = "paused", **details: object) -> None:
        was_playing, self._playing = self._playing, None
        if was_playing:
            was_playing.cancel()
        if self._player and (was_playing or state != "paused"):
            self._player.halt()
            self._announce(state, **details)

    def _rewind(self, state: str = "stopped", **details: object) -> None:
        self._halt(state, **details)
        if self._rendering:
            self._rendering.cancel()
        self._player = self._rendering = None

    def _drop(self, items: list[Item]) -> asyncio.Task[None]:
        gone = {item.item for item in items}
        self.items = [item for item in self.items if item.item not in gone]
        self._proceed()
        return self._save(gone - set(self.recent))

    def _remember(self, item: Item, rendering: Rendering) -> None:
        self.recent.pop(item.item, None)
        self.recent[item.item] = item, rendering
        if len(self.recent) > _RECENT_ITEMS:
            oldest, _ = self.recent.pop(next(iter(self.recent)))
            if oldest not in self.items:
                self._disk.submit(self.store.discard, oldest.item)

    def _save(self, discarded: set[str]) -> asyncio.Task[None]:
        saved = self._disk.submit(self.store.save, self.items[:])
        for item in discarded:
            self._disk.submit(self.store.discard, item)

        async def wait() -> None:
            await asyncio.wrap_future(saved)

        return self._tasks.start(wait())

    def _on_ports_down(self) -> None:
        self._ports.left_sounding |= bool(self._player and self._player.sounding)
        self._halt()

    def _announce(self, state: str, **details: object) -> None:
        assert self._player
        item, bar, self._state = self.items[0], self._player.bar, state
        place = {"bar": bar.get("number"), "bar_index": bar.get("index"), "seconds": round(self._player.seconds, 3)}
        self._hub.emit("playback", item=item.item, state=state, title=item.title, **place, **details)
        if state in ("rendering", "playing", "paused"):
            self._show()

    def _show(self) -> None:
        first = self.items[0] if self.items else None
        state = self._state if self._player else "held" if self.held else "idle"
        playback = {"state": state, "item": first and first.item, "title": first and first.title}
        self._hub.update_status(queue_length=len(self.items), playback=playback)
