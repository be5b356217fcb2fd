"""The server alone, in front of a real hub."""

import asyncio
import contextlib
import gzip
import logging
import re
import socket
from types import SimpleNamespace

import aiohttp
import pytest
import segno

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.config import Config
from jpd.core.hub import Hub
from jpd.service.commands import COMMANDS
from jpd.web import events, tablet
from jpd.web.assets import STATIC
from jpd.web.server import serve
from support.stage import free_port

TOKEN = "très-secret 0123456789"


@pytest.fixture
def hub():
    async def list_takes(request):
        hub.asked.append(request.limit)
        return {"takes": []}

    hub = Hub(COMMANDS)
    hub.asked = []
    hub.handle({"take/list": list_takes})
    hub.update_status(version="1")
    return hub


@contextlib.asynccontextmanager
async def visit(hub, token=None):
    port = free_port()
    jar = aiohttp.CookieJar(unsafe=True)
    async with (
        serve(hub, Config(http=f"127.0.0.1:{port}", token=token)),
        aiohttp.ClientSession(f"http://127.0.0.1:{port}", cookie_jar=jar) as client,
    ):
        yield client


async def refusal_to_start(hub, **options):
    with pytest.raises(JpdError) as raised:
        async with serve(hub, Config(**options)):
            pass
    return str(raised.value)


async def test_a_command_is_checked_and_answered_as_over_mqtt(hub):
    async with visit(hub) as client:
        for arguments in ({"limit": 3, "transaction": "a"}, {"limit": 0}, {"limt": 1}, []):
            response = await client.post("/request/take/list", json=arguments)
            assert await response.json() == await hub.request("take/list", arguments)
        assert (await (await client.post("/request/take/list")).json())["data"] == {"takes": []}
        assert "did you mean take/list" in (await (await client.post("/request/take/lst")).json())["error"]
        assert (await client.get("/request/take/list")).status == 405
    assert hub.asked == [3, 3, 50]


async def test_a_broken_or_outsize_request_is_refused_with_its_cause(hub, monkeypatch):
    monkeypatch.setattr(limits, "PAYLOAD_BYTES", 1 << 20)
    async with visit(hub) as client:
        broken = await client.post("/request/take/list", data=b"{limit")
        assert "not valid JSON" in (await broken.json())["error"]
        large = await client.post("/request/take/list", data=b"{}".ljust(1 << 20) + b" ")
        assert (large.status, (await large.json())["error"]) == (413, "the request is too large: the limit is 1 MB")
        packed = gzip.compress(b"{}".ljust(2 << 20))
        assert (
            await client.post("/request/take/list", data=packed, headers={"Content-Encoding": "gzip"})
        ).status == 413
        assert hub.asked == []
        assert (await client.post("/request/take/list", data=b"{}".ljust(1 << 19))).status == 200


async def test_a_page_hears_the_status_first_and_then_events(hub):
    async with visit(hub) as client, client.ws_connect("/events") as page:
        assert await page.receive_json() == {"topic": "status", "payload": {"version": "1"}}
        hub.emit("take", take="a", state="started")
        assert await page.receive_json() == {"topic": "event/take", "payload": {"take": "a", "state": "started"}}


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *[(host, 200) for host in ("localhost:8000", "LOCALHOST", "127.0.0.1:8000", "[::1]:8000")],
        *[(host, 403) for host in ("piano.example", "127.0.0.1.example", "localhost.example", "x@localhost", "[")],
    ],
)
async def test_without_a_token_only_names_of_this_computer_are_answered(hub, host, status):
    async with visit(hub) as client:
        assert (await client.get("/", headers={"Host": host})).status == status
        assert (await client.post("/request/take/list", headers={"Host": host})).status == status


@pytest.mark.parametrize("token", [None, TOKEN])
@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:1", "null"])
async def test_another_site_can_neither_command_nor_listen(hub, origin, token):
    async with visit(hub, token) as client:
        await client.post("/sign-in", data={"token": TOKEN})
        assert (await client.post("/request/take/list", headers={"Origin": origin})).status == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await client.ws_connect("/events", origin=origin)
    assert hub.asked == []


async def test_any_address_but_loopback_needs_a_token_that_is_not_short(hub):
    assert "needs a token" in await refusal_to_start(hub, http=f"0.0.0.0:{free_port()}")
    assert "needs a token" in await refusal_to_start(hub, http=f"[::]:{free_port()}")
    assert "shorter than 12" in await refusal_to_start(hub, http=f"0.0.0.0:{free_port()}", token="piano")


async def test_with_a_token_nothing_is_answered_before_signing_in(hub, caplog):
    caplog.set_level(logging.DEBUG)
    async with visit(hub, TOKEN) as client:
        for wrong in ("", TOKEN[:-1], TOKEN + "x"):
            assert (await client.post("/sign-in", data={"token": wrong})).status == 401
            assert (await client.get("/", params={"token": wrong})).status == 401
        assert (await client.post("/request/take/list")).status == 401
        with pytest.raises(aiohttp.WSServerHandshakeError, match="401"):
            await client.ws_connect("/events")
        assert hub.asked == []

        opened = await client.get("/", params={"token": TOKEN})
        assert (opened.status, opened.url.path_qs) == (200, "/")
        (cookie,) = opened.history[0].cookies.values()
        assert cookie["httponly"]
        assert "secret" not in cookie.value
        assert (await client.post("/request/take/list", headers={"Host": "piano.example:8765"})).status == 200
    assert "secret" not in caplog.text


async def test_a_port_in_use_says_what_to_do(hub):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert re.match(f"port {port} is in use.*--http", await refusal_to_start(hub, http=str(port)))


async def test_only_the_pages_own_files_are_served(hub):
    async with visit(hub) as client:
        for path in STATIC.rglob("*.js"):
            response = await client.get(f"/{path.relative_to(STATIC).as_posix()}")
            assert (response.content_type, await response.read()) == ("text/javascript", path.read_bytes())
            assert "default-src 'self'" in response.headers["Content-Security-Policy"]
        for url in ("/server.py", "/js/..%2f..%2fserver.py", "/js/"):
            assert (await client.get(url)).status == 404


async def test_a_page_that_stops_reading_holds_up_nothing_and_is_cut_off(hub, monkeypatch):
    monkeypatch.setattr(events, "STALLED_SECONDS", 0.5)
    monkeypatch.setattr(events, "MOST_PAGES", 2)
    async with visit(hub) as client, client.ws_connect("/events") as lively:
        await lively.receive_json()
        stalled = await client.ws_connect("/events")
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await client.ws_connect("/events")
        for number in range(600):  # 30 MB, far more than the sockets hold
            hub.emit("error", number=number, error="x" * 50_000)
            assert (await lively.receive_json())["payload"]["number"] == number
        assert (await client.post("/request/take/list")).status == 200
        async with asyncio.timeout(30):
            while True:  # until its place is free again
                with contextlib.suppress(aiohttp.WSServerHandshakeError):
                    await client.ws_connect("/events")
                    break
                await asyncio.sleep(0.05)
        assert len([message async for message in stalled]) < 600


async def test_for_a_tablet_jpd_makes_a_token_keeps_it_and_shows_it_to_this_computer_alone(hub, tmp_path, monkeypatch):
    def adapter(name, address):
        return SimpleNamespace(nice_name=name, ips=[SimpleNamespace(ip=address, is_IPv4=True)])

    adapters = [adapter("lo", "127.0.0.1"), adapter("docker0", "172.17.0.1"), adapter("wlan0", "192.168.1.20")]
    monkeypatch.setattr(tablet.ifaddr, "get_adapters", lambda: adapters)
    config, afar = Config(http=str(port := free_port()), tablet=True, data=tmp_path), {"Host": f"192.168.1.20:{port}"}
    jar = aiohttp.CookieJar(unsafe=True)
    async with serve(hub, config), aiohttp.ClientSession(f"http://127.0.0.1:{port}", cookie_jar=jar) as client:
        token, offer = (tmp_path / "token").read_text().strip(), await (await client.get("/tablet")).json()
        expected = segno.make_qr(f"http://192.168.1.20:{port}/?token={token}", error="l").matrix
        assert [bytearray(map(int, row)) for row in offer["code"]] == list(expected)
        for headers in (afar, {"X-Forwarded-For": "192.168.1.30"}):
            assert (await client.get("/tablet", headers=headers)).status == 401
        assert (await client.get("/", params={"token": token}, headers=afar)).status == 200
        assert (await (await client.get("/tablet", headers=afar)).json())["code"] is None
    assert (config.http_address[0], tablet.token_of(config)) == ("0.0.0.0", token)
    assert (tmp_path / "token").stat().st_mode & 0o777 == 0o600
