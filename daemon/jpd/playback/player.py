"""Plays one item while it is still being rendered."""

import asyncio
import contextlib
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from jointpianist.music.performance import Performance
from jpd.midi import messages as midi
from jpd.midi.clock import now
from jpd.midi.supervisor import Ports
from jpd.playback.stretches import Stretch

CUT_SECONDS = 0.03  # a halt is ordered this far ahead, so that both processes agree on what was sent before it
_LEAD_SECONDS = 0.08
_AHEAD_SECONDS = 8.0  # how much the port process holds, and so how long the service may stall unheard
_STEP_SECONDS = 1.0


class Rendering:
    """What has been rendered of an item so far."""

    def __init__(self) -> None:
        self.messages: list[midi.Timed] = []
        self.performances: list[Performance] = []
        self.bars: list[dict[str, Any]] = []
        self.until_seconds = -math.inf
        self.midi: bytes | None = None  # once it is complete
        self.grown = asyncio.Event()

    def add(self, stretch: Stretch) -> None:
        self.messages += stretch.messages
        self.performances += [stretch.performance] if stretch.performance else []
        self.bars += stretch.bars
        self.until_seconds, self.midi = stretch.until_seconds, stretch.midi
        self.grown.set()

    @property
    def seconds(self) -> float:
        return self.messages[-1][0] if self.messages else 0.0


class Player:
    """`announce` is given "rendering" or "playing" when that changes, and at each bar."""

    def __init__(self, ports: Ports, announce: Callable[[str], None]) -> None:
        self.rendering = Rendering()
        self._ports, self._announce = ports, announce
        self._origin: float | None = None  # of the rendering's clock on the shared one, while it runs
        self._halted_seconds = 0.0
        self._sent = 0  # messages that the port process has been given

    @property
    def sounding(self) -> bool:
        return self._origin is not None

    @property
    def seconds(self) -> float:
        running = -math.inf if self._origin is None else now() - self._origin
        return max(running, self._halted_seconds)

    @property
    def bar(self) -> dict[str, Any]:
        bars = self.rendering.bars
        return bars[max(self._bars_begun() - 1, 0)] if bars else {}

    async def play(self) -> None:
        """From where it was halted to the end. To interrupt it, cancel it and call `halt`."""
        rendering = self.rendering
        while True:
            if not self._rendered_beyond(self._halted_seconds + _STEP_SECONDS):
                self._announce("rendering")
                while not self._rendered_beyond(self._halted_seconds + _STEP_SECONDS):
                    await self._wait_for_more(None)
            self._start()
            await self._run()
            self.halt()  # the end, or the rendering has fallen behind: no key is left down while it catches up
            if rendering.midi is not None and self._sent == len(rendering.messages):
                await asyncio.sleep(CUT_SECONDS)
                return

    def halt(self) -> None:
        """Release everything, and remember the place."""
        if self._origin is None:
            return
        cut = now() + CUT_SECONDS
        self._ports.send("cut", cut)
        messages, origin, self._origin = self.rendering.messages, self._origin, None
        self._sent = bisect_right(messages, cut, hi=self._sent, key=lambda timed: origin + timed[0])
        unsent_seconds = messages[self._sent][0] if self._sent < len(messages) else self.rendering.until_seconds
        self._halted_seconds = max(min(cut - origin, unsent_seconds), self._halted_seconds)

    def _rendered_beyond(self, seconds: float) -> bool:
        return self.rendering.until_seconds > seconds

    def _start(self) -> None:
        start = now() + _LEAD_SECONDS
        self._origin = start - self._halted_seconds
        pedals = {message[1]: message for _, message in self.rendering.messages[: self._sent] if midi.is_pedal(message)}
        self._ports.send("schedule", [(start - CUT_SECONDS, message) for message in pedals.values() if message[2]])

    async def _run(self) -> None:
        rendering, announced = self.rendering, -1
        assert self._origin is not None
        while True:
            seconds = self.seconds
            count = bisect_left(rendering.messages, seconds + _AHEAD_SECONDS, key=itemgetter(0))
            if count > self._sent:
                batch = rendering.messages[self._sent : count]
                self._ports.send("schedule", [(self._origin + due, message) for due, message in batch])
                self._sent = count
            end = rendering.until_seconds if rendering.midi is None else rendering.seconds
            if seconds > end:
                return
            if (begun := max(self._bars_begun(), 1)) != announced:
                announced = begun
                self._announce("playing")
            next_bar = rendering.bars[begun]["seconds"] if begun < len(rendering.bars) else end
            await self._wait_for_more(min(next_bar - seconds, end - seconds, _STEP_SECONDS) + 0.002)

    def _bars_begun(self) -> int:
        return bisect_right(self.rendering.bars, self.seconds, key=itemgetter("seconds"))

    async def _wait_for_more(self, seconds: float | None) -> None:
        self.rendering.grown.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.rendering.grown.wait()
