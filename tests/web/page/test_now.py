import re

from playwright.sync_api import expect

from support.stage import eventually
from support.tunes import ODE_TO_JOY

from .hands import button, notes


def test_the_page_says_when_the_keyboard_comes_and_goes(room, page):
    page.goto("/")
    expect(page.get_by_role("status")).to_have_text("No keyboard")
    expect(page.get_by_text("connect it to the port jpd-in:in")).to_be_visible()
    piano = room.stage.piano()
    expect(page.get_by_role("status")).to_have_text("Keyboard connected")
    expect(page.get_by_role("heading", name="Play something")).to_be_visible()
    piano.unplug()
    expect(page.get_by_role("status")).to_have_text("No keyboard")


def test_the_score_and_the_style_appear_while_playing(room, piano, page):
    page.goto("/")
    piano.play(ODE_TO_JOY[:4], 0.25, velocity=100)
    expect(notes(page, "now").nth(3)).to_be_visible()
    piano.send([0x90, ODE_TO_JOY[4], 100])
    expect(page.locator("#now-keys .down")).to_have_attribute("data-pitch", str(ODE_TO_JOY[4]))
    piano.send([0x80, ODE_TO_JOY[4], 0])
    expect(page.locator("#now-keys .down")).to_have_count(0)
    piano.play(ODE_TO_JOY[5:8], 0.25, velocity=100)
    expect(page.locator("#now-detail")).to_contain_text("8 notes")
    expect(page.locator("#meter-loudness")).to_have_text("ff")
    expect(page.locator("#meter-tempo")).to_have_text(re.compile(r"^\d+$"))
    assert room.client.status["playing"]

    button(page, "End take").click()
    take = room.client.wait("event/take", state="ended")["take"]
    expect(page.get_by_role("link", name="Open")).to_have_attribute("href", f"#takes/{take}")
    expect(notes(page, "now").nth(7)).to_be_visible()
    button(page, "Listen").click()
    eventually(lambda: piano.presses == ODE_TO_JOY[:8], "the take to be played back")
