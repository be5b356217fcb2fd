import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from support.stage import eventually
from support.tunes import ODE_TO_JOY, melody
from support.written import harmony, musicxml, note, words

from .hands import button, drop, highlighted_bar, saved

# Keeps the time of every sound that the page makes, and by how many semitones its tone is shifted.
EAVESDROP = """() => {
    [window.starts, window.sounds] = [[], []];
    const start = AudioBufferSourceNode.prototype.start;
    AudioBufferSourceNode.prototype.start = function (when) {
        starts.push([when, Math.round(12 * Math.log2(this.playbackRate.value))]);
        sounds.push(this.buffer);
        start.call(this, when);
    };
}"""


def test_a_dropped_score_is_played_with_its_bar_highlighted_above_the_curves(room, piano, page):
    page.goto("/#play")
    page.evaluate(EAVESDROP)
    drop(page, "ode.xml", melody())
    page.get_by_role("spinbutton", name="Tempo").fill("200")
    button(page, "Play").click()
    room.client.wait("event/playback", state="playing", bar=2)
    room.client.ask("pause")
    paused = room.client.wait("event/playback", state="paused")
    eventually(lambda: highlighted_bar(page, "play") == f"bar-{paused['bar_index']}", "the highlight")
    expect(page.locator("#play .curve")).to_contain_text(["Tempo", "Dynamics"])
    assert not page.evaluate("starts")  # the instrument does the sounding

    page.reload()
    eventually(lambda: highlighted_bar(page, "play") == f"bar-{paused['bar_index']}", "the highlight, after loading")
    button(page, "Resume").click()
    done = room.client.wait("event/playback", state="done")
    assert piano.presses == ODE_TO_JOY
    assert saved(page, "MIDI") == ("Ode to Joy.mid", (room.data / done["file"]).read_bytes())


def test_the_blend_and_the_sliders_reach_the_queue(room, page):
    first, second = [style["name"] for style in room.client.ask("style/list")["styles"] if style["preset"]][:2]
    room.client.ask("pause")
    page.goto("/#play")
    page.locator("#style").select_option(first)
    page.get_by_label("Blend with").select_option(second)
    page.locator("#blend").fill("30")
    page.get_by_label("Pedal").press("Home")
    page.get_by_label("Rubato").press("ArrowRight")
    page.get_by_label("Repeats").select_option("none")
    button(page, "Add to queue").click()
    expect(page.locator("#queue li")).to_contain_text(["Für Elise"])
    (item,) = json.loads((room.data / "queue" / "queue.json").read_text())["items"]
    assert (item["style"], item["repeats"]) == (f"{first}:0.7,{second}:0.3", "none")
    assert {name: amount for name, amount in item["steering"].items() if amount} == {"rubato": 0.1, "pedal": -1}

    button(page, "Save blend").click()
    page.get_by_label("Name", exact=True).fill("both")
    page.keyboard.press("Enter")
    expect(page.locator("#style")).to_have_value("both")
    button(page, "Make default").click()
    eventually(lambda: room.client.status["style"] == "both", "the default style")
    button(page, "Delete style").click()
    button(page, "Delete").click()
    eventually(lambda: "both" not in room.client.status["styles"], "the style to go")


def test_the_queue_is_managed_and_a_bad_score_is_explained(room, page):
    room.client.ask("pause")
    for title in ("One", "Two", "Three", "Four"):
        room.client.ask("queue/add", musicxml=melody(title=title))
    page.goto("/#play")
    button(page, "Remove Two").click()
    button(page, "Skip").click()
    expect(page.locator("#queue li")).to_have_text(["ThreeWaiting", "FourWaiting"])
    expect(page.locator("#play-title")).to_have_text("Three")
    drop(page, "shopping.xml", "<list>milk</list>")
    button(page, "Add to queue").click()
    expect(page.get_by_role("alert").filter(has_text="shopping.xml: not a MusicXML score")).to_be_visible()
    button(page, "Clear the queue").click()
    expect(page.get_by_text("Nothing is waiting.")).to_be_visible()
    expect(page.get_by_role("heading", name="Hear any score")).to_be_visible()
    assert room.client.ask("queue/list")["items"] == []


def test_with_no_instrument_the_browser_sounds_a_take_on_the_sampled_piano(room, page):
    room.take(pitches=[69, 76, *[60] * 100], seconds=0.5)
    page.goto("/#takes")
    page.evaluate(EAVESDROP)
    page.evaluate("() => { performance.now = () => 0 }")  # however loaded the machine, the page is not late
    button(page, "Listen").click()
    eventually(lambda: page.evaluate("sounds.length") > 1, "a second of sound")
    first, second = np.abs(
        np.fft.rfft(page.evaluate("sounds.slice(0, 2).map((sound) => [...sound.getChannelData(0)])"))
    )
    assert (2 * first.argmax(), 2 * (second - first).argmax()) == pytest.approx((440, 659), rel=0.01)


def test_with_no_soundfont_the_browser_sounds_a_take_from_its_first_note(room, page):
    page.route("**/page/piano", lambda route: route.fulfill(json={"status": "error", "error": "there is no SoundFont"}))
    room.take(pitches=[61, 59, 59, *[60] * 100], seconds=0.6)
    page.goto("/#takes")
    page.evaluate(EAVESDROP)
    page.evaluate("() => { performance.now = () => 0 }")  # however loaded the machine, the page is not late
    button(page, "Listen").click()
    starts = eventually(lambda: len(starts := page.evaluate("starts")) >= 3 and starts[:3], "three notes")
    assert [(round(when - starts[0][0], 2), shift) for when, shift in starts] == [(0, 1), (0.6, -1), (1.2, -1)]
    page.unroute("**/page/piano")


def test_a_lead_sheet_is_accompanied_beside_its_warnings_and_its_tempo_map(room, piano, page):
    tune = musicxml([words("♩ = 480") + harmony("C") + note("E5"), words("&lt;i&gt;Tempo di &lt;Bolero") + note("G5")])
    warning = "bar 2: did not understand 'Tempo di <Bolero'"
    assert room.client.ask("queue/add", musicxml=tune, chords=False)["warnings"] == [warning]
    room.client.wait("event/playback", state="done")
    assert piano.presses == [76, 79]
    page.goto("/#play")
    drop(page, "tune.xml", tune)
    button(page, "Play").click()
    expect(page.locator("#play-warnings")).to_have_text(warning.replace("bar", "Bar"))
    expect(page.locator("#play .tempo .marked")).to_have_attribute("points", re.compile(r"(\S+ ){3}\S+"))
    eventually(lambda: len(piano.presses) > 4, "the accompaniment")
