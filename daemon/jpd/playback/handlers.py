"""The answers to the queue's commands, and the gesture that plays the last take back."""

import asyncio
import base64
from typing import Any

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.commands import Arguments, Json, handles
from jpd.core.folder import new_id
from jpd.playback.commands import OneItem, QueueAdd, StyleAudition, TakePlay, TakeRestyle
from jpd.playback.player import CUT_SECONDS, Rendering
from jpd.playback.store import Item
from jpd.playback.transport import Transport
from jpd.scores.commands import AScore, Draw
from jpd.scores.drawing import Drawing
from jpd.scores.shelf import Scores
from jpd.styles.shelf import StyleShelf
from jpd.takes.keeper import Takes


class QueueHandlers:
    def __init__(
        self, transport: Transport, takes: Takes, scores: Scores, styles: StyleShelf, drawing: Drawing
    ) -> None:
        self._transport, self._store, self._jobs = transport, transport.store, transport.jobs
        self._takes, self._scores, self._styles, self._drawing = takes, scores, styles, drawing
        drawing.subjects["item"] = self._draw

    async def play_back(self) -> None:
        """The last take's score, now, in that take's own style. While that plays, the gesture stops it instead."""
        transport = self._transport
        if transport.interlude and transport.interlude in transport.items:
            transport.remove([transport.interlude])
            return
        take = await self._takes.stored(None)
        file = await self._scores.fetch(AScore(take=take))
        item = Item(item=new_id(), title=file.name, take=take, style="its own")
        await self._styles.capture([take], self._store.style_path(item.item))
        await self._enqueue(item, file.data, at_once=True)

    def _find(self, name: str | None) -> Item:
        """An item that is queued or has just played; by default the first in the queue."""
        known = [*self._transport.items, *(item for item, _ in self._transport.recent.values() if name)]
        for item in known:
            if name in (item.item, None):
                return item
        raise JpdError(f"no item {name} in the queue" if name else "the queue is empty")

    @handles("queue/add")
    async def _add(self, request: QueueAdd) -> Json:
        self._check_room()
        file = await self._scores.fetch(request)
        title, warnings = await self._jobs.check_score(file, request.repeats, request.chords)
        options = request.model_dump(include={"take", "tempo", "repeats", "chords", "seed"})
        options["steering"] = request.steering
        style = request.style or self._styles.in_use
        item = Item(item=new_id(), title=title or file.name, style=style, warnings=warnings, **options)
        if style:
            await self._styles.resolve(style, self._store.style_path(item.item))
        return await self._enqueue(item, file.data, at_once=request.now) | {"warnings": list(warnings)}

    @handles("style/audition")
    async def _audition(self, request: StyleAudition) -> Json:
        self._check_room()
        file = await (self._scores.fetch(request) if request.sources else self._jobs.study())
        title, _ = await self._jobs.check_score(file, "none", True)
        title = f"{title or file.name}: plain, then {request.style}"
        item = Item(item=new_id(), title=title, style=request.style, repeats="none", audition=True)
        await self._styles.resolve(request.style, self._store.style_path(item.item))
        return await self._enqueue(item, file.data, at_once=True)

    @handles("take/play")
    async def _play_take(self, request: TakePlay) -> Json:
        self._check_room()
        take = await self._takes.stored(request.take)
        item = Item(item=new_id(), title=await self._takes.title(take), take=take, as_played=True)
        return await self._enqueue(item, await asyncio.to_thread(self._takes.store.midi, take), at_once=request.now)

    @handles("take/restyle")
    async def _restyle(self, request: TakeRestyle) -> Json:
        self._check_room()
        take, store = await self._takes.stored(request.take), self._takes.store
        file = await self._scores.fetch(AScore(score=request.score)) if request.score else None
        played, hints = await asyncio.to_thread(lambda: (store.midi(take), store.details(take).hints))
        midi, notes, seconds = await self._jobs.restyle(played, hints, file, request, *self._styles.sources())
        title = f"{await self._takes.title(take)}, {request.strength:.0%} {request.style or 'afresh'}"
        if request.keep:
            return await self._takes.add(
                midi, notes, seconds, title, {k: v for k, v in hints.items() if k != "beat_one"}
            )
        return await self._enqueue(
            Item(item=new_id(), title=title, take=take, as_played=True), midi, at_once=request.now
        )

    async def _enqueue(self, item: Item, music: bytes, *, at_once: bool) -> Json:
        try:
            await asyncio.to_thread(self._store.write_music, item.item, music)
        except (JpdError, OSError):
            self._store.discard(item.item)
            raise
        await asyncio.wait([self._transport.add(item, at_once=at_once)])
        return {"item": item.item}

    def _check_room(self) -> None:
        if len(self._transport.items) >= limits.QUEUE_ITEMS:
            raise JpdError(f"the queue is full: it holds {limits.QUEUE_ITEMS} items")

    @handles("queue/list")
    async def _list(self, _: Arguments) -> Json:
        transport = self._transport
        rows = [
            item.model_dump(include={"item", "title", "style"}) | {"state": transport.state_of(item)}
            for item in transport.items
        ]
        return {"items": rows, "held": transport.held}

    @handles("queue/get")
    async def _get(self, request: OneItem) -> Json:
        item = self._find(request.item)
        _, rendering = self._transport.recent.get(item.item, (item, Rendering()))
        return {
            "item": item.item,
            "title": item.title,
            "warnings": list(item.warnings),
            "complete": rendering.midi is not None,
            "seconds": round(rendering.seconds, 3),
            "position": self._transport.position_of(item),
            "bars": rendering.bars[:],
            "notes": [row for part in rendering.performances for row in _rows(part.notes)],
            "pedals": [row for part in rendering.performances for row in _rows(part.pedals)],
            "midi": rendering.midi and base64.b64encode(rendering.midi).decode(),
        }

    @handles("queue/remove")
    async def _remove(self, request: OneItem) -> None:
        items = [item for item in self._transport.items if item.item == request.item]
        if not items:
            raise JpdError(f"no item {request.item} in the queue")
        self._transport.remove(items)
        await _keys_up()

    @handles("queue/clear")
    async def _clear(self, _: Arguments) -> None:
        self._transport.remove(self._transport.items)
        await _keys_up()

    @handles("play")
    async def _play(self, _: Arguments) -> None:
        self._transport.play()
        await _keys_up()

    @handles("pause")
    async def _pause(self, _: Arguments) -> None:
        self._transport.pause()
        await _keys_up()

    @handles("stop")
    async def _stop(self, _: Arguments) -> None:
        self._transport.stop()
        await _keys_up()

    @handles("skip")
    async def _skip(self, _: Arguments) -> None:
        self._transport.remove(self._transport.items[:1])
        await _keys_up()

    @handles("panic")
    async def _panic(self, _: Arguments) -> None:
        self._transport.panic()
        await _keys_up()

    async def _draw(self, request: Draw) -> Json:
        if (item := self._find(request.item)).as_played:
            return await self._drawing.take(item.take, request.width)
        music = await asyncio.to_thread(self._store.music_path(item.item).read_bytes)
        return await self._drawing.engrave.file(music, request.width)


async def _keys_up() -> None:
    """The response to a request that halts playback means that the keys are up."""
    await asyncio.sleep(2 * CUT_SECONDS)


def _rows(table: Any) -> list[list[float]]:
    columns = (table[name].round(4).tolist() for name in table.dtype.names)
    return [list(row) for row in zip(*columns, strict=True)]
