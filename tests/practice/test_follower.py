import json
import pickle
from itertools import pairwise

import numpy as np
import pytest

from jointpianist.music.score import Jump
from jointpianist.practice.follower import Follower
from support.drafts import typed
from support.practising import keys, minuet, play, spoilt, take


def follow(score, *parts):
    follower = pickle.loads(pickle.dumps(Follower(score)))
    return [follower.feed(*press).as_dict() for press in take(*parts).notes[["onset_seconds", "pitch"]].tolist()]


def colours(events):
    """What a page shows in the end."""
    shown = {}
    for event in events:
        for name in event["withdrawn"]:
            shown.pop(name, None)
        shown |= {note["id"]: note["verdict"] for note in event["notes"] if note["id"]}
    return shown


def ids_in(score, bars):
    return set(score.notes["id"][np.isin(score.notes["bar"] + 1, bars)])


def test_each_right_key_is_placed_and_judged_at_once():
    score = minuet()
    events = json.loads(json.dumps(follow(score, play(score))))
    for event, note in zip(events, score.notes, strict=True):
        assert (event["bar"], event["bar_index"]) == (note["bar"] + 1, note["bar"])
        assert (event["beat"], event["lost"], event["withdrawn"]) == (1 + note["onset_quarters"] % 3, False, [])
        assert event["notes"] == [
            {"verdict": "correct", "id": note["id"], "pitch": note["pitch"], "played": note["pitch"]}
        ]


def test_mistakes_are_told_within_a_few_notes():
    performance = spoilt()
    events = follow(minuet(), performance.notes)
    told = [
        (seconds, note["verdict"], note["pitch"], note["played"])
        for seconds, event in zip(performance.notes["onset_seconds"], events, strict=True)
        for note in event["notes"]
        if note["verdict"] != "correct"
    ]
    assert told[:2] == [(4.25, "wrong", 78, 77), (6.75, "missed", 57, None)]
    assert told[2:] == [(13.51, "extra", None, 83)]


def test_a_wrong_note_that_is_put_right_turns_correct():
    score = minuet()
    notes = play(score)
    notes["onset_seconds"][notes["onset_seconds"] > 4.2] += 1
    assert set(colours(follow(score, notes, keys((4.25, 77)))).values()) == {"correct"}


@pytest.mark.parametrize(("first", "second"), [((1, 6), (11, 16)), ((1, 12), (5, 8)), ((9, 13), (1, 4))])
@pytest.mark.parametrize("pause", [0, 3])
def test_the_place_is_found_again_after_a_jump_and_no_blame_remains(first, second, pause):
    score = minuet()
    before, after = (list(range(low, high + 1)) for low, high in (first, second))
    events = follow(score, play(score, before), play(score, after, start=1.5 * len(before) + pause))
    bars = (score.notes["bar"] + 1)[np.isin(score.notes["bar"] + 1, after)].tolist()
    assert [event["bar"] for event in events[-len(bars) + 7 :]] == bars[7:]
    assert colours(events) == dict.fromkeys(ids_in(score, before + after), "correct")


def test_a_repeat_and_its_second_ending_are_followed():
    score = minuet(Jump("ending", 6, passes=(1,)), Jump("repeat_end", 6), Jump("ending", 7, passes=(2,)))
    bars = [*range(1, 8), *range(1, 7), 8, 9]
    events = follow(score, play(score, bars))
    downbeats = [event["bar"] for event, after in pairwise(events) if after["beat"] != event["beat"] == 1]
    assert downbeats == bars
    assert colours(events) == dict.fromkeys(ids_in(score, bars), "correct")


def test_the_resting_hand_is_not_blamed():
    score = minuet()
    shown = colours(follow(score, play(score, staff=1)))
    assert shown == dict.fromkeys(score.notes["id"][score.notes["staff"] == 1], "correct")


def test_other_music_loses_the_follower_and_leaves_no_colour():
    events = follow(minuet(), keys(*((0.3 * step, 30 + step * 5 % 13) for step in range(60))))
    assert events[-1] == {
        "bar": None,
        "bar_index": None,
        "beat": None,
        "id": None,
        "lost": True,
        "withdrawn": [],
        "notes": [],
    }
    assert colours(events) == {}


def test_a_trill_is_not_judged():
    score = minuet(changed={8: "A4:3!trill"})
    shake = keys(*((10.58 + 0.08 * step, (71, 69)[step % 2]) for step in range(16)))
    assert {note["verdict"] for event in follow(score, play(score), shake) for note in event["notes"]} == {"correct"}


def test_one_key_colours_both_voices_that_share_it():
    score = typed("C4 E4 G4 C5", "C4:4")
    assert colours(follow(score, keys((0, 60)))) == {"n0": "correct", "n4": "correct"}
