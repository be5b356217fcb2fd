"""Hear recordings with `jpd hear`, and compare the notes with the MIDI of the same playing.

A recording lies beside its MIDI file, under the same name. Where there is none, the MIDI is played on the sampled
piano. The peer for time is the music's own length; time and memory are those of the whole process.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jointpianist.music.performance import Performance
from jointpianist.sound.writing import write_sound

_WITHIN_SECONDS = 0.05
_SUFFIXES = (".wav", ".flac", ".mp3", ".m4a", ".ogg")


def run(argv: list[str]) -> None:
    parser = argparse.ArgumentParser("jptrain bench hearing", description=__doc__)
    parser.add_argument("takes", type=Path, nargs="+", help="MIDI files")
    parser.add_argument("--seconds", type=float, default=np.inf, help="of each that is played on the piano (all)")
    parser.add_argument("--keep", type=Path, help="a folder for the MIDI files that were heard")
    parser.add_argument("--jpd", default=str(Path(sys.executable).with_name("jpd")), help="the executable")
    args = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as folder:
        for path in args.takes:
            take = read_performance(path)
            if not (recording := next(filter(Path.exists, map(path.with_suffix, _SUFFIXES)), None)):
                notes = take.notes[take.notes["onset_seconds"] < args.seconds]
                take = Performance(notes, take.pedals[take.pedals["seconds"] < args.seconds])
                write_sound(take, recording := Path(folder, "recording.mp3"))
            seconds, megabytes = _hear(args.jpd, recording, out := Path(args.keep or folder, f"{path.stem}.heard.mid"))
            heard = read_performance(out).notes
            ours, theirs = _pairs(heard, take.notes)
            found = 200 * len(ours) / (len(heard) + len(take.notes))
            touch = np.corrcoef(heard["velocity"][ours], take.notes["velocity"][theirs])[0, 1]
            print(
                f"{path.stem}: {take.seconds:.0f} s, F {found:.1f}, velocity r {touch:.2f}, "
                f"{seconds / take.seconds:.2f} of its length, {megabytes:.0f} MB",
                flush=True,
            )


def _hear(jpd: str, recording: Path, out: Path) -> tuple[float, float]:
    began = time.monotonic()
    with subprocess.Popen([jpd, "hear", recording, "-o", out], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise JpdError(f"{recording}: jpd hear failed")
    return time.monotonic() - began, usage.ru_maxrss / 1000


def _pairs(heard: np.ndarray, played: np.ndarray) -> tuple[list[int], list[int]]:
    """Of one pitch and within 50 ms, after the silence before the recording's first note is allowed for."""
    gaps = heard["onset_seconds"][:200, None] - played["onset_seconds"][:200]
    shifts, votes = np.unique(gaps[heard["pitch"][:200, None] == played["pitch"][:200]].round(2), return_counts=True)
    onsets, pairs = heard["onset_seconds"] - shifts[votes.argmax()], dict[int, int]()
    for index, note in enumerate(played):
        near = (heard["pitch"] == note["pitch"]) & (np.abs(onsets - note["onset_seconds"]) <= _WITHIN_SECONDS)
        if free := [each for each in np.flatnonzero(near).tolist() if each not in pairs]:
            pairs[free[0]] = index
    return list(pairs), list(pairs.values())
