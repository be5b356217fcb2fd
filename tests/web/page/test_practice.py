import random

from playwright.sync_api import expect

from support.stage import eventually
from support.tunes import ODE_TO_JOY, melody

from .hands import button, drop, highlighted_bar, notes


def start(page, score):
    page.goto("/#practice")
    drop(page, "piece.musicxml", score)
    button(page, "Start practice").click()
    expect(notes(page, "practice").first).to_be_visible()


def test_a_wrong_note_is_coloured_at_once_and_its_bar_is_in_the_report(piano, page):
    start(page, melody())
    piano.play([*ODE_TO_JOY[:6], 63, *ODE_TO_JOY[7:]], 0.2)
    for _ in ("as it happens", "on a page that opens later"):
        expect(page.locator("#practice #n15")).to_have_attribute("data-verdict", "correct")
        expect(page.locator("#practice .pages [data-verdict=wrong]")).to_have_id("n6")
        expect(page.locator("#practice #n6 use")).to_have_css("fill", "rgb(213, 94, 0)")
        expect(page.locator("#practice-detail")).to_have_text("Bar 4")
        page.reload()

    button(page, "Finish").click()
    expect(page.locator("#report")).to_contain_text("1 wrong")
    expect(page.locator("#practice #n6 use")).to_have_css("fill", "rgb(213, 94, 0)")
    page.get_by_role("button", name="Bar 2").click()
    eventually(lambda: highlighted_bar(page, "practice") == "bar-1", "the bar that needs work")
    page.get_by_role("link", name="Takes", exact=True).click()
    page.get_by_role("link", name="Report").click()
    expect(page.locator("#report")).to_contain_text("93%")


def test_the_page_turns_to_wherever_the_pianist_is(piano, page):
    pitches = random.Random(1).choices([60, 62, 64, 65, 67, 69, 71, 72], k=400)
    page.set_viewport_size({"width": 390, "height": 700})
    page.emulate_media(reduced_motion="no-preference")
    start(page, melody(pitches))
    expect(page.locator("#practice #bar-82")).not_to_be_in_viewport()
    piano.play(pitches[316:332], 0.15)
    eventually(lambda: highlighted_bar(page, "practice") == "bar-82", "the page to turn")
    expect(page.locator("#practice #bar-84")).to_be_in_viewport()
