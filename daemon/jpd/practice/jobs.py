"""What the studio does for practice."""

from typing import Any

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance
from jointpianist.practice.alignment import align
from jointpianist.practice.colouring import coloured_musicxml
from jointpianist.practice.follower import Follower
from jointpianist.practice.report import make_report
from jpd.scores.file import ScoreFile, score_in
from jpd.workers.modelled import Modelled


class PracticeJobs(Modelled):
    def follower(self, file: ScoreFile, bar_index: int) -> tuple[Follower, str, int]:
        score = score_in(file)
        if bar_index >= len(score.bars):
            raise JpdError(f"bar_index: the score's bars are 0 to {len(score.bars) - 1}")
        return Follower(score, bar_index), score.title, len(score.bars)

    def practice_report(self, file: ScoreFile, performance: Performance) -> tuple[dict[str, Any], str]:
        report = make_report(align(score_in(file), performance))
        return report.as_dict(), coloured_musicxml(report, file.data)
