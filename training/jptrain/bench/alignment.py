"""Measure the aligner beside parangonar's DualDTW: accuracy, speed, mistakes found and memory; and live following.

jpd gets the score as published. parangonar gets it unfolded as it was played, since it cannot find the repeats itself.
"no trill" is F for missed notes outside the ornaments that a score writes out, which a report does not call missed.
Times are CPU seconds in one process, without the reading of files.
"""

import argparse
import csv
import importlib.util
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from itertools import compress, cycle
from pathlib import Path
from statistics import fmean

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.music.performance import Performance, make_performance
from jointpianist.music.score import Score
from jointpianist.practice.alignment import align
from jointpianist.practice.chords import optional
from jointpianist.practice.follower import Follower
from jptrain.corpora.asap import read_case
from jptrain.corpora.piece import Piece

MISTAKES = 0.03  # of the notes are dropped, and as many slips added
SLIP_SECONDS = 0.03  # a slip is a key within two semitones of a played one, and this near to it in time
COLUMNS = ("score", "performance", "alignment", "robust", "name", "split", "composer", "piece")

Aligner = Callable[[Score, Piece], Piece]  # from the printed score and a labelled take to its own pairs
Place = tuple[int, str, float, int, int]  # a printed bar, the pass through it, an offset, a grace number and a pitch


def run(argv: list[str]) -> None:
    parser = argparse.ArgumentParser("jptrain bench alignment", description=__doc__)
    parser.add_argument("cases", type=Path, help="a CSV with the columns of ASAP's index.csv, in the corpus's root")
    parser.add_argument("--limit", type=int, help="use only the first cases")
    parser.add_argument("--match", default="", metavar="TEXT", help="use only the cases whose name holds this")
    parser.add_argument("--no-peer", action="store_true", help="leave parangonar out; it takes most of the time")
    parser.add_argument("--minutes", type=float, default=30, help="growth is from a tenth of this length to it (30)")
    parser.add_argument("--rounds", type=int, default=1, help="sets of mistakes to average over (1)")
    args = parser.parse_args(argv)
    aligners: dict[str, Aligner] = {"jpd": with_jpd} | ({} if args.no_peer else {"parangonar": _parangonar()})
    with args.cases.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row.keys() >= {*COLUMNS} and row["robust"] == "1"]
    rows = [row for row in rows if args.match in row["name"]][: args.limit]
    if not rows:
        raise JpdError(f"{args.cases}: no such cases with a robust alignment and the columns {', '.join(COLUMNS)}")
    cases = [(read_score(args.cases.parent / row["score"]), read_case(args.cases.parent, row)) for row in rows]
    _compare(aligners, cases, max(args.rounds, 1))
    _follow(cases)
    if args.minutes > 0:
        _growth([truth for _, truth in cases], args.minutes)


def with_jpd(printed: Score, take: Piece) -> Piece:
    found = align(printed, _performance(take))
    return replace(take, score=found.score, written=found.written, played=found.played)


def _parangonar() -> Aligner:
    if not importlib.util.find_spec("parangonar"):
        raise JpdError("parangonar is not installed: pip install 'jpd[bench]', or use --no-peer")
    from parangonar import DualDTWNoteMatcher

    def with_parangonar(_: Score, take: Piece) -> Piece:
        notes, keys = _score(take).notes, _performance(take).notes
        written = _table(
            notes,
            onset_beat=notes["onset_quarters"],
            duration_beat=notes["value_quarters"],
            is_grace=notes["grace"] > 0,
        )
        held = keys["release_seconds"] - keys["onset_seconds"]
        played = _table(keys, onset_sec=keys["onset_seconds"], duration_sec=held, velocity=keys["velocity"])
        matches = [row for row in DualDTWNoteMatcher()(written, played) if row["label"] == "match"]
        pairs = np.array([(int(row["score_id"]), int(row["performance_id"])) for row in matches])
        return replace(take, written=pairs[:, 0], played=pairs[:, 1])

    return with_parangonar


def _table(notes: np.ndarray, **columns: np.ndarray) -> np.ndarray:
    """A note array as partitura has them, with the indices as ids."""
    columns |= {"pitch": notes["pitch"].astype(int), "id": np.arange(len(notes)).astype(str)}
    fields = [(name, column.dtype) for name, column in columns.items()]
    return np.asarray(np.rec.fromarrays(list(columns.values()), dtype=fields))


def _compare(aligners: dict[str, Aligner], cases: list[tuple[Score, Piece]], rounds: int) -> None:
    print(f"{'':54}" + "".join(f"{name:>9}" for name in ("F align", "F missed", "no trill", "F extra", "seconds")))
    results: dict[str, list[tuple[float, ...]]] = {name: [] for name in aligners}
    for printed, truth in cases:
        for name, aligner in aligners.items():
            results[name].append(measure(aligner, printed, truth, rounds))
            _print_row(truth.name, name, results[name][-1])
    seconds = {name: sum(row[-1] for row in rows) for name, rows in results.items()}
    for name, rows in results.items():
        _print_row("mean, and total seconds", name, (*np.mean(rows, axis=0)[:-1], seconds[name]))
    if "parangonar" in seconds:
        print(f"jpd is {seconds['parangonar'] / seconds['jpd']:.1f} times as fast as parangonar")


def _print_row(case: str, aligner: str, figures: tuple[float, ...]) -> None:
    print(f"{case[:42]:43}{aligner:11}" + "".join(f"{figure:9.2f}" for figure in figures), flush=True)


def measure(aligner: Aligner, printed: Score, truth: Piece, rounds: int) -> tuple[float, ...]:
    """F for the pairs; for newly missed notes, with and without trills; for newly extra ones; and the seconds."""
    started = time.process_time()
    clean = aligner(printed, truth)
    seconds = time.process_time() - started
    found, wanted = ({(press, *place[:3]) for press, place in _pairs(printed, take).items()} for take in (clean, truth))
    mistakes = [_mistakes(aligner, printed, truth, clean, seed) for seed in range(rounds)]
    return _f(found, wanted), *np.mean(mistakes, axis=0), seconds


def _mistakes(aligner: Aligner, printed: Score, truth: Piece, clean: Piece, seed: int) -> tuple[float, float, float]:
    spoilt, origin, dropped = spoil(truth, np.random.default_rng(seed))
    found, true_pairs = aligner(printed, spoilt), _pairs(printed, truth)
    missed, left_out = _unplayed(printed, found) - _unplayed(printed, clean), {true_pairs[press] for press in dropped}
    trills = set(compress(_places(printed, truth), optional(_score(truth).notes)))
    was_extra = np.setdiff1d(np.arange(len(_performance(truth).notes)), clean.played)
    extra = set(np.delete(origin, found.played).tolist()) - set(was_extra.tolist())
    return _f(missed, left_out), _f(missed - trills, left_out - trills), _f(extra, set(origin[origin < 0].tolist()))


def spoil(take: Piece, random: np.random.Generator) -> tuple[Piece, np.ndarray, list[int]]:
    """The take with mistakes; for each of its key presses, the old index or a new one below 0; and those dropped."""
    keys = _performance(take).notes
    count = max(round(MISTAKES * len(keys)), 1)
    dropped = random.choice(take.played, count, replace=False)
    kept = np.delete(np.arange(len(keys)), dropped)
    slips = keys[random.choice(kept, count, replace=False)]
    slips["pitch"] += random.choice([-2, -1, 1, 2], count)
    slips["onset_seconds"] += random.uniform(-SLIP_SECONDS, SLIP_SECONDS, count)
    slips["release_seconds"] = slips["onset_seconds"] + 0.05
    notes, origin = np.concatenate([keys[kept], slips]), np.concatenate([kept, -1 - np.arange(count)])
    order = np.lexsort((notes["pitch"], notes["onset_seconds"]))
    return replace(take, performance=Performance(notes[order])), origin[order], dropped.tolist()


def _places(printed: Score, take: Piece) -> list[Place]:
    """A name for each unfolded note that holds for any unfolding. Two voices on one key share it."""
    at = dict(zip(printed.notes["id"], printed.notes[["bar", "onset_quarters"]].tolist(), strict=True))
    rows = [(*name.rpartition("-"), *rest) for name, *rest in _score(take).notes[["id", "grace", "pitch"]].tolist()]
    return [(at[name][0], visit, round(at[name][1], 4), grace, pitch) for name, _, visit, grace, pitch in rows]


def _pairs(printed: Score, take: Piece) -> dict[int, Place]:
    places = _places(printed, take)
    return {press: places[note] for note, press in zip(take.written.tolist(), take.played.tolist(), strict=True)}


def _unplayed(printed: Score, take: Piece) -> set[Place]:
    return set(_places(printed, take)) - set(_pairs(printed, take).values())


def _f(found: set, wanted: set) -> float:
    return 200 * len(found & wanted) / (len(found) + len(wanted)) if found or wanted else 100.0


def _follow(cases: list[tuple[Score, Piece]]) -> None:
    right, milliseconds = [], []
    for printed, truth in cases:
        follower, pairs = Follower(printed), _pairs(printed, truth)
        for press, (seconds, pitch) in enumerate(_performance(truth).notes[["onset_seconds", "pitch"]].tolist()):
            started = time.thread_time()
            update = follower.feed(seconds, pitch)
            milliseconds.append(1000 * (time.thread_time() - started))
            if press in pairs:
                right.append(update.bar_index == pairs[press][0] and not update.lost)
    median, p95 = np.percentile(milliseconds, [50, 95])
    print(f"\nlive: in the right bar for {100 * fmean(right):.2f}% of {len(right)} notes")
    print(f"live: {median:.2f} ms a note at p50, {p95:.2f} at p95, {max(milliseconds):.2f} at most")


def _growth(takes: list[Piece], minutes: float) -> None:
    """The score grows with the take, which is the hard case: the pieces are laid end to end."""
    print(f"\n{'minutes':>9}{'notes':>9}{'seconds':>9}{'peak MB':>9}")
    rows = []
    for length in (minutes / 10, minutes):
        score, performance = _recital(takes, 60 * length)
        started = time.process_time()
        align(score, performance)
        seconds = time.process_time() - started
        tracemalloc.start()
        align(score, performance)
        rows.append((length, len(performance.notes), seconds, tracemalloc.get_traced_memory()[1] / 2**20))
        tracemalloc.stop()
        print("{:9.1f}{:9d}{:9.2f}{:9.1f}".format(*rows[-1]))
    print("".join(f"{large / small:8.1f}x" for small, large in zip(*rows, strict=True)))


def _recital(takes: list[Piece], seconds: float) -> tuple[Score, Performance]:
    notes: list[np.ndarray] = []
    bars: list[np.ndarray] = []
    keys, start_seconds, start_quarters = [], 0.0, 0.0
    for take in cycle(takes):
        score, played = _score(take), _performance(take).notes.copy()
        played["onset_seconds"] += start_seconds
        played["release_seconds"] += start_seconds
        keys.append(played[played["onset_seconds"] < seconds])
        last_bar = score.notes["bar"][take.written[take.played < len(keys[-1])]].max(initial=0)
        notes.append(score.notes[score.notes["bar"] <= last_bar])
        notes[-1]["onset_quarters"] += start_quarters
        notes[-1]["bar"] += sum(map(len, bars))
        bars.append(score.bars[: last_bar + 1].copy())
        bars[-1]["start_quarters"] += start_quarters
        start_seconds, start_quarters = float(played["release_seconds"].max()), start_quarters + score.quarters
        if start_seconds >= seconds:
            break
    return Score(np.concatenate(notes), np.concatenate(bars)), make_performance(np.concatenate(keys))


def _score(take: Piece) -> Score:
    assert take.score is not None
    return take.score


def _performance(take: Piece) -> Performance:
    assert take.performance is not None
    return take.performance
