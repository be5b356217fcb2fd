"""What became of each note: an alignment's pairs are correct, and this names the rest."""

from typing import Literal, NamedTuple

import numpy as np

from jointpianist.practice.alignment import Alignment, Passage
from jointpianist.practice.chords import HANDS, for_hand, optional, ornaments, spelt_out, unison_leaders
from jointpianist.practice.pairing import median_times, places
from jointpianist.practice.presses import hear_all

Verdict = Literal["correct", "wrong", "extra", "missed", "ornament"]
VERDICTS: tuple[Verdict, ...] = ("correct", "wrong", "extra", "missed", "ornament")

CHORD_SECONDS = 0.12  # a wrong note is this near to the rest of its chord
WRONG_SEMITONES = 12  # and this near to the key that was meant
ORNAMENT_EARLY_SECONDS, ORNAMENT_LATE_SECONDS = 0.3, 0.05  # a mordent may come before the beat
ENDS_SECONDS = 3.0  # allowed to a note before a passage's first chord or after its last


class Judged(NamedTuple):
    verdict: Verdict
    note: int  # in the score as played: the one meant, or for an extra key or an ornament's the nearest
    press: int | None


class Timeline:
    """When the chords of a passage were played."""

    def __init__(self, alignment: Alignment, passage: Passage) -> None:
        inside = slice(*np.searchsorted(alignment.played, [passage.presses.start, passage.presses.stop]))
        self.notes = alignment.score.notes[passage.notes]
        self.keys = alignment.performance.notes[passage.presses]
        self.written = alignment.written[inside] - passage.notes.start  # the pairs, as indices into those two
        self.played = alignment.played[inside] - passage.presses.start
        self.place = places(self.notes)
        self.quarters, seconds = median_times(self.place[self.written], self.keys["onset_seconds"][self.played])
        self.seconds = np.maximum.accumulate(seconds)

    def around(self, place: float) -> tuple[float, float, float]:
        """The earliest, likeliest and latest time for a note at this place."""
        after = int(np.searchsorted(self.quarters, place))
        likeliest = float(np.interp(place, self.quarters, self.seconds))
        if after < len(self.quarters) and self.quarters[after] == place:
            return likeliest - CHORD_SECONDS, likeliest, likeliest + CHORD_SECONDS
        earliest = self.seconds[after - 1] if after else likeliest - ENDS_SECONDS
        return earliest, likeliest, self.seconds[after] if after < len(self.seconds) else likeliest + ENDS_SECONDS


def judge(alignment: Alignment) -> list[Judged]:
    """A verdict on every note that was asked for and every key press in a passage, in the order of the playing."""
    judged = []
    for passage in alignment.passages:
        line = Timeline(alignment, passage)
        if len(line.written):
            judged += [
                Judged(verdict, passage.notes.start + note, None if press is None else passage.presses.start + press)
                for verdict, note, press in _judge_passage(line, HANDS.index(passage.hands))
            ]
    return judged


def _judge_passage(line: Timeline, hand: int) -> list[Judged]:
    judged = [Judged("correct", *pair) for pair in zip(line.written.tolist(), line.played.tolist(), strict=True)]
    spare = np.ones(len(line.keys), bool)
    spare[line.played] = False
    ornamental = spare & (_in_written_ornaments(line) | _in_unwritten_shakes(line.keys, spare))
    needed = ~optional(line.notes)
    for host, members in spelt_out(line.notes).items():
        needed[host] = not np.isin(members, line.written).any()
    asked = for_hand(line.notes, hand) & needed
    unplayed = np.setdiff1d(unison_leaders(line.notes, hand)[asked], line.written).tolist()
    wrong = _wrong_keys(line, unplayed, spare & ~ornamental)
    judged += [Judged("wrong" if note in wrong else "missed", note, wrong.get(note)) for note in unplayed]
    spare[list(wrong.values())] = False
    for press in np.flatnonzero(spare).tolist():
        judged.append(Judged("ornament" if ornamental[press] else "extra", _nearest_note(line, press), press))
    when = np.interp(line.place, line.quarters, line.seconds)
    seconds = line.keys["onset_seconds"]
    return sorted(judged, key=lambda each: (when[each.note] if each.press is None else seconds[each.press], each.note))


def _in_written_ornaments(line: Timeline) -> np.ndarray:
    inside, seconds = np.zeros(len(line.keys), bool), line.keys["onset_seconds"]
    for _, start, end, pitches in ornaments(line.notes):
        earliest, latest = np.interp([start, end], line.quarters, line.seconds).tolist()
        latest = np.inf if end > line.quarters[-1] else latest + ORNAMENT_LATE_SECONDS
        during = slice(*np.searchsorted(seconds, [earliest - ORNAMENT_EARLY_SECONDS, latest]))
        inside[during] |= np.isin(line.keys["pitch"][during], pitches)
    return inside


def _in_unwritten_shakes(keys: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """A key, its neighbour and the key again, where just one is written; and the trill that may go on from there.

    One stray key between two written ones is a slip, however much it looks like a mordent.
    """
    shakes = [[*press.shake, index] for index, press in enumerate(hear_all(keys)) if press.shake]
    shakes = [shake for shake in shakes if spare[shake].sum() >= 2]
    inside = np.zeros(len(keys), bool)
    for shake in shakes + shakes[::-1]:
        if (inside[shake] | ~spare[shake]).any():
            inside[shake] = True
    return inside


def _wrong_keys(line: Timeline, unplayed: list[int], spare: np.ndarray) -> dict[int, int]:
    """For unplayed notes, the spare key presses that came in their place. The closest in time and pitch go first."""
    presses = np.flatnonzero(spare)
    seconds, pitches = line.keys["onset_seconds"][presses].tolist(), line.keys["pitch"][presses].tolist()
    offers = []
    for note in unplayed:
        earliest, likeliest, latest = line.around(line.place[note])
        for at in range(*np.searchsorted(line.keys["onset_seconds"][presses], [earliest, latest])):
            if 0 < (semitones := abs(pitches[at] - int(line.notes["pitch"][note]))) <= WRONG_SEMITONES:
                late = abs(seconds[at] - likeliest) / max(latest - earliest, CHORD_SECONDS)
                offers.append((4 * late + semitones**0.5, note, int(presses[at])))
    wrong: dict[int, int] = {}
    used = set()
    for _, note, press in sorted(offers):
        if note not in wrong and press not in used:
            wrong[note] = press
            used.add(press)
    return wrong


def _nearest_note(line: Timeline, press: int) -> int:
    """In the chord that was sounding, or just about to, the note nearest in pitch."""
    key = line.keys[press]
    chord = max(int(np.searchsorted(line.seconds, key["onset_seconds"] + CHORD_SECONDS / 2)) - 1, 0)
    first, end = (
        np.searchsorted(line.place, line.quarters[chord]),
        np.searchsorted(line.place, line.quarters[chord], "right"),
    )
    return int(first + np.abs(line.notes["pitch"][first:end] - key["pitch"]).argmin())
