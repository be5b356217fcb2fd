"""Write performances down as scores. No click is needed.

OUT is a .musicxml, .mxl, .svg or .mid (quantised) file, or a folder that gets
<stem>.musicxml for each input. One bad input does not stop the others.
If the bars come out wrong, try --reading 2, 3 and 4, or say what you know.
"""

import argparse
import os
import signal
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jointpianist.errors import JpdError
from jointpianist.sound.kinds import is_recording
from jpd.cli import work
from jpd.cli.arguments import (
    MIDI_SUFFIXES,
    UsageError,
    add_options,
    add_tempo,
    check_output,
    configured,
    find_performances,
    number_between,
)
from jpd.cli.logs import complain
from jpd.cli.wording import describe_score
from jpd.core.config import Config

SUFFIXES = (".musicxml", ".xml", ".mxl", ".svg", *MIDI_SUFFIXES)
MOST_WORKERS = 8
_HINTS = ("time", "key", "tempo", "reading", "upbeat", "values", "swing")

_load_model = cache(work.load_model)  # forked workers inherit what is loaded


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    config: Config
    hints: dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "performances", nargs="+", type=Path, metavar="PERF.mid", help="MIDI files, recordings or folders"
    )
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a file or a folder")
    parser.add_argument("--time", metavar="METRE", help="the time signature, such as 3/4, 6/8 or C")
    parser.add_argument("--key", help="the key, such as Eb or 'c# minor'")
    add_tempo(parser, "about how many quarter notes a minute")
    parser.add_argument(
        "--reading",
        type=number_between(1, 4, int),
        default=1,
        metavar="N",
        help="the Nth likeliest way to bar it, from 1 (the default) to 4",
    )
    parser.add_argument(
        "--upbeat",
        type=number_between(0, 64, _fraction),
        metavar="QUARTERS",
        help="quarter notes before the first barline, such as 1 or 1/2; 0 begins on a downbeat",
    )
    parser.add_argument("--values", choices=("half", "double"), help="halve or double all note values")
    parser.add_argument("--swing", choices=("on", "off"), help="whether long-short pairs are written as even eighths")
    add_options(parser, "model", "device")


def run(args: argparse.Namespace) -> int:
    hints = {name: getattr(args, name) for name in _HINTS}
    _check_hints(hints)
    config, sources = configured(args), find_performances(args.performances)
    targets = _targets(sources, args.output)
    jobs = [Job(*paths, config, hints) for paths in zip(sources, targets, strict=True)]
    if len(jobs) == 1:
        print(_transcribe(jobs[0]))
        return 0
    failed = False
    with _results(jobs) as results, work.progress_bar(len(jobs), "transcribing", "file") as bar:
        for result in results:
            with bar.external_write_mode():
                if isinstance(result, str):
                    print(result)
                else:
                    complain(result)
                    failed = True
            bar.update()
    return int(failed)


def _fraction(text: str) -> float:
    above, slash, below = text.partition("/")
    if slash and not float(below):
        raise ValueError(text)
    return float(above) / float(below) if slash else float(above)


def _check_hints(hints: dict[str, Any]) -> None:
    """One more at a time, so that the error names the flag that does not fit."""
    from jointpianist.transcription.hints import Hints

    told = {}
    for name, value in hints.items():
        told[name] = value
        try:
            Hints.parse(**told)
        except JpdError as error:
            raise UsageError(f"--{name}: {error}") from None


def _targets(sources: list[Path], output: str) -> list[Path]:
    path = Path(output)
    is_folder = path.is_dir() or output.endswith(("/", os.sep)) or not path.suffix
    if not is_folder and len(sources) == 1:
        check_output(path, SUFFIXES, sources)
        return [path]
    if path.is_file() or (not is_folder and path.suffix.lower() in SUFFIXES):
        raise UsageError(f"{path}: must be a folder" + (", to hold several scores" if len(sources) > 1 else ""))
    return [path / f"{name}.musicxml" for name in distinct_names(sources)]


def distinct_names(sources: list[Path]) -> list[str]:
    """Each file's stem. Those that would clash, as every take.mid does, get their folder's name, then a number."""
    stems = Counter(source.stem.casefold() for source in sources)
    taken = {stem for stem, times in stems.items() if times == 1}
    names = []
    for source in sources:
        name = source.stem
        if stems[name.casefold()] > 1:
            base, number = f"{source.absolute().parent.name}-{source.stem}", 1
            name = base
            while name.casefold() in taken:
                number += 1
                name = f"{base}-{number}"
            taken.add(name.casefold())
        names.append(name)
    return names


def _transcribe(job: Job) -> str:
    performance = work.read_playing(job.source)  # first, so that a bad file is refused without waiting for torch
    model = _load_model(job.config)

    from jointpianist.formats.output import write_score
    from jointpianist.transcription.offline import transcribe

    with work.naming(job.source):
        score = transcribe(performance, model, **job.hints)
    with work.naming(job.target):
        job.target.parent.mkdir(parents=True, exist_ok=True)
        write_score(score, job.target)
    return f"{job.target}: {describe_score(score)}"


def _attempt(job: Job) -> str | Exception:
    try:
        return _transcribe(job)
    except (JpdError, OSError) as error:
        return error


@contextmanager
def _results(jobs: list[Job]) -> Iterator[Iterator[str | Exception]]:
    """Each job's outcome as it finishes, from as many cores as there are."""
    model = _load_model(jobs[0].config)
    # A fork shares the imports and the weights. It is safe on Linux only, and never once a GPU is in use.
    can_fork = sys.platform == "linux" and model.device.type == "cpu"
    workers = min(len(os.sched_getaffinity(0)), len(jobs), MOST_WORKERS) if can_fork else 1
    if workers == 1 or any(is_recording(job.source) for job in jobs):  # hearing one uses all the cores
        yield map(_attempt, jobs)
        return

    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor, as_completed

    longest_first = sorted(jobs, key=lambda job: -job.source.stat().st_size if job.source.is_file() else 0)
    sys.stdout.flush()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), initializer=_follow_parent)
    try:
        yield (future.result() for future in as_completed([pool.submit(_attempt, job) for job in longest_first]))
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends if that is killed."""
    import multiprocessing
    import threading

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
