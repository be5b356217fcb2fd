"""A recording of a piano as a performance: notes, velocities and the sustain pedal."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, count

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jointpianist.formats.source import Source, named, opened
from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, SUSTAIN, Performance, make_performance
from jointpianist.sound.kinds import is_recording, need_extra
from jointpianist.sound.stitching import Track

Progress = Callable[[float, float], object]  # the seconds of sound that are done, and how many there are
Warn = Callable[[str], object]

_WINDOW_FRAMES = 690  # the 16 s that the network was trained on. In a shorter window it misses many notes
_MARGIN_FRAMES = 40  # at each end of a window, where its neighbour is believed
_IN_TUNE_CENTS = 12
_SHORTEST_SECONDS = 0.02
_MOST_THREADS = 8


def read_playing(source: Source, name: str = "", *, progress: Progress | None = None, warn: Warn = str) -> Performance:
    """The playing in a MIDI file or in a recording."""
    if not is_recording(source):
        name = name or ("" if isinstance(source, bytes) else os.fspath(source))
        with opened(source, name) as data:
            source = data  # read once, since it may be a pipe
        if not is_recording(source):
            return read_performance(source, name)
    return hear(source, name, progress=progress, warn=warn)


def hear(
    source: Source,
    name: str = "",
    *,
    progress: Progress | None = None,
    warn: Warn = str,
    threads: int | None = None,
) -> Performance:
    """Times count from the start of the recording. An exception from `progress` ends the work."""
    with named(source, name):
        need_extra("hearing a recording", "av", "transkun")

        from jointpianist.sound.decoding import open_recording, windows
        from jointpianist.sound.survey import survey

        with open_recording(source) as recording:
            found = survey(recording)  # before torch is loaded, so that a refusal is quick
            for warning in recording.warnings:
                warn(warning)
            report = progress or (lambda *_: None)
            report(0.0, found.seconds)

            from jointpianist.sound.network import HOP, RATE, TRACKS, Network

            # A piano that is flat is heard a little faster, which brings it up to pitch.
            rate = RATE if abs(found.cents) < _IN_TUNE_CENTS else 50 * round(RATE * 2 ** (found.cents / 1200) / 50)
            frame_seconds, hop = HOP / rate, _WINDOW_FRAMES - 2 * _MARGIN_FRAMES
            silence = [np.zeros((2, _MARGIN_FRAMES * HOP), np.float32)]
            stretches = windows(chain(silence, recording.blocks(rate), silence), _WINDOW_FRAMES * HOP, hop * HOP)
            tracks = [Track(struck=number > 0) for number in TRACKS]
            places: Iterator[float] = iter(())
            with _cores(threads) as pool:
                network = Network(pool, lambda: report(next(places), found.seconds))
                for seam, samples in zip(count(0, hop), stretches):
                    start, end = seam * frame_seconds, min((seam + hop) * frame_seconds, found.seconds)
                    if start >= end or not found.may_hold_piano(start, end):
                        continue
                    places = iter(np.linspace(start, end, network.steps + 1)[1:].tolist())
                    padded = np.pad(samples, ((0, 0), (0, _WINDOW_FRAMES * HOP - samples.shape[1])))
                    for track, spans in zip(tracks, network.spans(padded), strict=True):
                        spans["onset"] += seam - _MARGIN_FRAMES
                        spans["release"] += seam - _MARGIN_FRAMES
                        track.add(spans, seam, seam + hop)
            report(found.seconds, found.seconds)
        return _performance(dict(zip(TRACKS, tracks, strict=True)), frame_seconds, found.seconds)


@contextmanager
def _cores(threads: int | None) -> Iterator[Executor]:
    """Threads of our own, since torch's spin while they wait, and so crawl when a core is busy with something else."""
    import torch

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    pool = ThreadPoolExecutor(threads or min(cores, _MOST_THREADS), initializer=torch.set_num_threads, initargs=(1,))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(before)


def _performance(tracks: dict[int, Track], frame_seconds: float, seconds: float) -> Performance:
    def at(frame: float) -> float:
        return min(max(frame * frame_seconds, 0.0), seconds)

    notes = [
        (at(onset), max(at(release), at(onset) + _SHORTEST_SECONDS), pitch, min(max(round(velocity), 1), 127))
        for pitch, track in tracks.items()
        for onset, release, velocity in track.rows
        if pitch > 0 and at(onset) < seconds - _SHORTEST_SECONDS  # sound that is cut off ends in a click
    ]
    if not notes:
        raise JpdError("no piano can be heard in it")
    pedals = [
        move
        for down, up, _ in tracks[-SUSTAIN].rows
        if at(up) > at(down)
        for move in ((at(down), SUSTAIN, 127), (at(up), SUSTAIN, 0))
    ]
    return make_performance(np.array(notes, PLAYED_NOTE), np.array(pedals, PEDAL_MOVE))
