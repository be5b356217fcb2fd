"""Kill jpd with SIGKILL at seeded moments while it records, stores, saves a style and plays.

Each round kills all of its processes at once, or one of them. It counts the notes that are in no take although they
were played more than 100 ms before, the files that cannot be read, and the keys and pedals that are left down.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jptrain.bench.passages import messages_of
from jptrain.bench.piano import Piano
from jptrain.bench.rig import Rig, jack_server, running_daemon

_GRACE_SECONDS, _SETTLING_SECONDS = 0.1, 20
_NOTE_SECONDS = 0.04
_VICTIMS = (
    "jpd",
    "jpd",
    "--broker",
    "jpd.midi.process",
    "jpd.workers",
)  # all of them, the service, the ports, the workers
_READERS: dict[str, Callable[[bytes], object]] = {
    ".mid": read_performance,
    ".json": json.loads,
    ".musicxml": ElementTree.fromstring,
}


def run(argv: list[str]) -> None:
    parser = argparse.ArgumentParser("jptrain bench kill", description=__doc__)
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jpd", default=str(Path(sys.executable).with_name("jpd")), help="the executable")
    args = parser.parse_args(argv)
    chance, counts = np.random.default_rng(args.seed), Counter[str]()
    with tempfile.TemporaryDirectory() as folder, jack_server(waiting=False), ExitStack() as stack:
        data, piano, owed = Path(folder), Piano(stack, named=True), list[int]()
        for number in range(args.rounds + 1):
            with running_daemon(args.jpd, data, piano) as rig:
                if number:
                    counts["notes lost"] += _lost(rig, owed)
                    counts["left down"] += _left_down(rig)
                    counts["damaged files"] += _damaged(data)
                if number < args.rounds:
                    owed = _play_and_kill(rig, chance)
                    counts.update({"notes played": len(owed), "down at the kills": len(piano.down)})
    print(f"{args.rounds} kills: " + ", ".join(f"{name} {count}" for name, count in counts.items()))


def _play_and_kill(rig: Rig, chance: np.random.Generator) -> list[int]:
    """The pitches that must not be lost."""
    doing, saving_seconds = chance.choice(["recording", "storing", "saving"], p=[0.5, 0.35, 0.15]), 0.0
    if earlier := [row["take"] for row in rig.ask("take/list", limit=5)["takes"]]:
        for _ in range(2 * (doing == "saving")):  # the first loads the model
            began = time.monotonic()
            rig.ask("style/capture", name="mine", takes=earlier)
            saving_seconds = time.monotonic() - began
        rig.ask("queue/clear")
        rig.ask("play")
        rig.ask("take/play", take=earlier[0])
    pitches = chance.integers(36, 96, chance.integers(16, 40)).tolist()
    notes = [(_NOTE_SECONDS * index, 0.9 * _NOTE_SECONDS, pitch, 127 - index) for index, pitch in enumerate(pitches)]
    presses = rig.play(sorted([(0.0, bytes((0xB0, 64, 127))), *messages_of(notes)]))
    if doing == "storing":
        rig.send_request("take/end")
        rig.listen(chance.uniform(0, 0.05))
    elif saving_seconds:
        rig.send_request("style/capture", name="mine", takes=earlier)
        rig.listen(chance.uniform(0.5, 1.1) * saving_seconds)
    killed = time.monotonic()
    rig.kill(str(chance.choice(_VICTIMS)))
    return [pitch for seconds, pitch in presses if seconds < killed - _GRACE_SECONDS]


def _lost(rig: Rig, owed: list[int]) -> int:
    """Only the latest take can hold them."""
    deadline = time.monotonic() + _SETTLING_SECONDS
    while True:
        files = sorted(rig.data.glob("takes/2*/take.mid"))
        stored = read_performance(files[-1]).notes["pitch"].tolist() if files else []
        if stored[: len(owed)] == owed or time.monotonic() > deadline:
            return len(owed) - sum(one == other for one, other in zip(stored, owed, strict=False))
        rig.listen(0.05)


def _left_down(rig: Rig) -> int:
    deadline = time.monotonic() + _SETTLING_SECONDS
    while rig.piano.down and time.monotonic() < deadline:
        rig.listen(0.05)
    return len(rig.piano.down)


def _damaged(data: Path) -> int:
    count = 0
    for path in data.rglob("[!.]*"):
        try:
            if reader := _READERS.get(path.suffix):
                reader(path.read_bytes())
        except (JpdError, ValueError, ElementTree.ParseError):
            count += path.exists()
        except FileNotFoundError:
            pass
    return count
