"""Write performances down as scores. No click is needed, and a file's own tempo map is ignored.

OUT is a .musicxml, .mxl, .svg or .mid (quantised) file, or a folder that gets
<stem>.musicxml for each input. One bad input does not stop the others.
If the metre, key or tempo comes out wrong, one hint usually repairs it.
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

from jointpianist.errors import JpdError
from jpd.cli import work
from jpd.cli.arguments import (
    MIDI_SUFFIXES,
    UsageError,
    add_options,
    add_tempo,
    check_output,
    configured,
    find_performances,
)
from jpd.cli.logs import complain
from jpd.cli.wording import describe_score
from jpd.core.config import Config

SUFFIXES = (".musicxml", ".xml", ".mxl", ".svg", *MIDI_SUFFIXES)
MOST_WORKERS = 8

_load_model = cache(work.load_model)  # forked workers inherit what is loaded


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    config: Config
    time: str | None
    key: str | None
    tempo: float | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("performances", nargs="+", type=Path, metavar="PERF.mid", help="MIDI files, or folders of them")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a file or a folder")
    parser.add_argument("--time", metavar="METRE", help="the time signature, such as 3/4, 6/8 or C")
    parser.add_argument("--key", help="the key, such as Eb or 'c# minor'")
    add_tempo(parser, "about how many quarter notes a minute")
    add_options(parser, "model", "device")


def run(args: argparse.Namespace) -> int:
    _check_hints(args.time, args.key)
    config, sources = configured(args), find_performances(args.performances)
    targets = _targets(sources, args.output)
    jobs = [Job(*paths, config, args.time, args.key, args.tempo) for paths in zip(sources, targets, strict=True)]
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


def _check_hints(time: str | None, key: str | None) -> None:
    from jointpianist.music.signatures import parse_key, parse_time

    for flag, text, parse in (("--time", time, parse_time), ("--key", key, parse_key)):
        try:
            if text is not None:
                parse(text)
        except JpdError as error:
            raise UsageError(f"{flag}: {error}") from None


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
        score = transcribe(performance, model, time=job.time, key=job.key, tempo=job.tempo)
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
    if workers == 1:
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
