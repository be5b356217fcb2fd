"""The daemon with a large library, beside one with none: start-up, live lag while it indexes, and the time to answer.

The takes are stretches of the performances given, and the scores are the first under a folder, with theirs among them.
"""

import argparse
import base64
import json
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from jointpianist.formats.files import performance_bytes
from jointpianist.music.performance import Performance, make_performance
from jptrain.bench.cases import Case, read_cases
from jptrain.bench.passages import looped, messages_of, percentiles
from jptrain.bench.practising import excerpt
from jptrain.bench.rig import Rig, jack_server, running_daemon
from jptrain.corpora.scores import SUFFIXES, files_under

_TAKE_NOTES = 600  # on average
_ROUNDS = 5


def run(argv: list[str]) -> None:
    parser = argparse.ArgumentParser("jptrain bench library", description=__doc__)
    parser.add_argument("cases", type=Path, help="a CSV with name, score, performance and alignment")
    parser.add_argument("folder", type=Path, help="of further scores")
    parser.add_argument("--takes", type=int, default=10_000)
    parser.add_argument("--scores", type=int, default=1000)
    parser.add_argument("--passage", type=float, default=20, help="seconds of playing for each measure of lag (20)")
    parser.add_argument("--jpd", default=str(Path(sys.executable).with_name("jpd")), help="the executable")
    args = parser.parse_args(argv)
    cases = read_cases(args.cases)
    playing = [case.take.performance for case in cases if case.take.performance]
    passage = messages_of(looped(playing[0], args.passage))
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as empty, jack_server():
        _store_scores(data := Path(folder), cases, args.folder, args.scores)
        _store_takes(data, playing, args.takes)
        with running_daemon(args.jpd, Path(empty)) as peer:
            print(
                f"no library: online after {peer.online_seconds:.1f} s; lag {percentiles(peer.lag(peer.play(passage)))}"
            )
        with running_daemon(args.jpd, data) as rig:
            began = time.monotonic()
            print(f"no index: online after {rig.online_seconds:.1f} s; ", end="")
            print(f"first search after {_timed(lambda: rig.ask('take/list', search='monday'), 1):.1f} s; ", end="")
            print(f"lag while it indexes {percentiles(rig.lag(rig.play(passage)))}", flush=True)
            rig.ask("take/end")
            while (rig.latest("event/library") or {}).get("indexing", True):
                time.sleep(0.5)
            size = (data / "index.sqlite").stat().st_size / 1e6
            print(
                f"{args.takes} takes and {args.scores} scores read in {time.monotonic() - began:.0f} s: {size:.0f} MB"
            )
        with running_daemon(args.jpd, data) as rig:
            print(f"with the index: online after {rig.online_seconds:.1f} s")
            time.sleep(2)
            _answers(rig, playing[-1])


def _answers(rig: Rig, playing: Performance) -> None:
    for told in ({}, {"starred": True}, {"search": "Étude 77"}, {"search": "c minor may"}, {"search": "nothing"}):
        rows, seconds = rig.ask("take/list", **told)["takes"], _timed(lambda: rig.ask("take/list", **told))  # noqa: B023
        print(f"take/list {json.dumps(told, ensure_ascii=False)}: {len(rows)} rows in {1000 * seconds:.0f} ms")
    phrase = playing.notes[100:124].copy()
    phrase["pitch"] += 3
    data = base64.b64encode(performance_bytes(make_performance(phrase))).decode()
    first = _timed(lambda: rig.ask("take/find", data=data), 1)
    rows, seconds = rig.ask("take/find", data=data)["takes"], _timed(lambda: rig.ask("take/find", data=data))
    print(f"search by playing: {len(rows)} rows in {first:.2f} s the first time, then {seconds:.2f} s")
    rig.play(messages_of(looped(playing, 10)))
    ended = time.monotonic()
    take = rig.ask("take/end")["take"]
    while not (row := rig.ask("take/list", limit=1)["takes"][0])["score"] and time.monotonic() < ended + 30:
        time.sleep(0.05)
    print(f"recognition: take {take} is {row['score']} {time.monotonic() - ended:.2f} s after it ended")


def _timed(work: Callable[[], object], rounds: int = _ROUNDS) -> float:
    """The slowest."""
    times = []
    for _ in range(rounds):
        began = time.monotonic()
        work()
        times.append(time.monotonic() - began)
    return max(times)


def _store_scores(data: Path, cases: list[Case], folder: Path, count: int) -> None:
    (data / "scores").mkdir()
    paths = list(dict.fromkeys([*(case.score for case in cases), *files_under(folder, SUFFIXES)]))[:count]
    for number, path in enumerate(paths):
        shutil.copy(path, data / "scores" / f"{number}-{path.name}")


def _store_takes(data: Path, playing: list[Performance], count: int) -> None:
    """Ten a day up to yesterday."""
    chance = np.random.default_rng(0)
    for index in range(count):
        started = time.gmtime(time.time() - 86400 - index * 8640)
        (folder := data / "takes" / time.strftime("%Y%m%d-%H%M%S-000000", started)).mkdir(parents=True)
        notes = excerpt(playing[index % len(playing)].notes, 20 + int(chance.exponential(_TAKE_NOTES)), chance)
        for column in ("release_seconds", "onset_seconds"):
            notes[column] -= notes["onset_seconds"][0]
        details = {"started": time.strftime("%Y-%m-%dT%H:%M:%SZ", started), "notes": len(notes)}
        details |= {"seconds": Performance(notes).seconds, "starred": index % 50 == 0}
        (folder / "take.json").write_text(json.dumps(details | {"title": f"Étude {index}" if index % 3 else None}))
        (folder / "take.mid").write_bytes(performance_bytes(Performance(notes)))
        (folder / "score.musicxml").write_text("<score-partwise></score-partwise>")
