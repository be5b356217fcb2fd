"""Finding takes, following a piece over time, duets, restyling and sound, as the page offers them."""

import io
import re
import shutil
import zipfile

import pytest
from playwright.sync_api import expect

from jointpianist.formats.output import musicxml_text
from support.playing import brought, perform
from support.practising import minuet, play, spoilt
from support.sounds import PHRASE, recording
from support.stage import eventually

from .hands import button, drop, notes, saved


@pytest.fixture
def _shelved(room):
    (path := room.data / "scores" / "minuet.musicxml").parent.mkdir(exist_ok=True)
    path.write_text(musicxml_text(minuet()), "utf-8")
    yield
    path.unlink()


def titles(page):
    return page.locator("#take-list strong")


def test_a_take_is_renamed_starred_found_cut_exported_and_brought_back(room, page):
    room.take("Another")
    room.take()
    page.goto("/#takes")
    expect(page.locator("#take-list .roll path").first).to_be_visible()
    button(page, "Rename").click()
    page.get_by_label("Title").fill("Pour Zoë")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Pour Zoë")).to_be_visible()
    button(page, "Star").click()
    expect(button(page, "Star")).to_have_attribute("aria-pressed", "true")
    button(page, "Only starred takes").click()
    expect(titles(page)).to_have_text(["Pour Zoë"])
    name, content = saved(page, "Export these")
    assert (name, zipfile.ZipFile(io.BytesIO(content)).namelist()) == (
        "Takes.zip",
        ["Pour Zoë.mid", "Pour Zoë.musicxml"],
    )
    button(page, "Only starred takes").click()

    button(page, "Keep bars").click()
    page.locator("#keep-dialog").get_by_label("From bar").fill("1")
    page.locator("#keep-dialog").get_by_label("To bar").fill("2")
    page.keyboard.press("Enter")
    expect(titles(page)).to_have_count(3)
    page.get_by_label("Search the takes").fill("ZOE")
    expect(titles(page)).to_have_text(["Pour Zoë, bars 1–2", "Pour Zoë"])

    button(page, "Delete").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(titles(page)).to_have_count(1)
    button(page, "Deleted takes").click()
    button(page, "Bring back Pour Zoë, bars 1–2").click()
    expect(titles(page)).to_have_count(2)


def test_playing_a_few_bars_finds_the_take_and_rings_the_place(room, page, piano):
    brought(room.client, play(minuet()), "The minuet")
    room.take("Another")
    page.goto("/#takes")
    button(page, "Search by playing").click()
    expect(page.get_by_text("Play a few bars")).to_be_visible()
    perform(piano, play(minuet(), range(9, 13), tempo=300, staff=1))
    expect(titles(page)).to_have_text(["The minuet"])
    expect(page.locator("#take-list a")).to_contain_text("at 0:12")
    expect(page.locator("#takes .ring").first).to_be_in_viewport()


@pytest.mark.usefixtures("_shelved")
def test_a_recognised_piece_is_offered_and_has_a_history(room, page, piano):
    brought(room.client, spoilt().notes)
    page.goto("/#takes")
    button(page, "Mistakes").click()
    expect(page.locator("#report")).to_contain_text("1 wrong")
    page.goto("/#takes")
    page.get_by_role("link", name="History").click()
    expect(page.locator("#history-plots circle")).to_have_count(2)
    expect(page.locator("#history-bars li")).to_contain_text(["bar 3", "bar 5", "bar 10"])

    page.goto("/#now")
    perform(piano, play(minuet(), range(1, 12), tempo=400))
    page.get_by_role("button", name="Practise from bar 11: Minuet").tap()
    expect(page.locator("#practice-title")).to_have_text("Minuet")
    assert eventually(lambda: room.client.status["practice"])["bar_index"] == 10


@pytest.mark.usefixtures("_shelved")
def test_a_duet_shows_jpds_hand_in_another_colour(room, page):
    page.goto("/#practice")
    page.locator("#practice-picker select").select_option(label="minuet.musicxml")
    page.get_by_label("Duet").select_option("left")
    page.get_by_label("Loop from bar").fill("3")
    page.locator("#duet-to").fill("6")
    button(page, "Start practice").click()
    expect(page.locator('#practice [data-verdict="own"]')).to_have_count(len(play(minuet(), staff=2)))
    expect(page.locator("#practice-detail")).to_contain_text("jpd plays the left hand. Bars 3 to 6")


def test_a_take_is_heard_before_and_after_restyling_and_kept(room, page):
    brought(room.client, play(minuet()), "Minuet")
    page.goto("/#takes")
    button(page, "Restyle").click()
    page.get_by_label("Towards").select_option(label="Its own style, played afresh")
    page.get_by_label("Strength").fill("80")
    for name, title in (("After", "Minuet, 80% afresh"), ("Before", "Minuet")):
        button(page, name).click()
        expect(page.locator("#transport-title")).to_have_text(title)
    button(page, "Keep as a take").click()
    expect(titles(page)).to_have_text(["Minuet, 80% afresh", "Minuet"])


def test_a_dropped_recording_becomes_a_take_that_is_downloaded_as_sound(room, page, tmp_path):
    sound = recording(tmp_path / "phrase.ogg").read_bytes()
    page.goto("/#takes")
    drop(page, "Cut short.ogg", sound)
    button(page, "Cancel").click()
    expect(page.locator("#hearing")).to_be_hidden()
    drop(page, "On the upright.ogg", sound)
    expect(page.locator("#hearing")).to_contain_text("On the upright")
    expect(notes(page, "takes").nth(len(PHRASE.notes) - 1)).to_be_visible()
    expect(titles(page)).to_have_text(["On the upright"])
    eventually(lambda: not any("jpd.takes.hearing_process" in child.cmdline() for child in room.daemon.children))
    assert not list((room.data / "uploads").iterdir())
    name, content = saved(page, "Sound")
    assert (name, len(content) > 30_000) == ("On the upright.mp3", True)


def test_the_microphone_makes_a_take(room, browser, tmp_path):
    microphone = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    microphone.append(f"--use-file-for-fake-audio-capture={recording(tmp_path / 'phrase.wav')}%noloop")
    with browser.browser_type.launch(executable_path=shutil.which("chromium"), args=microphone) as other:
        page = other.new_page()
        page.goto(f"{room.url}#takes")
        button(page, "Record with the microphone").click()
        expect(page.locator("#record-time")).to_have_text(re.compile("0:0[4-9]"))
        button(page, "Finish").click()
        expect(titles(page)).to_contain_text("Recording at")
    assert room.client.ask("take/get")["notes"] > len(PHRASE.notes) / 2
