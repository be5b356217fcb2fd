"""What a pianist wants to know after playing: the mistakes, the bars that need work, the tempo and the dynamics."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

from jointpianist.practice.alignment import Alignment, Passage
from jointpianist.practice.chords import beats
from jointpianist.practice.pace import steps
from jointpianist.practice.summary import count, summarise
from jointpianist.practice.verdicts import VERDICTS, Judged, Timeline, judge

VERSION = 1
TROUBLE = {"wrong": 1.0, "missed": 1.0, "extra": 0.5, "hesitations": 1.0, "restarts": 0.5}  # what each weighs


@dataclass
class Bar:
    """One printed bar, over all the passes through it."""

    index: int
    number: int
    counts: Counter[str] = field(default_factory=Counter)  # of the verdicts, and of passes, hesitations and restarts
    velocities: list[int] = field(default_factory=list)
    quarters: float = 0.0  # played without hesitating
    seconds: float = 0.0

    @property
    def trouble(self) -> float:
        """For each pass, so that a bar is not blamed for having been practised."""
        return sum(weight * self.counts[kind] for kind, weight in TROUBLE.items()) / self.counts["passes"]

    @property
    def reason(self) -> str:
        parts = [f"{self.counts[kind]} {kind}" for kind in ("wrong", "missed", "extra") if self.counts[kind]]
        parts += [count(n, kind[:-1]) for kind in ("hesitations", "restarts") if (n := self.counts[kind])]
        return ", ".join(parts) + (f" in {self.counts['passes']} passes" if self.counts["passes"] > 1 else "")

    @property
    def tempo(self) -> float | None:
        return round(60 * self.quarters / self.seconds, 1) if self.seconds > 0 else None

    def as_dict(self) -> dict[str, Any]:
        return {
            "bar": self.number,
            "bar_index": self.index,
            **{kind: self.counts[kind] for kind in ("passes", "correct", *TROUBLE)},
            "tempo": self.tempo,
            "velocity": round(fmean(self.velocities), 1) if self.velocities else None,
        }


@dataclass(frozen=True, eq=False)
class Report:
    alignment: Alignment
    notes: list[Judged]
    bars: list[Bar]  # those that were played, in printed order

    @property
    def counts(self) -> dict[str, int]:
        counted = Counter(note.verdict for note in self.notes)
        return {verdict: counted[verdict] for verdict in VERDICTS}

    @property
    def accuracy(self) -> float:
        """The percentage of correct notes among the correct, wrong, extra and missed. Rounded down: 100 is perfect."""
        counts = self.counts
        return 1000 * counts["correct"] // (len(self.notes) - counts["ornament"]) / 10

    def as_dict(self) -> dict[str, Any]:
        """The stored form, which docs/practice.md describes."""
        tempos = [bar.tempo for bar in self.bars if bar.tempo]
        troubled = sorted((bar for bar in self.bars if bar.trouble), key=lambda bar: -bar.trouble)
        facts = {
            "version": VERSION,
            "title": self.alignment.printed.title,
            "accuracy": self.accuracy,
            "tempo": round(float(np.median(tempos)), 1) if tempos else None,
            "counts": self.counts,
            "unplaced": len(self.alignment.performance.notes) - sum(note.press is not None for note in self.notes),
            "passages": [self._passage(each) for each in self.alignment.passages if each.notes.stop > each.notes.start],
            "needs_work": [{"bar": bar.number, "bar_index": bar.index, "reason": bar.reason} for bar in troubled],
            "bars": [bar.as_dict() for bar in self.bars],
        }
        return facts | {"summary": summarise(facts), "notes": self._notes()}

    def _passage(self, passage: Passage) -> dict[str, Any]:
        score, keys = self.alignment.score, self.alignment.performance.notes[passage.presses]
        first, last = score.notes["bar"][passage.notes][[0, -1]]
        turns = np.flatnonzero(np.diff(self.alignment.order[first : last + 1]) != 1) + 1
        runs = [[int(run[0]), int(run[-1])] for run in np.split(score.bars["number"][first : last + 1], turns)]
        return {
            "from_bar": runs[0][0],
            "to_bar": runs[-1][1],
            "route": runs,
            "hands": passage.hands,
            "start_seconds": round(float(keys["onset_seconds"][0]), 3),
            "end_seconds": round(float(keys["release_seconds"].max()), 3),
        }

    def _notes(self) -> list[dict[str, Any]]:
        score, order = self.alignment.score, self.alignment.order
        written = score.notes[["id", "bar", "pitch"]].tolist()
        played = self.alignment.performance.notes[["pitch", "onset_seconds"]].tolist()
        numbers, beat, rows = score.bars["number"].tolist(), beats(score).tolist(), []
        for verdict, note, press in self.notes:
            name, bar, pitch = written[note]
            name, _, visit = name.rpartition("-")
            is_written = verdict not in ("extra", "ornament")
            rows.append(
                {
                    "verdict": verdict,
                    "id": name if is_written else None,
                    "pass": int(visit),
                    "bar": numbers[bar],
                    "bar_index": order[bar],
                    "beat": beat[note],
                    "pitch": pitch if is_written else None,
                    "played": None if press is None else played[press][0],
                    "onset_seconds": None if press is None else round(played[press][1], 3),
                }
            )
        return rows


def make_report(alignment: Alignment) -> Report:
    judged, score = judge(alignment), alignment.score
    printed = {index: Bar(index, int(alignment.printed.bars["number"][index])) for index in sorted({*alignment.order})}
    bars = [printed[index] for index in alignment.order]
    for bar in bars:
        bar.counts["passes"] += 1
    bar_of, velocities = score.notes["bar"].tolist(), alignment.performance.notes["velocity"].tolist()
    for verdict, note, press in judged:
        bars[bar_of[note]].counts[verdict] += 1
        if press is not None and verdict in ("correct", "wrong"):
            bars[bar_of[note]].velocities.append(velocities[press])
    for passage in alignment.passages:
        for step in steps(Timeline(alignment, passage), score):
            if step.hesitant:
                bars[step.to_bar].counts["hesitations"] += 1
            else:
                bars[step.from_bar].quarters += step.quarters
                bars[step.from_bar].seconds += step.seconds
    for visit in _broken_off(alignment):
        bars[visit].counts["restarts"] += 1
    return Report(alignment, judged, list(printed.values()))


def _broken_off(alignment: Alignment) -> list[int]:
    """The bars, as played, in the middle of which the pianist stopped to go back. To stop at a barline, or on the
    downbeat after it, is a choice.
    """
    notes, order = alignment.score.notes, alignment.order
    visits = []
    for passage, following in pairwise(alignment.passages):
        last, first = passage.notes.stop - 1, following.notes.start
        if 0 <= last < first < len(notes):
            stopped, resumed = notes["bar"][[last, first]]
            rest = notes[last:first]
            unfinished = ((rest["bar"] == stopped) & (rest["onset_quarters"] > notes["onset_quarters"][last])).any()
            on_downbeat = notes["onset_quarters"][last] == alignment.score.bars["start_quarters"][stopped]
            if resumed > stopped and order[resumed] <= order[stopped] and unfinished and not on_downbeat:
                visits.append(int(stopped))
    return visits
