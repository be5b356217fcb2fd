"""Values, ties, rests, beams and tuplets, as an engraver writes them."""

import pytest

from support.drafts import typed
from support.engraved import engrave, rhythm


@pytest.mark.parametrize(
    ("time", "played", "printed"),
    [
        pytest.param((4, 4), "C5:3/2 D5:1/2 E5:2", "4. 8 2", id="a dot"),
        pytest.param((4, 4), "C5:1 D5:2 E5:1", "4 2 4", id="a half note may cross the middle of 4/4"),
        pytest.param((4, 4), "C5:3/2 D5:1 E5:3/2", "4. 8~ 8 4.", id="a quarter off the beat may not"),
        pytest.param((4, 4), "C5:1/2 D5:1 E5:1/2 F5:2", "8 4 8 2", id="a syncope inside half a bar"),
        pytest.param((4, 4), "C5:3 D5:2 E5:3", "2. 4~ | 4 2.", id="a tie across the barline"),
        pytest.param((4, 4), "C5:5/4 D5:1/4 E5 F5 G5:2", "4~ [16 16 16 16] 2", id="a tie into the next beat"),
        pytest.param((3, 4), "C5:3/2 D5:1/2 E5 F5", "4. 8 [8 8]", id="3/4 has three beats"),
        pytest.param((6, 8), "C5:3/2 D5:1/2 E5 F5", "4. [8 8 8]", id="6/8 has two"),
        pytest.param((6, 8), "C5:1 D5 E5", "4 8~ 8 4", id="a hemiola shows the second beat of 6/8"),
        pytest.param((9, 8), "C5:9/2", "2.~ 4.", id="no one value fills 9/8"),
        pytest.param((5, 4), "C5:5", "2.~ 2", id="nor 5/4"),
    ],
)
def test_values_leave_the_beats_visible(time, played, printed):
    assert rhythm(typed(played, time=time)) == printed


@pytest.mark.parametrize(
    ("time", "played", "printed"),
    [
        ((4, 4), "C5:1 r:3", "4 r4 r2"),
        ((4, 4), "r:3 C5:1", "r2 r4 4"),
        ((4, 4), "C5:1 r:2 C5:1", "4 r4 r4 4"),
        ((4, 4), "C5:1/2 r:3 C5:1/2", "8 r8 r4 r4 r8 8"),
        ((3, 4), "C5:1 r:2", "4 r4 r4"),
        ((6, 8), "C5:1/2 r:5/2", "8 r8 r8 r4."),
        ((3, 4), "C5:3 r C5", "2. | R | 2."),
    ],
)
def test_rests_are_grouped_by_beat(time, played, printed):
    assert rhythm(typed(played, time=time)) == printed


@pytest.mark.parametrize(
    ("time", "printed"),
    [
        ((2, 4), "[8 8] [8 8]"),
        ((2, 2), "[8 8 8 8] [8 8 8 8]"),
        ((3, 8), "[8 8 8]"),
        ((6, 8), "[8 8 8] [8 8 8]"),
        ((7, 8), "[8 8] [8 8] [8 8 8]"),
    ],
)
def test_eighths_are_beamed_by_beat(time, printed):
    assert rhythm(typed("C5:1/2 " * (8 * time[0] // time[1]), time=time)) == printed


def test_the_short_beam_of_a_dotted_rhythm_points_to_the_dot():
    root = engrave(typed("C5:3/4 D5:1/4 E5:1/4 F5:3/4", time=(2, 4)))
    assert root.xpath("//beam[@number=2]/text()") == ["backward hook", "forward hook"]


def test_a_beat_of_32nds_shows_its_two_eighths():
    root = engrave(typed("C5:1/8 " * 8, time=(1, 4)))
    assert root.xpath("//beam[@number=1]/text()") == ["begin", *["continue"] * 6, "end"]
    assert root.xpath("//beam[@number=2]/text()") == ["begin", "continue", "continue", "end"] * 2


@pytest.mark.parametrize(
    ("time", "played", "printed"),
    [
        ((2, 4), "C5:1/3 D5 E5 F5:1", "3<[8 8 8]> 4"),
        ((2, 4), "C5:2/3 D5:1/3 F5:1", "3<4 8> 4"),
        ((2, 4), "C5:2/3 D5 E5", "3<4 4 4>"),
        ((2, 4), "r:1/3 D5 E5 F5:1", "3<r8 [8 8]> 4"),
        ((2, 4), "C5:4/3 D5:1/3 E5", "4~ 3<[8 8 8]>"),
        ((1, 4), "C5:1/5 D5 E5 F5 G5", "5<[16 16 16 16 16]>"),
        ((1, 4), "C5:1/6 D5 E5 F5 G5 A5", "6<[16 16 16 16 16 16]>"),
        ((6, 8), "C5:3/8 D5 E5 F5 G5:3/2", "4<[8 8 8 8]> 4."),
    ],
)
def test_tuplets(time, played, printed):
    assert rhythm(typed(played, time=time)) == printed


def test_a_long_run_of_triplets_has_brackets_only_at_first():
    root = engrave(typed("C5:1/3 " * 24))
    assert root.xpath("//tuplet[@type='start']/@bracket") == ["yes"] * 4 + ["no"] * 4


def test_a_waltz_with_an_upbeat_gets_a_pickup_bar():
    waltz = typed("G4:1/2 A4:1 B4:3", time=(3, 4), pickup=1.5)
    assert rhythm(waltz) == "8 4 | 2."
    assert [(bar.get("number"), bar.get("implicit")) for bar in engrave(waltz).iter("measure")] == [
        ("0", "yes"),
        ("1", None),
    ]


def test_a_second_voice_shows_only_the_rests_needed_to_count_it():
    assert rhythm(typed("G5:4", "C5:1 r:3"), voice=2) == "4 _4 _2"
    assert rhythm(typed("G5:4", "r:1 C5:1 r:2"), voice=2) == "r4 4 _2"


def test_times_that_a_file_rounded_are_triplets_again():
    assert rhythm(typed("C5:333/1000 D5 E5:334/1000 F5:1", time=(2, 4))) == "3<[8 8 8]> 4"
