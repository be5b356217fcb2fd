"""An alignment as tab-separated text, in the form of the ASAP corpus."""

import csv
import io

import numpy as np

from jointpianist.practice.alignment import Alignment
from jointpianist.practice.chords import HANDS, for_hand, optional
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
    unplayed = {each.note for each in report.notes if each.verdict in ("wrong", "missed")} | _left_of_ornaments(
        alignment
    )
    writer.writerows((ids[note], "deletion", "", "") for note in sorted(unplayed))
    writer.writerows(("insertion", *press) for index, press in enumerate(presses) if index not in paired)
    return text.getvalue()


def _left_of_ornaments(alignment: Alignment) -> set[int]:
    """The unplayed notes of written-out ornaments are no mistakes, but they are deletions."""
    left: set[int] = set()
    for passage in alignment.passages:
        notes = alignment.score.notes[passage.notes]
        asked = optional(notes) & for_hand(notes, HANDS.index(passage.hands))
        left.update((passage.notes.start + np.flatnonzero(asked)).tolist())
    return left - set(alignment.written.tolist())
