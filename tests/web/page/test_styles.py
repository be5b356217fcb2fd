from playwright.sync_api import expect

from .hands import button


def test_a_captured_style_is_told_compared_and_heard_at_one_press(room, page):
    name = "100% me & #1"
    page.goto(f"/#takes/{room.take()}")
    for again in (False, True):
        button(page, "Capture style").click()
        page.get_by_label("Name", exact=True).fill(name)
        if again:
            page.get_by_label("Add this take to that style").check()
        button(page, "Save").click()
        expect(page.locator("#name-dialog")).to_be_hidden()
    page.get_by_role("link", name="What jpd heard").click()
    expect(page.locator("#portrait-words h2")).to_have_text([name])
    expect(page.locator("#portrait-words")).to_contain_text("of 2 takes")

    page.get_by_label("Compare with").select_option("ParkJH")
    expect(page.locator("#portrait-words h2")).to_have_text([name, "ParkJH"])
    expect(page.get_by_role("img", name="ParkJH: upwards")).to_be_visible()
    button(page, "Who played the last take?").click()
    expect(page.locator("#portrait-verdict")).to_have_text(f"It is most like {name}.")

    button(page, "Hear it plain, then in this style").click()
    assert room.client.wait("event/playback", state="playing")["title"] == f"Study: plain, then {name}"
    room.client.ask("style/delete", name=name)
