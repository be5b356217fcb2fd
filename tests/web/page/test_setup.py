"""Choosing ports, and what an iPad needs. Safari's rules are played by stand-ins, written from WebKit's source."""

from playwright.sync_api import expect

from support.stage import eventually
from support.tunes import melody

from .hands import button

SAFARI = """
    window.locks = 0;
    let tapped = false, allowed = false;
    addEventListener("pointerup", () => { tapped = true; setTimeout(() => (tapped = false)); }, true);
    const request = async () => {
        if (!(allowed ||= tapped)) throw new DOMException("", "NotAllowedError");
        let held = ++window.locks;
        return { release: () => held && (held = 0, window.locks--) };
    };
    Object.defineProperty(navigator, "wakeLock", { value: { request } });
    navigator.audioSession = { type: "auto" };
"""


def test_a_keyboard_is_chosen_on_the_page(room, page):
    piano = room.stage.piano("Flügel")
    page.goto("/")
    page.get_by_text("No keyboard", exact=True).click()
    expect(page.locator("#tablet-advice")).to_contain_text("--tablet")
    try:
        page.locator("#port-in").select_option("Flügel keys:midi")
        expect(page.locator("#port-in-state")).to_have_text("Using Flügel keys:midi")
        button(page, "Close").click()
        piano.play([60])
        expect(page.locator("#now-title")).to_have_text("Writing it down")
    finally:
        room.client.ask("port/use", **{"in": "virtual"})
        piano.unplug()


def test_after_one_tap_an_ipad_stays_awake_for_the_music_and_sounds_in_silent_mode(room, browser):
    with browser.new_context(has_touch=True) as context:
        context.add_init_script(SAFARI)
        page = context.new_page()
        page.goto(room.url)
        expect(page.get_by_role("status")).to_have_text("No keyboard")
        page.locator("#brand").tap()
        eventually(lambda: page.evaluate("navigator.audioSession.type") == "playback")
        assert page.evaluate("locks") == 0
        room.client.ask("queue/add", musicxml=melody(), tempo=10)
        eventually(lambda: page.evaluate("locks") == 1, "a wake lock")
        room.client.ask("queue/clear")
        eventually(lambda: page.evaluate("locks") == 0, "its release")
