"""Signs on notes, directions and repeats survive being written and read."""

from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

from jointpianist.formats.files import read_score
from jointpianist.formats.musicxml.writer import musicxml_text
from jointpianist.music.score import BAR, Direction, Jump
from support.drafts import typed
from support.engraved import engrave


def reread(score):
    return read_score(musicxml_text(score).encode())


@pytest.mark.parametrize(
    "text",
    [
        "C5!staccato D5!staccatissimo E5!tenuto F5!accent G5!marcato A5!fermata",
        "C5!trill D5!mordent E5!inverted_mordent F5!turn G5!inverted_turn A5!turn!delayed",
        "A4!trill!upper_semitone G4!mordent!lower_semitone",
        "C5+E5+G5!arpeggio C5+E5+G5!arpeggio!arpeggio_down",
        "C5:2!tremolo C5:1!tremolo!in_eighths C5:1/2!tremolo!in_sixteenths",
        "C5:2!tremolo_pair G5!tremolo_pair",
        "C5!slurred!slur_start D5!slurred E5!slurred!slur_end F5",
        "D5:0!slashed C5:1 B4:0 C5:0 D5:1",
    ],
)
def test_signs_on_notes(text):
    score = typed(text)
    columns = ["onset_quarters", "value_quarters", "pitch", "grace", "marks"]
    assert reread(score).notes[columns].tolist() == score.notes[columns].tolist()


def test_a_chord_has_one_staccato_dot():
    assert len(engrave(typed("C5+E5+G5!staccato")).xpath("//staccato")) == 1


def test_a_tied_note_has_its_trill_at_the_start_and_its_fermata_at_the_end():
    first, second = engrave(typed("C5:8!trill!fermata")).xpath("//note[pitch]")
    assert (len(first.xpath(".//trill-mark")), len(first.xpath(".//fermata"))) == (1, 0)
    assert (len(second.xpath(".//trill-mark")), len(second.xpath(".//fermata"))) == (0, 1)


def test_directions():
    directions = {
        Direction("tempo", 0, 96, text="Andante"),
        Direction("dynamic", 0, -2, text="p"),
        Direction("hairpin", 1, 1, 3),
        Direction("pedal", 2, end_quarters=6),
        Direction("dynamic", 5, 2, text="f"),
        Direction("fermata", 7),
    }
    score = typed("C5:1 D5 E5 F5 G5:3 r:1", lower=["C3:4 C3:3"], directions=tuple(directions))
    assert set(reread(score).directions) == directions


def test_the_metronome_counts_the_beat_of_the_metre():
    mark = engrave(typed("C5:3", time=(6, 8), directions=(Direction("tempo", 0, 90),))).find(".//metronome")
    assert [(child.tag, child.text) for child in mark] == [
        ("beat-unit", "quarter"),
        ("beat-unit-dot", None),
        ("per-minute", "60"),
    ]


def test_repeats_and_endings():
    jumps = {
        Jump("repeat_start", 1),
        Jump("ending", 2, passes=(1,)),
        Jump("repeat_end", 2),
        Jump("ending", 3, passes=(2,)),
        Jump("fine", 3),
        Jump("da_capo", 4),
    }
    assert set(reread(typed("C5:4 D5 E5 F5 G5", jumps=tuple(jumps))).jumps) == jumps


def test_users_text_stays_text():
    title = 'Air <b> & "Gigue" ♭'
    root = engrave(typed("C5", title=title, composer="A\x00B", directions=(Direction("tempo", 0, text="</words>"),)))
    assert root.findtext("*/work-title") == title
    assert root.findtext("*/creator") == "A B"
    assert root.findtext(".//words").strip() == "</words>"


def test_ids_that_xml_forbids_are_respelt_and_never_repeated():
    score = typed("C5 D5 E5 F5 G5")
    score.notes["id"] = ["n-1", '7" x', "n-1", "P1", "bar-0"]
    assert [note.get("id") for note in engrave(score).xpath("//note[pitch]")] == ["n-1", "_7__x", None, None, None]


def test_swing_is_printed_and_played():
    marks = (Direction("swing", 0, 1.5), Direction("swing", 4, 0))
    swung, straight = etree.fromstring(musicxml_text(typed("C5:4 D5:4", directions=marks)).encode()).iter("direction")
    assert list(swung.itertext()) == ["Swing", "1", "3", "2", "eighth"]
    assert straight.findtext(".//words") == "Straight"
    assert straight.find("sound/swing/straight") is not None


def test_a_short_bar_after_a_double_barline_is_an_upbeat():
    score = typed("C5:4 D5:1 E5:4", directions=(Direction("section", 4),))
    bars = np.array([(0, 4, 4, 4, 0, 1), (4, 1, 4, 4, 0, 1), (5, 4, 4, 4, 0, 2)], BAR)
    score.notes["bar"] = [0, 1, 2]
    measures = etree.fromstring(musicxml_text(replace(score, bars=bars)).encode()).findall("part/measure")
    assert [measure.findtext("barline/bar-style") for measure in measures] == ["light-light", None, "light-heavy"]
    assert [measure.get("implicit") for measure in measures] == [None, "yes", None]
