"""Load the running daemon through a JACK server: idle, a long score, a burst of notes, and hours of playing at speed.

A shared machine's speed drifts by more in minutes than the lag may grow in hours. So at the end of the long take, that
daemon and a fresh one take turns at the same passage, and their lags are compared.
"""

import argparse
import base64
import json
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from jointpianist.formats.files import performance_bytes, read_performance
from jointpianist.music.performance import Performance
from jptrain.bench.passages import Note, looped, messages_of, percentiles
from jptrain.bench.rig import Rig, Timed, jack_server, running_daemon

_SETTLING_SECONDS = 65  # for workers that have grown to be replaced, and those that are not needed to end
IDLE_SECONDS, TURN_SECONDS = 20, 3
BURST_NOTES_A_SECOND = 100
_KEY_REST_SECONDS = 0.08  # jpd takes a key that is struck twice within 20 ms for one layered note


def run(argv: list[str]) -> None:
    parser = argparse.ArgumentParser("jptrain bench load", description=__doc__)
    parser.add_argument("performance", type=Path, help="a MIDI file, which is played again and again")
    parser.add_argument("score", type=Path, help="a long one, which is queued during the playing")
    parser.add_argument("--hours", type=float, default=2, help="of playing (2)")
    parser.add_argument("--speed", type=float, default=30, help="how many times faster they are fed (30)")
    parser.add_argument("--takes", type=int, default=10_000, help="that are stored already (10000)")
    parser.add_argument("--passage", type=float, default=60, help="seconds of playing for each measure of lag (60)")
    parser.add_argument("--burst", type=float, default=60, help="seconds of 100 notes a second (60)")
    parser.add_argument("--jpd", default=str(Path(sys.executable).with_name("jpd")), help="the executable")
    args = parser.parse_args(argv)
    if min(args.hours, args.speed, args.passage, args.burst) <= 0:
        parser.error("--hours, --speed, --passage and --burst must be above 0")
    performance, score = read_performance(args.performance), args.score.read_bytes()
    passage = list(looped(performance, args.passage))
    hours = messages_of(_at_speed(looped(performance, args.hours * 3600), args.speed))
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as empty, jack_server():
        _store_takes(Path(folder), performance, args.takes)
        with running_daemon(args.jpd, Path(folder)) as rig:
            print(f"online after {rig.online_seconds:.1f} s, with {args.takes} takes stored")
            _idle(rig)
            _long_score(rig, messages_of(passage), score)
            _burst(rig, args.burst)
            with running_daemon(args.jpd, Path(empty)) as peer:
                _long_take(rig, peer, passage, hours)
            _idle(rig)


def _idle(rig: Rig) -> None:
    time.sleep(3)
    while (rig.latest("event/library") or {}).get("indexing"):
        time.sleep(1)
    time.sleep(_SETTLING_SECONDS)
    before = rig.cpu_seconds()
    time.sleep(IDLE_SECONDS)
    share = (rig.cpu_seconds() - before) / IDLE_SECONDS
    print(f"idle: {share:.1%} of a core, {rig.megabytes():.0f} MB (RSS) or {rig.own_megabytes():.0f} MB (PSS) in all")


def _long_score(rig: Rig, passage: list[Timed], score: bytes) -> None:
    rig.send_request("queue/add", data=base64.b64encode(score).decode())
    asked = time.monotonic()
    lag = rig.lag(rig.play(passage))
    print(f"long score: first note after {rig.first_sound() - asked:.2f} s; lag meanwhile {percentiles(lag)}")
    rig.ask("queue/clear")
    rig.ask("take/end")


def _burst(rig: Rig, seconds: float) -> None:
    indices = range(round(seconds * BURST_NOTES_A_SECOND))
    presses = rig.play(messages_of((index / BURST_NOTES_A_SECOND, 0.1, 36 + index * 7 % 60, 64) for index in indices))
    lag = rig.lag(presses)
    print(f"burst: {len(presses)} notes, {_lost(rig, presses)} lost; lag {percentiles(lag)}")


class _Take:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self.presses: list[tuple[float, int]] = []

    def play(self, messages: list[Timed]) -> np.ndarray:
        """Returns the lag of each press."""
        earlier = self._rig.covered if self.presses else 0
        self.presses += (fresh := self._rig.play(messages))
        return self._rig.lag(fresh, earlier)


def _long_take(rig: Rig, peer: Rig, passage: list[Note], hours: list[Timed]) -> None:
    long, young, whole = _Take(rig), _Take(peer), messages_of(passage)
    long.play(whole)
    start_megabytes = rig.megabytes()
    long.play(hours)
    for take in (long, young):
        take.play(whole)  # fills the window
    turns = (messages_of((note[0] % TURN_SECONDS, *note[1:]) for note in notes) for _, notes in groupby(passage, _turn))
    end, start = map(np.concatenate, zip(*[(long.play(turn), young.play(turn)) for turn in turns], strict=True))
    end_megabytes = rig.megabytes()
    ratios = " and ".join(f"{ratio:.2f}x" for ratio in np.percentile(end, [50, 95]) / np.percentile(start, [50, 95]))
    print(f"long take: lag {percentiles(end)} at the end, {percentiles(start)} in a fresh daemon: {ratios}")
    print(f"long take: {start_megabytes:.0f} MB, then {end_megabytes:.0f} MB: {end_megabytes / start_megabytes:.2f}x")
    ended = time.monotonic()
    lost, notes = _lost(rig, long.presses), len(long.presses)
    print(f"long take: {notes} notes, {lost} lost; stored with its score in {time.monotonic() - ended:.1f} s")


def _turn(note: Note) -> float:
    return note[0] // TURN_SECONDS


def _lost(rig: Rig, presses: list[tuple[float, int]]) -> int:
    stored = read_performance(rig.data / "takes" / rig.ask("take/end")["take"] / "take.mid")
    return (Counter(pitch for _, pitch in presses) - Counter(stored.notes["pitch"].tolist())).total()


def _at_speed(notes: Iterable[Note], speed: float) -> Iterator[Note]:
    """A repeated note moves to the nearest key that has had its rest."""
    struck = dict.fromkeys(range(21, 109), -np.inf)
    for seconds, _, wanted, velocity in notes:
        onset = seconds / speed
        pitch = min(struck, key=lambda key: (max(struck[key], onset - _KEY_REST_SECONDS), abs(key - wanted)))
        struck[pitch] = onset
        yield onset, _KEY_REST_SECONDS / 2, pitch, velocity


def _store_takes(data: Path, performance: Performance, takes: int) -> None:
    """Ten a day up to yesterday. They share their files, which jpd has no reason to open."""
    (data / "take.mid").write_bytes(performance_bytes(performance))
    (data / "score.musicxml").write_text("<score-partwise></score-partwise>")
    for index in range(takes):
        started = time.gmtime(time.time() - 86400 - index * 8640)
        folder = data / "takes" / time.strftime("%Y%m%d-%H%M%S-000000", started)
        folder.mkdir(parents=True)
        details = {"version": 1, "started": time.strftime("%Y-%m-%dT%H:%M:%SZ", started)}
        details |= {"seconds": performance.seconds, "notes": len(performance.notes)}
        (folder / "take.json").write_text(json.dumps(details))
        for name in ("take.mid", "score.musicxml"):
            os.link(data / name, folder / name)
