"""What the studio does for practice."""

from pathlib import Path
from typing import Any

import numpy as np

from jointpianist.duet.rehearsal import rehearse
from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score
from jointpianist.practice.alignment import align
from jointpianist.practice.chords import HANDS
from jointpianist.practice.colouring import coloured_musicxml
from jointpianist.practice.follower import Follower
from jointpianist.practice.report import make_report
from jpd.practice.commands import PracticeStart
from jpd.practice.preparation import Preparation
from jpd.scores.file import ScoreFile, score_in
from jpd.styles.names import resolve_style
from jpd.workers.modelled import Modelled


class PracticeJobs(Modelled):
    def prepare(
        self, file: ScoreFile, request: PracticeStart, style: str | None, styles: Path, live: Performance | None
    ) -> Preparation:
        score, bar_index = score_in(file), request.bar_index or 0
        if bar_index >= len(score.bars):
            raise JpdError(f"bar_index: the score's bars are 0 to {len(score.bars) - 1}")
        told = score.title, len(score.bars), score.warnings
        if not request.accompany:
            return Preparation(*told, bar_index, Follower(score, bar_index))
        staff, loop = HANDS.index(request.accompany), _indices(score, *request.loop) if request.loop else None
        bar_index = loop[0] if loop else bar_index
        chosen = resolve_style(style, styles, self.model, live=live) if style else None
        options: dict[str, Any] = {"style": chosen, "tempo": request.tempo, "bar_index": bar_index, "loop": loop}
        part = rehearse(score, self.model, request.accompany, **options)
        own = score.notes["id"][score.notes["staff"] == staff].tolist()
        return Preparation(*told, bar_index, Follower(score, bar_index, 3 - staff), 3 - staff, part, own)

    def practice_report(
        self, file: ScoreFile, take: Performance | bytes, staff: int | None
    ) -> tuple[dict[str, Any], str]:
        playing = read_performance(take) if isinstance(take, bytes) else take
        report = make_report(align(score_in(file), playing, staff))
        return report.as_dict(), coloured_musicxml(report, file.data)


def _indices(score: Score, first: int, last: int) -> tuple[int, int]:
    """Where numbers recur, as in a file of several movements, the first such range."""
    numbers = score.bars["number"]
    begins = np.flatnonzero(numbers == first)
    if first > last or not len(begins) or last not in numbers[begins[0] :]:
        raise JpdError(f"loop: there are no bars {first} to {last}; the score's are {numbers.min()} to {numbers.max()}")
    end = int(begins[0] + np.argmax(numbers[begins[0] :] == last))
    while end + 1 < len(numbers) and numbers[end + 1] == last:  # a bar that a repeat sign divides
        end += 1
    return int(begins[0]), end
