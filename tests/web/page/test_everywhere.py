"""What holds in every view."""

import asyncio
import contextlib
import html
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from jpd.core.config import Config
from jpd.core.hub import Hub
from jpd.service.commands import COMMANDS
from jpd.web.server import serve
from support.stage import eventually, free_port, is_listening
from support.tunes import melody

from .hands import button, notes

MARKUP = '<b onclick="go()">Tom & "Jerry"</b></text><script>go()</script> style="x"'
TOO_WIDE = """() => [...document.querySelectorAll("body *:not(option, optgroup)")]
    .filter((element) => element.getBoundingClientRect().right > innerWidth + 1)
    .map((element) => element.outerHTML.slice(0, 80))"""
SANITISE = """async (text) => {
    const page = (await import("/js/parts/engraving.js")).parsePage(text);
    document.documentElement.append(page);
    return [...page.querySelectorAll("*")].map((element) => [element.localName, ...element.getAttributeNames()]);
}"""


def test_titles_stay_text_in_the_lists_and_in_the_score(room, page):
    room.take(MARKUP)
    room.client.ask("pause")
    room.client.ask("queue/add", musicxml=melody(title=html.escape(MARKUP)).replace('id="n0"', 'id="transport"'))
    page.goto("/#takes")
    expect(page.locator("#take-list strong")).to_have_text(MARKUP)
    expect(page.locator("#take-title")).to_have_text(MARKUP)
    page.goto("/#play")
    for place in ("#play .pgHead", "#play-title", "#queue li", "#transport-title", "#play-picker"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    expect(page.locator("b, body script")).to_have_count(0)
    room.client.ask("queue/clear")
    expect(button(page, "Skip")).to_be_hidden()  # the note with the transport's id was not taken for it


def test_a_drawing_keeps_only_shapes_and_text_even_without_the_policy(room, browser):
    drawing = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1" onload="window.ran = true">
        <script>window.ran = true</script><foreignObject/><image href="/x"/>
        <use href="#head"/><use href="/icon.svg#x" onload="window.ran = true"/><text x="1" style="fill: red"/></svg>"""
    with browser.new_context(bypass_csp=True) as context:
        page = context.new_page()
        page.goto(f"{room.url}icon.svg")
        assert page.evaluate(SANITISE, drawing) == [["use", "href"], ["use"], ["text", "x"]]
        assert page.evaluate("window.ran") is None


@pytest.mark.parametrize("size", [(320, 568), (820, 1180)])
def test_every_view_fits_the_screen_and_is_reached_by_touch(room, page, size):
    take = room.take("Variations on a theme whose title goes on for very much longer than any screen is wide")
    room.client.ask("pause")
    room.client.ask("queue/add", take=take)
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.goto("/")
    for view in ("Now", "Takes", "Play", "Practice", "Styles", "Progress"):
        page.get_by_role("navigation").get_by_role("link", name=view).tap()
        if view == "Takes":
            page.locator("#take-list a").tap()
        if view == "Styles":
            expect(page.locator("#portrait-traits i").first).to_be_visible()
        elif view == "Progress":
            expect(page.locator("#calendar svg")).to_be_visible()
        elif view != "Practice":
            expect(notes(page, view.lower()).first).to_be_in_viewport()
        expect(page).to_have_title(f"{view} · jpd")
        assert page.evaluate(TOO_WIDE) == []


def test_keys_change_the_view_the_size_and_the_playback(room, page):
    room.client.ask("queue/add", musicxml=melody(), tempo=10)
    page.goto("/")
    expect(button(page, "Pause")).to_be_visible()
    page.keyboard.press("3")
    head = page.locator("#play .notehead").first
    before = head.bounding_box()["width"]
    page.keyboard.press("+")
    eventually(lambda: (head.bounding_box() or {"width": 0})["width"] > 1.05 * before, "larger notes")
    page.keyboard.press("Space")
    room.client.wait("event/playback", state="paused")


def test_the_page_says_when_the_daemon_is_gone_and_comes_back_with_it(room, page):
    room.take("Before")
    page.goto("/#takes")
    expect(notes(page, "takes").first).to_be_visible()
    assert room.daemon.stop() == 0
    expect(page.get_by_role("alert")).to_contain_text("out of reach")
    room.start()
    expect(page.locator("#offline")).to_be_hidden()
    room.take("After")
    expect(page.locator("#take-list strong")).to_have_text(["After", "Before"])


@contextlib.contextmanager
def guarded(status, port, token):
    """The server alone, in a thread: playwright has this one's event loop."""

    async def run():
        hub = Hub(COMMANDS)
        hub.update_status(**status)
        async with serve(hub, Config(http=str(port), token=token)):
            await asyncio.wrap_future(pool.submit(eventually, lambda: over))

    over = False
    with ThreadPoolExecutor(2) as pool:
        server = pool.submit(asyncio.run, run())
        try:
            eventually(lambda: is_listening(port), "the server")
            yield
        finally:
            over = True
            server.result()


def test_the_token_is_asked_for_once_and_again_when_it_changes(room, page):
    port = free_port()
    with guarded(room.client.status, port, "the first token"):
        page.goto(f"http://127.0.0.1:{port}/")
        for token, answer in (("a guess", "That is not the token."), ("the first token", "No keyboard")):
            page.get_by_label("Token").fill(token)
            button(page, "Sign in").click()
            expect(page.get_by_text(answer, exact=True)).to_be_visible()
        page.reload()
        expect(page.get_by_role("status")).to_have_text("No keyboard")
    with guarded(room.client.status, port, "the second token"):
        expect(page.get_by_label("Token")).to_be_visible()
