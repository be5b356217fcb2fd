"""Time `jpd transcribe` beside MuseScore 3's MIDI import, as whole processes, and see how it grows with the notes."""

import csv
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance, write_performance
from jointpianist.music.performance import Performance, make_performance
from jptrain.cli import Parser

START_UP_NOTES = 16


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float  # of all its processes
    megabytes: float  # the peak of its largest process


def run(argv: list[str]) -> None:
    parser = Parser("jptrain bench transcription", __doc__)
    parser.add_argument("cases", type=Path, help="a CSV whose `performance` column has paths relative to it")
    parser.add_argument("--limit", type=int, help="use only the first cases")
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of this many (3)")
    parser.add_argument("--notes", type=int, default=3000, help="growth is from this many notes to ten times (3000)")
    parser.add_argument("--jpd", default=str(Path(sys.executable).with_name("jpd")), help="the executable")
    args = parser.parse_args(argv)
    if args.rounds < 1 or args.notes <= START_UP_NOTES:
        parser.error(f"--rounds must be at least 1, and --notes more than {START_UP_NOTES}")
    if not shutil.which("mscore3"):
        raise JpdError("mscore3: not found; install MuseScore 3 (Debian: musescore3)")
    with args.cases.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))[: args.limit]
    if not rows or "performance" not in rows[0]:
        raise JpdError(f"{args.cases}: no cases with a `performance` column")
    paths = [args.cases.parent / row["performance"] for row in rows]
    performances = [read_performance(path) for path in paths]
    with tempfile.TemporaryDirectory() as folder:
        _beside_musescore(args.jpd, paths, sum(len(each.notes) for each in performances), args.rounds, Path(folder))
        _growth(args.jpd, performances, args.notes, args.rounds, Path(folder))


def _beside_musescore(jpd: str, paths: list[Path], notes: int, rounds: int, folder: Path) -> None:
    inputs = [shutil.copyfile(path, folder / f"{index}.mid") for index, path in enumerate(paths)]
    outputs = [folder / "out" / f"{path.stem}.musicxml" for path in inputs]
    job = [{"in": str(source), "out": str(target)} for source, target in zip(inputs, outputs, strict=True)]
    (folder / "job.json").write_text(json.dumps(job))
    (folder / "out").mkdir()
    commands = {
        "MuseScore 3": ["mscore3", "-j", str(folder / "job.json")],
        "jpd": [jpd, "transcribe", *map(str, inputs), "-o", str(folder / "out")],
    }
    # They take turns, so that a change in the machine's load falls on both.
    turns = [{name: _measure(command, outputs) for name, command in commands.items()} for _ in range(rounds)]
    costs = {name: _median([turn[name] for turn in turns]) for name in commands}
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    print(f"{len(paths)} performances, {notes} notes, {cores} core(s), median of {rounds}")
    _print_table(costs)
    _print_ratio("jpd / MuseScore 3", costs["jpd"], costs["MuseScore 3"])
    print(f"jpd wrote {notes / costs['jpd'].seconds:.0f} notes a second\n")


def _growth(jpd: str, performances: list[Performance], notes: int, rounds: int, folder: Path) -> None:
    """The long take is the short one ten times over, so that only its length differs."""
    short = _one_after_another(performances, notes)
    source, target, costs = folder / "long.mid", folder / "long.musicxml", {}
    for count in (START_UP_NOTES, notes, 10 * notes):
        write_performance(_one_after_another([short], count), source)
        command = [jpd, "transcribe", str(source), "-o", str(target)]
        costs[f"{count} notes"] = _median([_measure(command, [target]) for _ in range(rounds)])
    start_up, small, large = costs.values()
    _print_table(costs)
    _print_ratio("ten times the notes", large, small)
    _print_ratio("  less the start-up", _beyond(large, start_up), _beyond(small, start_up))


def _one_after_another(performances: list[Performance], count: int) -> Performance:
    """The first `count` notes of these performances, played again and again."""
    notes: list[np.ndarray] = []
    pedals, start = [], 0.0
    while sum(map(len, notes)) < count:
        performance = performances[len(notes) % len(performances)]
        notes.append(performance.notes[: count - sum(map(len, notes))].copy())
        end = float(notes[-1]["release_seconds"].max())
        pedals.append(performance.pedals[performance.pedals["seconds"] <= end])
        notes[-1]["onset_seconds"] += start
        notes[-1]["release_seconds"] += start
        pedals[-1]["seconds"] += start
        start += end
    return make_performance(np.concatenate(notes), np.concatenate(pedals))


def _measure(command: list[str], outputs: list[Path]) -> Cost:
    for output in outputs:
        output.unlink(missing_ok=True)
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"})
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode or not all(output.is_file() for output in outputs):
            log.seek(0)
            raise JpdError(f"{command[0]} did not write every score: {log.read().decode(errors='replace')[-300:]!r}")
    return Cost(
        seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1024 if sys.platform == "linux" else 2**20)
    )


def _median(costs: Sequence[Cost]) -> Cost:
    return Cost(*(statistics.median(column) for column in zip(*(vars(cost).values() for cost in costs), strict=True)))


def _beyond(cost: Cost, base: Cost) -> Cost:
    return Cost(*(value - vars(base)[name] for name, value in vars(cost).items()))


def _print_table(costs: dict[str, Cost]) -> None:
    print(f"{'':22}{'seconds':>10}{'CPU seconds':>14}{'peak MB':>10}")
    for name, cost in costs.items():
        print(f"{name:22}{cost.seconds:10.2f}{cost.cpu_seconds:14.2f}{cost.megabytes:10.0f}")


def _print_ratio(name: str, cost: Cost, base: Cost) -> None:
    """A dash where the base is lost in the noise."""
    pairs = zip(vars(cost).values(), vars(base).values(), strict=True)
    print(
        "{:22}{:>10}{:>14}{:>10}".format(name, *(f"{top / under:.2f}x" if under > 0 else "-" for top, under in pairs))
    )
