"""An alignment as tab-separated text, in the form of the ASAP corpus."""

import csv
import io

from jointpianist.practice.report import Report


def alignment_table(report: Report) -> str:
    """Pairs, then notes not played, then key presses that are no written note. A wrong note is one of each."""
    alignment = report.alignment
    ids, keys = alignment.score.notes["id"], alignment.performance.notes[["pitch", "onset_seconds"]].tolist()
    presses = [(f"n{index}", pitch, f"{seconds:.6f}") for index, (pitch, seconds) in enumerate(keys)]
    text, paired = io.StringIO(), set(alignment.played.tolist())
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(("xml_id", "midi_id", "pitch", "onset"))
    writer.writerows(
        (ids[note], *presses[press]) for note, press in zip(alignment.written, alignment.played, strict=True)
    )
    writer.writerows(
        (ids[each.note], "deletion", "", "") for each in report.notes if each.verdict in ("wrong", "missed")
    )
    writer.writerows(("insertion", *press) for index, press in enumerate(presses) if index not in paired)
    return text.getvalue()
