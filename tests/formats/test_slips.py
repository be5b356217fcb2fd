"""Files with a slip that has only one meaning."""

import io
import zipfile

import pytest

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance, read_score
from jointpianist.music.repeats import bar_order
from jointpianist.rendering.style_file import read_style
from support.written import END_OF_TRACK, keys, midi, musicxml, note, track


def kern(*lines):
    return read_score("\n".join(["**kern", "*M4/4", *lines, "*-"]).encode())


def test_an_archive_whose_container_is_not_well_formed():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(
            "META-INF/container.xml", "<container><rootfile full-path='The Miller's Tune.xml'/></container>"
        )
        archive.writestr("Tune.xml", musicxml([note("G4")]))
        archive.writestr("The Miller's Tune.xml", musicxml([note("C4")]))
    assert read_score(data.getvalue()).notes["pitch"].tolist() == [60]


def test_neither_an_invisible_barline_nor_a_label_cuts_a_kern_bar():
    score = kern("=1", "2c", "=-", "2d", "=2", "*>A", "2e", "*>B", "2f", "=3-", "1g", "==")
    assert score.bars["length_quarters"].tolist() == [4, 4, 4]


def test_a_label_that_the_list_of_sections_leaps_to_does():
    score = kern("*>[A,A,B,C]", "*>A", "=1", "2.c", "*>B", "4d", "=2", "2e", "*>C", "2f", "==")
    assert score.bars["length_quarters"][bar_order(score)].tolist() == [3, 3, 1, 4]


def test_a_stray_sign_in_a_kern_chord_is_passed_over_with_a_warning():
    score = kern("=1", "1c ; 1e", "==")
    assert (score.notes["pitch"].tolist(), score.warnings) == ([60, 64], ("bar 1: passed over ';' in a chord",))


@pytest.mark.parametrize("delta", [b"\x8f\xff\xff\xff\x40", b"\xff\xff\xff\x7f"])
def test_a_wrapped_negative_time_counts_as_none(delta):
    body = delta + b"\x90\x3c\x50\x83\x60\x80\x3c\0" + END_OF_TRACK
    assert read_performance(midi(b"MTrk" + len(body).to_bytes(4) + body)).notes.tolist() == [(0, 0.5, 60, 80)]


def test_a_pedal_stays_down_until_the_channel_that_pressed_it_lets_go():
    pedal = [(0, (0xB0, 64, 127)), (480, (0xB1, 64, 0)), (1920, (0xB0, 64, 0))]
    assert read_performance(midi(track(pedal + keys([(0, 480, 60)])))).pedals.tolist() == [(0, 64, 127), (2, 64, 0)]


@pytest.mark.parametrize(("more", "release"), [([], 0.01), ([(240, (0x80, 60, 0))], 0.25)])
def test_an_off_before_its_on_makes_a_note_of_no_length_unless_another_follows(more, release):
    events = [(0, (0x80, 60, 0)), (0, (0x90, 60, 80)), *more, *keys([(960, 1440, 60)])]
    assert read_performance(midi(track(events))).notes["release_seconds"].tolist() == [release, 1.5]


def test_broken_json_names_the_fault_and_its_line():
    with pytest.raises(JpdError, match="line 2, column 14: a comma with nothing after it"):
        read_style(b'{\n  "format": 1,\n}')
