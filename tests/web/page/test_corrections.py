from playwright.sync_api import expect

from support.stage import eventually
from support.tunes import ODE_TO_JOY

from .hands import button, notes


def middle(page, view, press):
    box = page.locator(f"#{view} #n{press} .notehead").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def expect_to_begin_a_bar(page, view, press):
    expect(page.locator(f"#{view} .measure:has(#n{press}) .note").first).to_have_attribute("id", f"n{press}")


def test_a_tap_near_a_note_makes_it_beat_one_and_a_scroll_does_not(room, page):
    take = room.take()
    room.client.ask("take/transcribe", take=take, time="4/4", tempo=150, upbeat=0)
    page.goto("/#takes")
    expect(button(page, "Reset")).to_be_enabled()
    touch, (x, y) = page.context.new_cdp_session(page), middle(page, "takes", 2)
    for kind, points in (("Start", [{"x": x, "y": y}]), ("Move", [{"x": x, "y": y - 40}]), ("End", [])):
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    x, y = middle(page, "takes", 1)
    page.touchscreen.tap(x, y + 20)
    expect_to_begin_a_bar(page, "takes", 1)
    expect(page.locator("#takes .ring")).to_have_count(1)
    assert room.client.ask("take/get", take=take)["hints"]["beat_one"] == [1]

    button(page, "Undo").tap()
    expect_to_begin_a_bar(page, "takes", 4)
    expect(page.locator("#takes .ring")).to_have_count(0)
    button(page, "Reset").tap()
    expect(page.locator("#take-corrections")).to_contain_text("Tap a note to make it beat one")
    assert room.client.ask("take/get", take=take)["hints"] == {}


def test_another_reading_is_kept_with_a_tap_and_outlasts_a_change_of_upbeat(room, page):
    take = room.take()
    page.goto("/#takes")
    button(page, "Other ways to bar it").tap()
    cards = page.locator("#readings button")
    expect(cards.nth(3).locator(".note").first).to_be_visible()
    expect(cards.first).to_contain_text("Now showing")
    times = cards.locator("strong").all_text_contents()
    other = next(index for index, time in enumerate(times) if time != times[0])
    cards.nth(other).tap()
    expect(page.locator("#take-corrections")).to_contain_text(f"Reading {other + 1}")

    button(page, "Metre & key").tap()
    page.get_by_label("Upbeat").fill("0.5")
    page.get_by_label("Swing").select_option("Off")
    button(page, "Write again").tap()
    expect(page.locator("#take-corrections")).to_contain_text("upbeat of an eighth")
    assert room.client.ask("take/get", take=take)["hints"] == {"time": times[other], "upbeat": 0.5, "swing": "off"}


def test_the_take_that_is_being_played_is_corrected_at_once_and_stays_so(room, piano, page):
    page.goto("/")
    piano.play(ODE_TO_JOY[:10], 0.25)
    expect(notes(page, "now").nth(9)).to_be_visible()
    button(page, "Metre & key").tap()
    page.get_by_label("Metre").fill("5/4")
    page.get_by_role("dialog").get_by_label("Tempo").fill("120")
    page.get_by_label("Note values").select_option("Doubled")
    expect(page.get_by_role("dialog").get_by_label("Tempo")).to_have_value("240")
    button(page, "Write again").tap()
    eventually(lambda: room.client.status["hints"] == {"time": "5/4", "tempo": 240, "values": "double"})
    expect(page.locator("#now .meterSig use[*|href*='E085']").first).to_be_attached()  # SMuFL's figure 5

    page.touchscreen.tap(*middle(page, "now", 2))
    expect(page.locator("#now-corrections")).to_contain_text("1 note marked as beat one")
    expect_to_begin_a_bar(page, "now", 2)
    button(page, "End take").tap()
    take = room.client.wait("event/take", state="ended")["take"]
    assert room.client.ask("take/get", take=take)["hints"]["beat_one"] == [2]
    expect(page.locator("#now .tempo")).to_be_attached()  # which only the stored score has
    expect_to_begin_a_bar(page, "now", 2)
