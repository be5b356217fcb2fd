"""From a draft, whose notes have no voices and rough values, to a score."""

import numpy as np
import pytest

from jointpianist.transcription.engraving.voices import assign_voices
from support.drafts import random_draft, typed
from support.engraved import rhythm


def voiced(*upper, **rest):
    draft = typed(*upper, **rest)
    draft.notes["voice"] = 1
    return assign_voices(draft)


def pitches(score, voice):
    return score.notes["pitch"][score.notes["voice"] == voice].tolist()


def test_a_tune_with_chords_needs_one_voice():
    assert set(voiced("C5 E5+G5 D5:2", lower=["C3+G3:2 G2+G3"]).notes["voice"]) == {1}


def test_a_held_melody_lies_above_its_accompaniment():
    score = voiced("E4:1/2 G4 E4 G4 D4 G4 D4 G4", "C5:2 B4")
    assert pitches(score, 1) == [72, 71]
    assert rhythm(score, voice=2) == "[8 8] [8 8] [8 8] [8 8]"


def test_a_held_bass_lies_below():
    assert pitches(voiced(lower=["C2:4", "r:1 E3+G3 E3+G3 E3+G3"]), 2) == [36]


def test_soprano_and_alto_keep_their_stems_through_a_beat_in_the_same_rhythm():
    score = voiced("C5:1 D5 E5 C5", "E4:1/2 F4 G4:1 G4:1/2 F4 E4:1")
    assert rhythm(score, voice=1) == "4 4 4 4"
    assert pitches(score, 2) == [64, 65, 67, 67, 65, 64]


def test_a_running_line_changes_voice_only_with_the_beat():
    score = voiced("B4:1/4 A4 G4 B4 C5 B4 C5 D5", "r:1 A4", time=(2, 4))
    assert len(set(score.notes["voice"][:4])) == 1


def test_the_notes_of_a_chord_agree_on_a_value():
    assert rhythm(voiced("C5+E5:2 D5", "G5:3/2")) == "2 2"


def test_a_tiny_rest_is_closed():
    assert rhythm(voiced("C5:7/8 r:1/8 D5:3")) == "4 2."


def test_an_odd_release_makes_no_tuplet():
    assert rhythm(voiced("C5:23/12 r:13/12 D5:1")) == "2 r4 4"


def test_finger_legato_makes_no_second_voice():
    assert rhythm(voiced("C5:3/2 r:1/2 E5:2", "r:1 D5")) == "4 4 2"


def test_nor_does_one_note_that_lingers_through_the_next():
    assert rhythm(voiced("C5:2 E5", "r:1 D5")) == "4 4 2"


def test_the_same_in_every_bar_is_a_voice():
    assert rhythm(voiced("G5:4 G5 G5", "r:2 C5 r C5 r C5")) == "1 | 1 | 1"


def test_an_accompaniment_that_overlaps_itself_makes_no_third_voice():
    assert rhythm(voiced("C6:4", "E4:2 E4:1 G4", "r:1 G4"), voice=2) == "4 4 4 4"


def test_a_suspension_keeps_its_voice():
    assert rhythm(voiced("C5:3 B4:1", "E4:2 D4")) == "2. 4"


def test_a_note_ends_when_its_key_is_struck_again():
    assert voiced("C5:4", "r:2 C5").notes["value_quarters"].tolist() == [2, 2]


def test_a_key_struck_twice_at_once_is_one_note():
    assert voiced("C5:1", "C5:4").notes["value_quarters"].tolist() == [4]


def test_a_grace_note_joins_the_voice_that_it_leads_to():
    assert pitches(voiced("G5:4", "C5:2 E5:0 D5:2"), 2) == [72, 76, 74]


def test_a_grace_note_that_leads_nowhere_becomes_a_note():
    assert rhythm(voiced("C5:2 D5:0")) == "2 16 r16 r8 r4"


@pytest.mark.parametrize("seed", range(45))
def test_any_draft_fits_in_four_voices_and_keeps_its_onsets(seed):
    draft = random_draft(seed)
    notes = assign_voices(draft).notes
    assert set(notes[["onset_quarters", "pitch"]].tolist()) == set(draft.notes[["onset_quarters", "pitch"]].tolist())
    assert set(notes["voice"]) <= {1, 2, 3, 4}
    for staff, voice in set(notes[["staff", "voice"]].tolist()):
        line = notes[(notes["staff"] == staff) & (notes["voice"] == voice) & (notes["grace"] == 0)]
        onsets, values = np.unique(np.round(48 * np.array([line["onset_quarters"], line["value_quarters"]])), axis=1)
        assert (values > 0).all()
        assert (values[:-1] <= np.diff(onsets)).all()
