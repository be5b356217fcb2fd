import json
import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from support.tunes import ODE_TO_JOY, midi_file

from .hands import button, drop, notes, saved


def test_a_dropped_midi_file_becomes_a_take_to_read_download_and_delete(room, page):
    page.goto("/#takes")
    expect(page.get_by_role("heading", name="No takes yet")).to_be_visible()
    drop(page, "Ode à la joie.MID", midi_file())
    expect(page.get_by_role("heading", name="Ode à la joie")).to_be_visible()
    expect(notes(page, "takes").nth(len(ODE_TO_JOY) - 1)).to_be_visible()
    (folder,) = (room.data / "takes").iterdir()
    assert saved(page, "MusicXML") == ("Ode à la joie.musicxml", (folder / "score.musicxml").read_bytes())
    assert saved(page, "MIDI") == ("Ode à la joie.mid", (folder / "take.mid").read_bytes())

    button(page, "Delete").click()
    button(page, "Keep it").click()
    assert folder.exists()
    button(page, "Delete").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_role("heading", name="No takes yet")).to_be_visible()
    assert not folder.exists()


def test_a_file_that_is_no_take_is_refused_by_name(page):
    page.goto("/#takes")
    for name, content in (("broken.mid", b"MThd and no more"), ("empty.mid", b"")):
        with page.expect_file_chooser() as chooser:
            button(page, "Open a MIDI file").click()
        chooser.value.set_files({"name": name, "mimeType": "audio/midi", "buffer": content})
        expect(page.get_by_role("alert").filter(has_text=f"{name}: ")).to_be_visible()
    page.goto("/#takes/gone")
    expect(page.get_by_text("no take gone")).to_be_visible()


def test_the_metre_and_key_are_corrected_and_a_style_is_captured(room, page):
    take = room.take()
    page.goto("/#takes")
    button(page, "Metre & key").click()
    page.get_by_label("Metre").fill("waltz")
    page.get_by_label("Key", exact=True).fill("A♭ major")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("'waltz' is not a time signature")
    page.get_by_label("Metre").fill("3/4")
    page.keyboard.press("Enter")
    expect(page.locator("#takes .keySig").first.locator(".keyAccid")).to_have_count(4)
    assert room.client.ask("take/get", take=take)["hints"] == {"time": "3/4", "key": "A♭ major"}

    button(page, "Capture style").click()
    page.get_by_label("Name", exact=True).fill("Sunday & co")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Saved the style “Sunday & co”")).to_be_visible()
    assert (room.data / "styles" / "Sunday & co.json").exists()


def test_takes_are_browsed_by_day_however_many_there_are(room, page):
    noon = datetime.now().astimezone().replace(hour=12, minute=0, second=0, microsecond=0)
    for days in range(1, 61):
        started = noon - timedelta(days)
        folder = room.data / "takes" / f"{started.astimezone(UTC):%Y%m%d-%H%M%S}-000000"
        folder.mkdir()
        (folder / "take.mid").write_bytes(midi_file())
        details = {"started": started.isoformat(), "seconds": 6, "notes": 16, "title": f"{days} days ago"}
        (folder / "take.json").write_text(json.dumps(details))
    page.goto("/#takes")
    rows = page.locator("#take-list a")
    expect(rows).to_have_count(50)
    expect(page.locator("#take-list h3").first).to_have_text("Yesterday")
    button(page, "Older takes").click()
    expect(rows).to_have_count(60)
    expect(button(page, "Older takes")).to_be_hidden()
    page.get_by_label("Go back to a day").fill(f"{noon - timedelta(58):%Y-%m-%d}")
    expect(rows).to_contain_text(["58 days ago", "59 days ago", "60 days ago"])
    expect(rows).to_have_count(3)


def test_printing_gives_the_score_alone_on_a4(room, page):
    room.take("Ode")
    page.goto("/#takes")
    page.evaluate("() => { window.print = () => (window.printed = true) }")  # a headless browser has no dialog
    button(page, "Print").click()
    expect(page.locator("#printout .pages > svg")).to_have_attribute("viewBox", re.compile("^0 0 2100 "))
    assert page.evaluate("window.printed")
    page.emulate_media(media="print")
    expect(notes(page, "printout").first).to_be_visible()
    expect(page.get_by_role("navigation")).to_be_hidden()
    expect(page.get_by_role("main")).to_be_hidden()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1
