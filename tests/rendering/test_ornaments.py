from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointpianist.music.performance import PLAYED_NOTE
from jointpianist.music.score import Mark
from jointpianist.rendering.ornaments import realise, realise_traced
from support.written import notations, note, score_of

END = note("C3", 1)


def deadpan(score, quarter_seconds=0.5):
    notes = np.zeros(len(score.notes), PLAYED_NOTE)
    notes["onset_seconds"] = score.notes["onset_quarters"] * quarter_seconds
    notes["release_seconds"] = notes["onset_seconds"] + np.maximum(
        0.9 * score.notes["value_quarters"] * quarter_seconds, 0.05
    )
    notes["pitch"], notes["velocity"] = score.notes["pitch"], 70
    return notes


def heard(bar, **options):
    score = score_of([bar], **options)
    return np.sort(realise(score, deadpan(score)), order="onset_seconds")


def ornament(signs):
    return notations(f"<ornaments>{signs}</ornaments>")


@pytest.mark.parametrize(
    ("sign", "fifths", "pitches"),
    [
        ("<mordent/>", 0, [76, 74, 76]),
        ("<mordent/>", 4, [76, 75, 76]),
        ("<inverted-mordent/>", 0, [76, 77, 76]),
        ("<inverted-mordent/>", 1, [76, 78, 76]),
        ("<inverted-mordent/><accidental-mark>sharp</accidental-mark>", 0, [76, 78, 76]),
        ("<turn/>", 0, [77, 76, 74, 76]),
        ("<inverted-turn/>", 0, [74, 76, 77, 76]),
        ("<delayed-turn/>", 0, [76, 77, 76, 74, 76]),
    ],
)
def test_a_short_ornament_is_played_in_the_key(sign, fifths, pitches):
    assert heard(note("E5", 1, ornament(sign)) + END, fifths=fifths)["pitch"].tolist() == [*pitches, 48]


def test_an_accidental_earlier_in_the_bar_holds_for_the_trill():
    assert set(heard(note("F#5", 1) + note("E5", 2, ornament("<trill-mark/>")) + END)["pitch"]) == {78, 76, 48}


def test_a_trill_fills_its_note_and_leaves_room_for_its_closing_notes():
    presses = heard(note("D5", 3, ornament("<trill-mark/>")) + note("C5", 0) + note("D5", 0) + note("E5", 1))
    pitches = presses["pitch"].tolist()
    assert pitches == [74, 76] * (len(pitches) // 2 - 2) + [74, 72, 74, 76]
    gaps = np.diff(presses["onset_seconds"])
    assert 0.06 < gaps.min() < gaps.max() < 0.12
    assert presses["onset_seconds"][[0, -1]].tolist() == [0, 1.5]


def test_grace_notes_come_in_order_just_before_the_beat():
    presses = heard(note("C4", 2) + note("G4", 0) + note("F4", 0) + note("E4", 2))
    assert presses["pitch"].tolist() == [60, 67, 65, 64]
    assert presses["onset_seconds"].tolist() == pytest.approx([0, 0.85, 0.925, 1])


@pytest.mark.parametrize(("way", "pitches"), [("", [60, 64, 67]), (' direction="down"', [67, 64, 60])])
def test_an_arpeggio_is_rolled_around_its_beat_and_held(way, pitches):
    wavy = notations(f"<arpeggiate{way}/>")
    presses = heard(note("C4", 2, wavy) + note("E4", 2, wavy, "<chord/>") + note("G4", 2, wavy, "<chord/>") + END)[:3]
    assert presses["pitch"].tolist() == pitches
    assert -0.1 < presses["onset_seconds"][0] < 0 < presses["onset_seconds"][2] < 0.1
    assert presses["release_seconds"].tolist() == [0.9] * 3


def test_a_tremolo_with_one_stroke_is_eighths():
    presses = heard(note("C4", 2, "<type>half</type>" + ornament("<tremolo>1</tremolo>")) + END)
    assert presses["onset_seconds"].tolist() == [0, 0.25, 0.5, 0.75, 1]


def test_a_tremolo_between_two_notes_alternates_for_the_time_of_both():
    first, second = (ornament(f'<tremolo type="{kind}">2</tremolo>') for kind in ("start", "stop"))
    presses = heard(note("C4", 1, first) + note("G4", 1, second) + END)
    assert presses["pitch"].tolist() == [60, 67] * 4 + [48]
    assert presses["onset_seconds"].tolist() == [index / 8 for index in range(9)]


SIGNS = [Mark(0), Mark.TRILL, Mark.MORDENT, Mark.TURN | Mark.DELAYED, Mark.ARPEGGIO, Mark.TREMOLO, Mark.TREMOLO_PAIR]
STEPS = st.tuples(st.sampled_from([0, 1 / 12, 1, 3]), st.booleans(), st.sampled_from(SIGNS))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(STEPS, min_size=1, max_size=8), st.sampled_from([0.1, 0.5, 2]), st.integers(0, 3))
def test_every_written_note_of_any_slice_sounds_near_its_time(steps, quarter_seconds, skipped):
    bar = "".join(note(f"D{index}", value, before="<chord/>" * chord) for index, (value, chord, _) in enumerate(steps))
    score = score_of([bar])
    score.notes["marks"] = [sign for *_, sign in steps]
    score = replace(score, notes=score.notes[skipped:])
    played = deadpan(score, quarter_seconds)
    presses, source, added = realise_traced(score, played)
    assert source[~added].tolist() == list(range(len(played)))
    assert presses["pitch"][~added].tolist() == played["pitch"].tolist()
    assert (np.abs(presses["pitch"] - played["pitch"][source]) <= 2).all()
    assert (presses["release_seconds"] > presses["onset_seconds"]).all()
    assert (np.abs(presses["onset_seconds"][~added] - played["onset_seconds"])[score.notes["grace"] == 0] < 0.2).all()
    assert (played == deadpan(score, quarter_seconds)).all()
