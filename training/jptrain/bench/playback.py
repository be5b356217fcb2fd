"""Compare the notes and the length of scores as jpd plays them with MuseScore's own playback.

A length in quarter notes differs where the two take other routes, and one in seconds where they read
other tempos. jpd plays strictly to its tempo map here, so no model is needed. MuseScore must be
installed as mscore3. Its playback is kept, so a second run is quick.
"""

import hashlib
import json
import os
import random
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from platformdirs import user_cache_path
from tqdm import tqdm

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.formats.midi import chunks
from jointpianist.formats.midi.reader import quarters_at, to_performance
from jointpianist.model.markings import has_metronome_mark
from jointpianist.model.written import marked_pace, median_mark, written_chords
from jointpianist.music.performance import PLAYED_NOTE
from jointpianist.music.playing import as_played
from jointpianist.music.repeats import bar_order
from jointpianist.music.score import Score
from jointpianist.rendering.ornaments import realise
from jointpianist.rendering.passages import one_finger_a_key
from jointpianist.rendering.timing import Timing
from jptrain.cli import Parser

_SUFFIXES = (".musicxml", ".xml", ".mxl")  # MuseScore 3 reads neither kern nor MEI
_MUSESCORES_TEMPO = 120
_TOGETHER = 20  # scores for one start of MuseScore
_PATIENCE_SECONDS = 900
_AGREED = {"quarters": 0.01, "notes": 0.05, "seconds": 0.1}  # the share by which each may differ


class Heard(NamedTuple):
    """Lengths run from the first onset to the last."""

    quarters: float
    notes: int
    seconds: float  # NaN where the score has no metronome mark


def run(argv: list[str]) -> None:
    parser = Parser("jptrain bench playback", __doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="with MusicXML at any depth")
    parser.add_argument("--limit", type=int, metavar="N", help="a random sample of this many, the same each time")
    parser.add_argument("--worst", type=int, default=30, metavar="N", help="how many to list (30)")
    parser.add_argument("--cache", type=Path, default=user_cache_path("jpd") / "playback", help="for MuseScore's MIDI")
    args = parser.parse_args(argv)
    paths = sorted(path for folder in args.folders for path in folder.rglob("*") if path.suffix.lower() in _SUFFIXES)
    if not paths:
        raise JpdError("these folders hold no MusicXML")
    random.Random(0).shuffle(paths)
    paths = paths[: args.limit]
    pairs, unread, reading_seconds = {}, 0, 0.0
    for path, midi in zip(paths, _musescores(paths, args.cache), strict=True):
        try:
            theirs = _heard_in(midi)
        except JpdError:
            unread += 1
            continue
        try:
            start = time.process_time()
            score = read_score(path)
            reading_seconds += time.process_time() - start
            pairs[path] = _played(score), theirs
        except JpdError as error:
            print(f"only MuseScore plays {error}")
    print(f"{len(pairs)} of {len(paths)} scores compared; MuseScore played nothing for {unread}")
    if pairs:
        print(f"jpd read them in {reading_seconds:.1f} s of CPU time")
        _report(pairs, args.worst)


def _musescores(paths: list[Path], cache: Path) -> list[Path]:
    """MuseScore's MIDI for each score, which is empty where it failed."""
    cache.mkdir(parents=True, exist_ok=True)
    outputs = [cache / f"{hashlib.sha256(path.read_bytes()).hexdigest()[:20]}.mid" for path in paths]
    jobs = [(path, output) for path, output in zip(paths, outputs, strict=True) if not output.exists()]
    if jobs and not shutil.which("mscore3"):
        raise JpdError("MuseScore 3 is not installed as mscore3")
    for first in tqdm(range(0, len(jobs), _TOGETHER), "MuseScore", unit="batch", disable=None):
        waiting = jobs[first : first + _TOGETHER]
        while waiting:  # it gives up at the first score that it cannot read
            job = cache / "job.json"
            job.write_text(json.dumps([{"in": str(a.resolve()), "out": str(b.resolve())} for a, b in waiting]))
            with suppress(subprocess.TimeoutExpired):
                environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
                subprocess.run(["mscore3", "-j", job], env=environment, capture_output=True, timeout=_PATIENCE_SECONDS)
            waiting = [job for job in waiting if not job[1].exists()]
            if waiting:
                waiting.pop(0)[1].touch()
    return outputs


def _heard_in(midi: Path) -> Heard:
    file = chunks.parse(midi.read_bytes())
    onsets = to_performance(file).notes["onset_seconds"]
    return Heard(float(np.ptp(quarters_at(file, onsets))), len(onsets), float(np.ptp(onsets)))


def _played(score: Score) -> Heard:
    played = as_played(score, bar_order(score), chords=False)  # which MuseScore 3 leaves out too
    quarters, _, chord = written_chords(played)
    timing = Timing(played, marked_pace(played, median_mark(played) or _MUSESCORES_TEMPO))
    seconds = np.append(0, np.cumsum(timing.marked_seconds + timing.breaks))
    presses = np.zeros(len(chord), PLAYED_NOTE)
    presses["pitch"], presses["velocity"], presses["onset_seconds"] = played.notes["pitch"], 64, seconds[chord]
    presses["release_seconds"] = seconds[chord + 1]
    presses = realise(played, presses)
    keys = len(one_finger_a_key(presses, np.arange(len(presses)))[0])
    return Heard(float(np.ptp(quarters)), keys, seconds[-2] if has_metronome_mark(played) else np.nan)


def _report(pairs: dict[Path, tuple[Heard, Heard]], worst: int) -> None:
    ours, theirs = np.array(list(pairs.values())).transpose(1, 0, 2)
    apart = np.abs(ours - theirs) / np.maximum(np.maximum(ours, theirs), 1)
    for column, (name, share) in zip(apart.T, _AGREED.items(), strict=True):
        known = column[~np.isnan(column)]
        print(f"{name:9} within {share:4.0%} for {np.count_nonzero(known <= share)} of {len(known)}")
    print(f"\n{'quarters':>15}{'notes':>15}{'seconds':>15}  (jpd, then MuseScore)")
    paths = list(pairs)
    for row in np.argsort(-np.nanmax(apart, 1), kind="stable")[:worst]:
        print(*(f"{a:7.0f}{b:7.0f}" for a, b in zip(ours[row], theirs[row], strict=True)), f" {paths[row]}")
