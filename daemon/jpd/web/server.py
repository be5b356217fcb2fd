"""The page's routes. Commands go to the hub, exactly as those from MQTT do."""

import asyncio
import contextlib
import errno
import logging
import sys
from collections.abc import AsyncIterator

from aiohttp import web

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.config import Config
from jpd.core.folder import DataFolder
from jpd.core.hub import Hub
from jpd.core.payloads import decode_request
from jpd.core.sockets import check_free, is_loopback
from jpd.web.access import Gate, add_safety_headers, is_local, refusal
from jpd.web.assets import asset_routes
from jpd.web.events import EventStreams
from jpd.web.tablet import page_address, qr_code, token_of
from jpd.web.transfers import Transfers

log = logging.getLogger(__name__)

_UPLOAD_SECONDS = 120
_SMALL_REQUEST_BYTES = 1000  # never turned away for lack of room: it may be `stop`
_SHUTDOWN_SECONDS = 0.2


@contextlib.asynccontextmanager
async def serve(hub: Hub, config: Config) -> AsyncIterator[None]:
    """Serve the page at `config.http` until the block ends."""
    assert config.http_address
    host, port = config.http_address
    token, streams = token_of(config), EventStreams(hub)
    gate = Gate(host, token, open_here=not config.token)

    async def invite(request: web.Request) -> web.Response:
        """No command, which would show the token to whoever can use the broker."""
        address = None if is_loopback(host) else page_address(host, runner.addresses[0][1])
        shown = address and token and is_local(request)
        rows = ["".join(map(str, row)) for row in qr_code(address or "", token or "").matrix] if shown else None
        return web.json_response({"open": not is_loopback(host), "address": address, "code": rows})

    app = web.Application(middlewares=[gate.check], client_max_size=_SMALL_REQUEST_BYTES * 10)
    app.add_routes([*asset_routes(), *Transfers(hub, DataFolder(config.data)).routes()])
    app.router.add_post("/sign-in", gate.sign_in)
    app.router.add_post("/request/{command:.+}", _Requests(hub).answer)
    app.router.add_get("/tablet", invite)
    app.router.add_get("/events", streams.stream)
    app.on_response_prepare.append(add_safety_headers)
    app.on_shutdown.append(streams.close)
    # aiohttp's own log quotes what it cannot parse, which may be a line with the token in it.
    quiet = logging.Logger(__name__, logging.CRITICAL)
    runner = web.AppRunner(app, access_log=None, logger=quiet, shutdown_timeout=_SHUTDOWN_SECONDS)
    await runner.setup()
    try:
        try:
            check_free(port)
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise JpdError(cannot_listen(host, port, error)) from None
        _announce(host, runner.addresses[0][1], token if config.tablet else None)
        yield
    finally:
        await runner.cleanup()


def _announce(host: str, port: int, tablets_token: str | None) -> None:
    log.info("the page is at %s", page_address("127.0.0.1" if host in ("0.0.0.0", "::") else host, port))
    if not tablets_token:
        return
    if not (address := page_address(host, port)):
        log.warning("this computer is on no network yet, so no tablet can reach the page")
    elif sys.stderr.isatty():  # a log must not hold the token
        log.info("point the tablet's camera at this, to open %s", address)
        qr_code(address, tablets_token).terminal(sys.stderr, compact=True)
    else:
        log.info("a tablet can open %s; `jpd doctor` shows the QR code that lets it in", address)


def cannot_listen(host: str, port: int, error: OSError) -> str:
    advice = "choose another with --http HOST:PORT, or do without the page with --http off"
    if error.errno == errno.EADDRINUSE:
        return f"port {port} is in use, perhaps by another jpd: {advice}"
    if error.errno == errno.EACCES:
        return f"port {port} is not open to this user: {advice}"
    return f"{host} is not an address of this computer: {advice}"


class _Requests:
    """Each command is a request of its own, so that a large score delays neither the events nor `stop`."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._bytes_waiting = 0

    async def answer(self, request: web.Request) -> web.Response:
        if (size := request.content_length if request.body_exists else 0) is None:
            return refusal(411, "a request must state its length")
        if size > limits.PAYLOAD_BYTES:
            return refusal(413, f"the request is too large: the limit is {limits.PAYLOAD_BYTES >> 20} MB")
        if size > _SMALL_REQUEST_BYTES and self._bytes_waiting > limits.BYTES_WAITING:
            return refusal(429, f"too many requests: over {limits.BYTES_WAITING >> 20} MB are waiting for an answer")
        self._bytes_waiting += size
        try:
            async with asyncio.timeout(_UPLOAD_SECONDS):
                # The limit is the stated length, which a compressed body would otherwise outgrow.
                payload = await request.clone(client_max_size=size + 1).read()
            return web.json_response(await self._hub.request(request.match_info["command"], decode_request(payload)))
        except JpdError as error:
            return refusal(400, str(error))
        except TimeoutError:
            return refusal(408, f"the request did not arrive within {_UPLOAD_SECONDS} s")
        finally:
            self._bytes_waiting -= size
