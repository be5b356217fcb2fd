"""The table of commands, and the hub through which every request and event goes."""

import asyncio
import json
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointpianist.errors import JpdError
from jpd.core import limits
from jpd.core.commands import parse_arguments
from jpd.core.hub import Hub
from jpd.core.payloads import decode_request, refuse
from jpd.scores.commands import AScore
from jpd.service.commands import COMMANDS
from support.shared import CHECKOUT

VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(st.characters())
    | st.sampled_from(["all", "live", "..", "a/b", "aGk=", "\ud800", "20261221-080000-000000", 0, 1, 0.5, 120]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=4,
)


@st.composite
def requests(draw):
    command = draw(st.sampled_from(list(COMMANDS.values())))
    names = st.sampled_from([*command.arguments.model_fields, "other\n"])
    return command, draw(st.dictionaries(names, VALUES, max_size=3) | VALUES)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(requests())
def test_any_arguments_are_accepted_as_given_or_refused_in_one_line(request):
    command, arguments = request
    try:
        checked = parse_arguments(command, arguments)
    except JpdError as error:
        assert 0 < len(str(error)) < 400  # noqa: PT017
        assert len(str(error).splitlines()) == 1  # noqa: PT017
        return
    assert checked.model_fields_set == set(arguments)
    for name in set(arguments) & {"take", "item", "before", "tempo", "seed", "limit", "pedal"}:
        assert getattr(checked, name) == arguments[name]
    if command.name.startswith("style/") and command.name != "style/use" and "name" in arguments:
        assert Path("styles", f"{checked.name}.json").parent == Path("styles")


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=30) | VALUES.map(lambda value: json.dumps({"transaction": value}).encode()))
def test_whatever_is_decoded_can_be_sent_back_as_json(payload):
    try:
        echoed = decode_request(payload)
    except JpdError as error:
        echoed = refuse(payload, error)
    assert json.loads(json.dumps(echoed, allow_nan=False)) == echoed


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_request_is_read_however_it_was_saved(encoding):
    assert decode_request('{"name": "très doux"}\r\n'.encode(encoding)) == {"name": "très doux"}


@pytest.mark.parametrize(
    ("filling", "cause"),
    [
        (lambda: b'"' + b"A" * limits.PAYLOAD_BYTES + b'"', "32 MB"),
        (lambda: b"[" + b"{}," * 5_000_000 + b"{}]", "100,000 commas and brackets"),
        (lambda: b"[" * 40_000 + b"]" * 40_000, "nested too deeply"),
        (lambda: '"très"'.encode("cp1252"), "not UTF-8 text"),
        (lambda: b"1e999", "not a number"),
        (lambda: b"9" * 5_000, "not valid JSON"),
    ],
)
def test_an_outsize_request_is_refused_in_little_memory_and_its_sender_is_told(filling, cause):
    payload = b'{"data": ' + filling() + b', "transaction": "t-1"}'
    tracemalloc.start()
    try:
        with pytest.raises(JpdError, match=cause) as refusal:
            decode_request(payload)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()
    assert refuse(payload, refusal.value)["transaction"] == "t-1"


@pytest.mark.parametrize(
    ("command", "arguments", "error"),
    [
        ("take/delete", {}, "take/delete needs take"),
        ("take/find", {"limt": 5}, "unknown argument 'limt': take/find takes take, data, limit"),
        ("queue/add", {"take": "a", "score": "b"}, "give exactly one of musicxml, data, take and score"),
        ("queue/add", {"data": "no!"}, "data: is not valid base64"),
        ("queue/add", {"take": "a", "rubato": 2}, "rubato: Input should be less than or equal to 1"),
        ("style/capture", {"name": "a\u200bb"}, "name: a style's name cannot hold the invisible character U+200B"),
        ("style/capture", {"name": "NUL"}, "name: NUL cannot be the name of a file"),
    ],
)
async def test_a_wrong_argument_is_named(command, arguments, error):
    response = await Hub(COMMANDS).request(command, arguments | {"transaction": [7]})
    assert response == {"status": "error", "error": error, "transaction": [7]}


def test_a_name_is_the_same_however_its_accents_and_spaces_were_typed():
    assert parse_arguments(COMMANDS["style/delete"], {"name": " tre\u0300s\u00a0doux\n"}).name == "très doux"


def hub_whose_handlers(handler):
    hub = Hub(COMMANDS)
    hub.handle(dict.fromkeys(COMMANDS, handler))
    return hub


async def test_a_handler_that_breaks_still_gets_its_request_answered():
    async def broken(_):
        raise KeyError("bar")

    assert (await hub_whose_handlers(broken).request("play", {}))["error"] == "internal error (KeyError: 'bar')"


async def test_a_flood_is_refused_but_panic_never_is():
    hub = hub_whose_handlers(lambda _: asyncio.sleep(0))
    answered = 0
    while (response := await hub.request("play", {}))["status"] == "ok":
        answered += 1
        assert answered < 100 * limits.REQUEST_BURST
    assert answered >= limits.REQUEST_BURST
    assert "100 a second" in response["error"]
    assert (await hub.request("panic", {}))["status"] == "ok"


async def test_requests_wait_their_turn_up_to_a_limit_and_pause_does_not_wait():
    gate, order = asyncio.Event(), []

    async def handler(request):
        if name := getattr(request, "name", None):
            order.append(name)
            await gate.wait()

    hub, names = hub_whose_handlers(handler), [str(number) for number in range(limits.REQUESTS_WAITING)]
    waiting = [asyncio.create_task(hub.request("style/delete", {"name": name})) for name in names]
    await asyncio.sleep(0)
    assert "waiting for an answer" in (await hub.request("style/list", {}))["error"]
    assert ((await hub.request("pause", {}))["status"], order) == ("ok", ["0"])
    gate.set()
    await asyncio.gather(*waiting)
    assert order == names


async def test_a_slow_listener_gets_the_present_status_and_the_latest_events():
    hub = Hub(COMMANDS)
    with hub.subscribe(size=2) as stream:
        for number in range(1000):
            hub.update_status(queue_length=number)
            hub.emit("take", notes=number)
        heard = [await anext(stream) for _ in range(3)]
    assert heard == [("status", {"queue_length": 999}), *(("event/take", {"notes": n}) for n in (998, 999))]


def test_the_manual_lists_the_table_as_it_is():
    def arguments(command):
        fields = command.arguments.model_fields
        sources = ("musicxml", "data", "take", "score", "title") if "musicxml" in fields else ()
        names = [f"**`{n}`**" if field.is_required() else f"`{n}`" for n, field in fields.items() if n not in sources]
        score = "**a score**" if issubclass(command.arguments, AScore) else "a score"
        return ", ".join([score] * bool(sources) + names)

    rows = [f"| `{c.name}` | {c.summary} | {arguments(c)} | {c.returns} |" for c in COMMANDS.values()]
    table = "\n".join(rows).replace("|  |", "| |").replace("|  |", "| |")
    assert table in (CHECKOUT / "docs" / "mqtt.md").read_text("utf-8"), f"docs/mqtt.md should have:\n{table}"
