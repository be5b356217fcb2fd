"""The demo's four steps. It knows the daemon only as any MQTT client does."""

import base64
import shlex
import shutil
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rich.text import Text

from jointpianist.errors import JpdError
from jointpianist.formats.atomic import write_atomically
from jointpianist.formats.files import performance_bytes, read_performance, read_score
from jointpianist.music.performance import Performance
from jointpianist.sound.writing import check_writable
from jpd import demo
from jpd.cli.arguments import check_output
from jpd.cli.client import Daemon, connect
from jpd.cli.demo.pictures import falling_notes, grand_staff
from jpd.cli.demo.screen import Screen
from jpd.cli.demo.stage import Stage, staged
from jpd.cli.wording import clock, count, describe_score, describe_style
from jpd.cli.work import load_model, naming, read_playing, write_playing
from jpd.core.commands import Json
from jpd.core.config import Config

SHOWN_SECONDS = 30.0
PATIENCE_SECONDS = 300.0  # a small computer is slow to load the model
STYLE_NAME = "demo"
RESULTS = {
    "take.mid": "the take, as it was recorded",
    "take.musicxml": "its score, for MuseScore or any editor",
    "take.svg": "the first page, for a browser",
    "style.json": "its style",
    "performance.mid": "the second score, performed in that style",
}
SOUNDS = {"plain.wav": "the second score as most pianists would play it", "styled.wav": "and in that style"}


class Tour:
    _stage: Stage
    _daemon: Daemon

    def __init__(self, take: Path, score: Path, output: Path) -> None:
        """Reads both files, so that a bad one is refused before anything starts."""
        self._take_path, self._score_path, self._output = take, score, output
        with naming(take):
            self._take = read_playing(take)
        with naming(score):
            self._title = " ".join(read_score(score).title.split()) or score.stem
        output.mkdir(parents=True, exist_ok=True)
        for name in RESULTS | SOUNDS:
            check_output(output / name, [Path(name).suffix], [take, score])
        self._shown = opening(self._take, SHOWN_SECONDS)
        self._screen = Screen()
        self._transcript: list[Json] = []
        self._latest: dict[str, Json] = {}  # by topic
        self._heard_at: dict[str, float] = {}

    async def run(self, users: Config) -> None:
        self._screen.step("Starting the daemon, with files for its ports and a broker of its own")
        with staged(self._shown, users) as self._stage:
            await self._stage.until("start its broker", self._stage.broker_is_up, PATIENCE_SECONDS)
            try:
                async with connect(self._stage.config, self._hear) as self._daemon:
                    await self._stage.until("come online", lambda: self._daemon.online, PATIENCE_SECONDS)
                    self._screen.say(
                        "To see and hear it in a browser: ", (f"http://{self._stage.config.http}/", "cyan")
                    )
                    take = await self._write_down()
                    await self._capture(take)
                    await self._perform()
            except JpdError:
                self._stage.check()  # if the daemon has ended, its own words say more
                raise
        self._farewell(self._sound(users))

    def _hear(self, topic: str, payload: Json) -> None:
        self._latest[topic], self._heard_at[topic] = payload, time.monotonic()
        if topic == "event/transcript":
            self._transcript[payload["from"] :] = payload["notes"]

    def _event(self, kind: str) -> Json:
        if failure := self._latest.get("event/error"):
            raise JpdError(failure["error"])
        return self._latest.get(f"event/{kind}", {})

    async def _ask(self, command: str, **arguments: Any) -> Json:
        response = await self._daemon.request(command, arguments, PATIENCE_SECONDS)
        if response["status"] != "ok":
            raise JpdError(f"{command}: {response['error']}")
        return response["data"]

    async def _write_down(self) -> str:
        ours = self._take_path == demo.TAKE
        name = "Petzold's Minuet in G" if ours else self._take_path.name
        self._screen.step(f"Playing {name} into it. There is no click: jpd finds the beat")
        if ours:
            self._screen.say(("Nobody played this take: jpd's model performed it from the score beforehand.", "dim"))
        await self._stage.until("hear the take", lambda: self._event("transcript"), PATIENCE_SECONDS)
        started = self._heard_at.get("event/take", time.monotonic())
        with self._screen.moving() as draw:

            def played_out() -> bool:
                seconds, played = time.monotonic() - started, self._event("transcript")["played"]
                style = self._event("style").get("descriptors", {})
                live = describe_style({name: style[name] for name in ("tempo", "loudness", "legato") if name in style})
                draw(f"{clock(seconds)}  {count(played, 'note')}  {live}", partial(grand_staff, self._transcript))
                # Keys struck twice at once count as one, so the count may fall short.
                return seconds > self._shown.seconds + (0.5 if played >= len(self._shown.notes) else 5)

            await self._stage.until("play the take", played_out, PATIENCE_SECONDS)
        take = (await self._ask("take/end"))["take"]
        if len(self._shown.notes) < len(self._take.notes):
            self._screen.say(f"That was its opening. Now all {clock(self._take.seconds)} of it, at speed.")
            take = (await self._ask("take/import", data=_base64(performance_bytes(self._take))))["take"]

        stored = await self._ask("take/get", take=take)
        self._keep("take.mid", base64.b64decode(stored["midi"]))
        self._keep("take.musicxml", stored["musicxml"].encode())
        score = read_score(stored["musicxml"].encode())
        rows = score.notes[["pitch", "bar", "onset_quarters", "value_quarters", "staff"]].tolist()
        notes = [
            {"pitch": pitch, "bar": int(score.bars["number"][bar]), "onset": onset, "value": value, "staff": staff}
            for pitch, bar, onset, value, staff in rows
        ]
        self._screen.show(partial(grand_staff, notes, opening=True))
        self._screen.say("Written down: ", (describe_score(score), "green"))
        self._keep("take.svg", (await self._ask("score/draw", what="take", take=take))["pages"][0].encode())
        return take

    async def _capture(self, take: str) -> None:
        self._screen.step("Capturing its style")
        style = await self._ask("style/capture", name=STYLE_NAME, takes=[take])
        self._screen.say((describe_style(style["descriptors"]), "green"))
        self._keep("style.json", (self._stage.config.data / "styles" / f"{STYLE_NAME}.json").read_bytes())

    async def _perform(self) -> None:
        self._screen.step(f"Performing {self._title} in that style")
        data = _base64(self._score_path.read_bytes())
        item = (await self._ask("queue/add", data=data, style=STYLE_NAME, title=self._title[:200]))["item"]
        await self._stage.until("start to play", lambda: self._playback() != "rendering", PATIENCE_SECONDS)
        while not (rendering := await self._ask("queue/get", item=item))["complete"]:
            again = time.monotonic() + 0.5
            await self._stage.until("render", lambda: self._playback() and time.monotonic() > again, 5)  # noqa: B023
        self._keep("performance.mid", base64.b64decode(rendering["midi"]))
        last = rendering["seconds"] if rendering["seconds"] < 1.3 * SHOWN_SECONDS else SHOWN_SECONDS
        notes = [note for note in rendering["notes"] if note[0] < last + 10]
        with self._screen.moving() as draw:

            def heard_enough() -> bool:
                event = self._event("playback")
                seconds = event.get("seconds", 0) + time.monotonic() - self._heard_at["event/playback"]
                draw(_caption(rendering, seconds), partial(_roll, notes, seconds))
                return self._playback() == "done" or (last < rendering["seconds"] and seconds > last)

            await self._stage.until("finish playing", heard_enough, PATIENCE_SECONDS)
        length = f"{count(len(rendering['notes']), 'note')} in {clock(rendering['seconds'])}"
        self._screen.say("Performed: ", (length, "green"), "; that was its opening" * (last < rendering["seconds"]))

    def _playback(self) -> str:
        event = self._event("playback")
        if event.get("state") == "failed":
            raise JpdError(f"{self._score_path}: {event.get('error')}")
        return event.get("state", "rendering")

    def _keep(self, name: str, data: bytes) -> None:
        write_atomically(self._output / name, data)

    def _sound(self, users: Config) -> dict[str, str]:
        """The files that it has made: none where there is no piano to make them with."""
        plain, styled = (self._output / name for name in SOUNDS)
        try:
            check_writable(plain, users.soundfont)
        except JpdError as error:
            self._screen.say((f"No sound files, since {error}.", "dim"))
            return {}
        model = load_model(users)

        from jointpianist.rendering.audition import plain_rendering
        from jointpianist.rendering.style_file import read_style

        self._screen.step("Making two sound files to compare")
        style = read_style(self._output / "style.json")
        write_playing(plain_rendering(read_score(self._score_path), model, style), plain, users)
        write_playing(read_performance(self._output / "performance.mid"), styled, users)
        return SOUNDS

    def _farewell(self, sounds: dict[str, str]) -> None:
        self._screen.step(f"The files are in {self._output.absolute()}")
        for name, meaning in (RESULTS | sounds).items():
            self._screen.say((f"{name:<17}", "cyan"), meaning)
        self._screen.say()
        jpd = _own_name()
        self._screen.say("With files of your own:  ", (f"{jpd} demo my.mid my.musicxml", "bold"))
        self._screen.say("With a keyboard:         ", (f"{jpd} --in auto --out auto", "bold"))


def opening(performance: Performance, seconds: float) -> Performance:
    """From the first note on, for this long. Keys still down shortly after that are let go."""
    first = performance.notes["onset_seconds"][0]
    notes = performance.notes[performance.notes["onset_seconds"] < first + seconds]
    pedals = performance.pedals[performance.pedals["seconds"] < first + seconds]
    notes["onset_seconds"] -= first
    notes["release_seconds"] = np.minimum(notes["release_seconds"] - first, seconds + 2)
    pedals["seconds"] = np.maximum(pedals["seconds"] - first, 0)
    return Performance(notes, pedals)


def _own_name() -> str:
    """What to type: after `make demo`, jpd is not on the PATH."""
    if shutil.which("jpd"):
        return "jpd"
    return shlex.quote(sys.argv[0]) if Path(sys.argv[0]).stem == "jpd" else f"{shlex.quote(sys.executable)} -m jpd"


def _roll(notes: list[list[float]], seconds: float, width: int, height: int) -> Text:
    return falling_notes(notes, seconds, width, min(height, 14))


def _caption(rendering: Json, seconds: float) -> str:
    bar = next((bar for bar in reversed(rendering["bars"]) if bar["seconds"] <= seconds), rendering["bars"][0])
    sustain = [value for at, controller, value in rendering["pedals"] if controller == 64 and at <= seconds]
    pedal = "  pedal" if sustain and sustain[-1] >= 64 else ""
    place = f"{clock(seconds)} of {clock(rendering['seconds'])}  bar {bar['number']}"
    return f"{place}  tempo {bar['tempo']:.0f}, loudness {bar['loudness']:.0f}{pedal}"


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
