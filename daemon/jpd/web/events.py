"""Status and events to each open page, over a WebSocket."""

import asyncio
import contextlib

from aiohttp import web

from jpd.core.hub import Hub, Subscription
from jpd.web.access import refusal

MOST_PAGES = 64
STALLED_SECONDS = 10.0
_PULSE_SECONDS = 5  # a script cannot see pings, and the page takes silence for a lost connection


class EventStreams:
    """The hub never waits for a page. One that stops reading is cut off, and catches up when it connects again."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._connections: set[asyncio.Transport] = set()

    async def stream(self, request: web.Request) -> web.StreamResponse:
        if len(self._connections) >= MOST_PAGES or not (connection := request.transport):
            return refusal(503, f"too many pages are open: the limit is {MOST_PAGES}")
        socket = web.WebSocketResponse(heartbeat=30, compress=False, max_msg_size=1024)
        await socket.prepare(request)
        self._connections.add(connection)
        with self._hub.subscribe(page=True) as subscription:
            sending = asyncio.create_task(_send(subscription, socket, connection))
            try:
                async for _ in socket:  # the page says nothing, but reading is what notices that it has gone
                    pass
            finally:
                sending.cancel()
                self._connections.discard(connection)
        return socket

    async def close(self, _: web.Application) -> None:
        for connection in self._connections:
            connection.abort()  # a polite close would wait for the slowest page


async def _send(subscription: Subscription, socket: web.WebSocketResponse, connection: asyncio.Transport) -> None:
    with contextlib.suppress(TimeoutError, ConnectionError):
        while True:
            try:
                async with asyncio.timeout(_PULSE_SECONDS):
                    topic, payload = await anext(subscription)
            except TimeoutError:
                topic, payload = "pulse", {}
            async with asyncio.timeout(STALLED_SECONDS):
                await socket.send_json({"topic": topic, "payload": payload})
    connection.abort()
