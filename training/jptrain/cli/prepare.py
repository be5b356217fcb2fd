"""Read music into a prepared folder, and report what was dropped and why.

CORPORA is a folder that holds any of the corpora in docs/training.md as their publishers lay
them out. Pieces that are already prepared are not read again, so a call can be interrupted.
"""

from collections import Counter
from itertools import groupby
from pathlib import Path

from jptrain.cli import Parser

REPORT = "dropped.txt"
_REASONS_SHOWN = 8


def run(argv: list[str]) -> None:
    parser = Parser("jptrain prepare", __doc__)
    parser.add_argument("corpora", nargs="?", type=Path, metavar="CORPORA")
    for kind in ("scores", "performances"):
        meaning = f"unpaired {kind}, at any depth, through the paper's filters; may be repeated"
        parser.add_argument(f"--{kind}", type=Path, action="append", default=[], metavar="DIR", help=meaning)
    parser.add_argument("--own", type=Path, metavar="DIR", help="your takes and their scores, or jpd's data folder")
    parser.add_data()
    parser.add_count("--jobs", "processes")
    args = parser.parse_args(argv)
    if not (args.corpora or args.scores or args.performances or args.own):
        parser.error("name CORPORA, --scores, --performances or --own")

    from jointpianist.errors import JpdError
    from jptrain.corpora import own, prepare

    jobs = list(prepare.corpus_jobs(args.corpora)) if args.corpora else []
    for kind in ("scores", "performances"):
        jobs += [job for folder in getattr(args, kind) for job in prepare.unpaired_jobs(kind, folder)]
    kept = [
        _report(args.data / corpus, prepare.prepare(list(members), args.data, args.jobs))
        for corpus, members in groupby(jobs, lambda job: job[0])
    ]
    if args.own:
        kept.append(_report(args.data / own.CORPUS, prepare.prepare_own(args.own, args.data)))
    if not any(kept):
        raise JpdError(f"{args.data}: nothing was fit to train on")


def _report(folder: Path, dropped: list[str]) -> int:
    """Returns how many pieces the corpus now has."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / REPORT).write_text("".join(f"{line}\n" for line in dropped), "utf-8", "backslashreplace")
    kept = sum(1 for _ in folder.glob("*.piece"))
    print(f"{folder.name}: {kept} prepared, {len(dropped)} dropped" + (f" (see {folder / REPORT})" if dropped else ""))
    for reason, count in Counter(line.partition(": ")[2] for line in dropped).most_common(_REASONS_SHOWN):
        print(f"{count:>8}  {reason}")
    return kept
