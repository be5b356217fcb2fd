"""Accidentals, keys, clefs, octave lines and stems."""

import pytest

from support.drafts import typed
from support.engraved import engrave


def accidentals(score):
    return [note.findtext("accidental") for note in engrave(score).xpath("//note[pitch]")]


def clefs(score, staff):
    return engrave(score).xpath(f"//clef[@number={staff}]/sign/text()")


def test_an_accidental_lasts_through_its_bar_in_its_octave():
    assert accidentals(typed("F#4 F#4 F#5 F4")) == ["sharp", None, "sharp", "natural"]


def test_the_key_signature_needs_no_accidentals():
    assert accidentals(typed("Bb4 Eb5 E5 Eb5", fifths=-2)) == [None, None, "natural", "flat"]


def test_the_next_bar_gets_a_reminder():
    assert accidentals(typed("F#4:4 F4 F4")) == ["sharp", "natural", None]


def test_a_tie_carries_its_accidental_over_the_barline_but_no_further():
    assert accidentals(typed("r:3 F#4:2 F#4:1")) == ["sharp", None, "sharp"]


def test_the_voices_of_a_staff_share_their_accidentals():
    assert accidentals(typed("A5:2 C#5", "C#5:1 A4:3")) == [None, None, "sharp", None]


@pytest.mark.parametrize(("name", "written"), [("B#3", "B 1 3"), ("Cb4", "C -1 4"), ("F##4", "F 2 4")])
def test_a_spelling_keeps_its_letters_octave(name, written):
    assert " ".join(engrave(typed(name)).xpath("//pitch/*/text()")) == written


def test_a_note_below_musicxmls_range_is_written_in_its_lowest_octave():
    score = typed(lower=["D0"])
    score.notes["pitch"] = 2
    assert engrave(score).xpath("//pitch/*/text()") == ["D", "0"]


def test_a_change_of_key_follows_a_double_bar():
    score = typed("C5:4 C5 C5")
    score.bars["fifths"][1:] = -3
    root = engrave(score)
    assert [bar.findtext("*/key/fifths") for bar in root.iter("measure")] == ["0", "-3", None]
    assert root.xpath("//bar-style/text()") == ["light-light", "light-heavy"]


def test_a_left_hand_that_stays_high_takes_the_treble_clef_and_gives_it_back():
    assert clefs(typed(lower=["C3 G2 C3 G2" + " C5 E5 G4 E5" * 2 + " C3 G2 C3 G2"]), 2) == ["F", "G", "F"]


def test_one_high_note_changes_no_clef():
    assert clefs(typed(lower=["C3 G3 G4 G3 C3:4"]), 2) == ["F"]


def test_a_very_high_passage_gets_an_octave_line_and_keeps_its_sounding_pitch():
    root = engrave(typed("C5 D5 E5 F5 C7 D7 E7 F7 C5 D5 E5 F5"))
    assert root.xpath("//measure[2]//octave-shift/@type") == root.xpath("//octave-shift/@type") == ["down", "stop"]
    assert root.xpath("//measure[2]//octave/text()") == ["7"] * 4


def test_a_very_low_passage_gets_one_below():
    assert engrave(typed(lower=["C1 D1 B0 C1"])).xpath("//octave-shift/@type") == ["up", "stop"]


def test_a_lone_voice_points_its_stems_to_the_middle_line():
    assert engrave(typed("E4 A4 B4 F5")).xpath("//stem/text()") == ["up", "up", "down", "down"]


def test_two_voices_point_theirs_apart():
    assert engrave(typed("G5:2 F5", "E4:1 F4 G4 A4")).xpath("//stem/text()") == ["up"] * 2 + ["down"] * 4


def test_where_voices_have_crossed_their_rests_go_with_their_stems():
    root = engrave(typed("r:2 D4", "C5:4"))
    assert root.xpath("//stem/text()") == ["down"]
    assert root.xpath("//rest/*/text()") == ["E", "4"]
