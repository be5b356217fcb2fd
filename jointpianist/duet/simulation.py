"""A duet with a recorded pianist, worked out at once."""

from collections.abc import Sequence

import numpy as np

from jointpianist.duet.accompanist import Accompanist, Stroke
from jointpianist.duet.part import Part
from jointpianist.music.performance import PLAYED_NOTE, Performance, make_performance
from jointpianist.music.score import Score
from jointpianist.practice.follower import Follower


def follow(score: Score, playing: Performance, staff: int) -> list[str | None]:
    """Where the practice follower puts each key of a pianist who plays this staff."""
    follower = Follower(score, hand=staff)
    updates = (follower.feed(*key) for key in playing.notes[["onset_seconds", "pitch"]].tolist())
    return [None if update.lost else update.id for update in updates]


def play_along(
    part: Part,
    playing: Performance,
    places: Sequence[str | None],
    *,
    begin_seconds: float = 0.0,
    delay_seconds: float = 0.0,
    wait: bool = False,
) -> Performance:
    """jpd's hand alone, on the clock of the playing. It hears each key `delay_seconds` late, and none before that."""
    accompanist = Accompanist(part, begin_seconds, wait=wait)
    keys = playing.notes[["onset_seconds", "release_seconds", "pitch", "velocity"]].tolist()
    moves = [(onset, index, True) for index, (onset, *_) in enumerate(keys)]
    moves += [(max(release, onset + 1e-3), index, False) for index, (onset, release, *_) in enumerate(keys)]
    sent: dict[int, Stroke] = {}
    for seconds, index, down in sorted(moves):
        *_, pitch, velocity = keys[index]
        if down:
            now = seconds + delay_seconds
            sent |= {stroke.number: stroke for stroke in accompanist.strokes if stroke.onset_seconds <= now}
            accompanist.press(seconds, pitch, velocity, places[index], now)
        else:
            accompanist.release(seconds, pitch)
    sent |= {stroke.number: stroke for stroke in accompanist.strokes}
    notes = np.array([stroke[1:5] for stroke in sent.values()], PLAYED_NOTE)
    notes = notes[np.lexsort((notes["onset_seconds"], notes["pitch"]))]
    again = np.flatnonzero(np.diff(notes["pitch"]) == 0)  # a key rises before it is struck again
    notes["release_seconds"][again] = np.minimum(notes["release_seconds"][again], notes["onset_seconds"][again + 1])
    return make_performance(notes)
