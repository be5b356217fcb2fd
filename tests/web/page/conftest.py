import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support.stage import JACK_ENVIRONMENT, PATIENCE_SECONDS, Jack, Stage, eventually, free_port
from support.tunes import ODE_TO_JOY, encoded, midi_file

TABLET = {"width": 1180, "height": 820}


class Room:
    """The daemon, with a client on its broker that sees what the page has done."""

    def __init__(self, stage):
        self.stage, self.data, self.port = stage, stage.data, free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.broker = stage.broker()
        self.client = stage.client(self.broker)
        self.start()

    def start(self):
        options = ["--http", self.port, "--silence", 600, "--gesture", "off"]
        self.daemon = self.stage.daemon(self.broker, self.client, *options)

    def take(self, title=None, pitches=ODE_TO_JOY, seconds=0.4):
        return self.client.ask("take/import", data=encoded(midi_file(pitches, seconds)), title=title)["take"]

    def tidy(self):
        for command in ("queue/clear", "play", "practice/stop", "take/end", "style/use"):
            self.client.request(command)
        for take in self.client.ask("take/list", limit=1000)["takes"]:
            self.client.ask("take/delete", take=take["take"])
        self.client.mark()


@pytest.fixture(scope="package")
def _room(tmp_path_factory):
    jack = Jack()
    with pytest.MonkeyPatch.context() as patch, Stage(tmp_path_factory.mktemp("room")) as stage:
        for name, value in (JACK_ENVIRONMENT | {"JACK_DEFAULT_SERVER": "jpd-test-page"}).items():
            patch.setenv(name, value)
        stage.callback(jack.stop)
        jack.start()
        yield Room(stage)


@pytest.fixture
def room(_room):
    yield _room
    _room.tidy()


@pytest.fixture
def piano(room):
    piano = room.stage.piano()
    eventually(lambda: all(port["peers"] for port in room.client.status["ports"].values()), "the piano")
    yield piano
    piano.unplug()
    eventually(lambda: not any(port["peers"] for port in room.client.status["ports"].values()), "the piano to go")


@pytest.fixture(scope="package")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "chromium is not installed: `make test` installs it"
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture(scope="package")
def _tab(_room, browser):
    """One for all tests, since a new one costs more than most tests do. With it comes a list of its faults."""

    def check_host(request):
        if not request.url.startswith(("http://127.0.0.1:", "blob:", "data:")):
            faults.append(request.url)

    faults = []
    page = browser.new_page(base_url=_room.url, has_touch=True, locale="en-GB")
    page.set_default_timeout(PATIENCE_SECONDS * 1000)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", check_host)
    return page, faults


@pytest.fixture
def page(room, _tab):
    """A tablet. The test fails if a script does, if the page breaches its own policy, or if it asks another host."""
    page, faults = _tab
    faults.clear()
    page.set_viewport_size(TABLET)
    page.emulate_media(media="null", reduced_motion="reduce")
    yield page
    page.goto("/icon.svg")  # leaves the page, but not its origin
    page.evaluate("localStorage.clear()")
    assert not faults
