"""The files that `write_score` makes."""

import zipfile
from dataclasses import replace
from itertools import accumulate

import mido
import pytest
from lxml import etree

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.formats.output import SCORE_SUFFIXES, musicxml_text, write_score
from jointpianist.formats.svg import svg_pages
from jointpianist.music.score import Direction
from support.drafts import typed
from support.engraved import sounding

WALTZ = typed(
    "D5:1 G5:2 F#5:1 G5:3",
    lower=["r:1 G2 B3+D4 B3+D4 G2:3"],
    time=(3, 4),
    fifths=1,
    pickup=1,
    directions=(Direction("tempo", 0, 150),),
    title="Ländler",
)


def timed(track):
    return list(zip(accumulate(message.time for message in track), track, strict=True))


@pytest.mark.parametrize("name", ["a.musicxml", "a.xml", "a.mxl", "Für Anna.MXL"])
def test_musicxml_files_hold_the_score(tmp_path, name):
    write_score(WALTZ, tmp_path / name)
    assert sounding(read_score(tmp_path / name)) == sounding(WALTZ)


def test_an_mxl_names_its_type_first_and_uncompressed(tmp_path):
    write_score(WALTZ, tmp_path / "a.mxl")
    with zipfile.ZipFile(tmp_path / "a.mxl") as archive:
        first = archive.infolist()[0]
        assert (first.filename, first.compress_type) == ("mimetype", zipfile.ZIP_STORED)
        (root,) = etree.fromstring(archive.read("META-INF/container.xml")).xpath("//@full-path")
        assert archive.read(root).decode() == musicxml_text(WALTZ)


def test_midi_has_the_metre_key_and_tempo_and_a_track_for_each_hand(tmp_path):
    write_score(WALTZ, tmp_path / "a.mid")
    file = mido.MidiFile(tmp_path / "a.mid")
    conductor = {message.type: message for message in file.tracks[0]}
    assert (conductor["time_signature"].numerator, conductor["time_signature"].denominator) == (3, 4)
    assert (conductor["key_signature"].key, conductor["set_tempo"].tempo) == ("G", 400_000)
    right, left = (
        [(tick / file.ticks_per_beat, message.note) for tick, message in timed(track) if message.type == "note_on"]
        for track in file.tracks[1:]
    )
    assert right == [(2, 74), (3, 79), (5, 78), (6, 79)]  # the upbeat is the third beat of a whole bar
    assert left == [(3, 43), (4, 59), (4, 62), (5, 59), (5, 62), (6, 43)]


def test_midi_releases_a_key_before_striking_it_again(tmp_path):
    write_score(typed("C5:2", "r:1 C5:2"), tmp_path / "a.mid")
    keys = [(tick, m.type) for tick, m in timed(mido.MidiFile(tmp_path / "a.mid").tracks[1]) if not m.is_meta]
    assert keys == [(0, "note_on"), (960, "note_off"), (960, "note_on"), (2880, "note_off")]


def test_pages_keep_the_ids_of_all_notes_and_bars():
    score = typed("C5:1 D5 E5 F5 " * 40)
    pages = svg_pages(musicxml_text(score), width=900)
    ids = {name for page in pages for name in etree.fromstring(page.encode()).xpath("//@id")}
    assert len(pages) > 1
    assert {*score.notes["id"], *(f"bar-{bar}" for bar in range(40))} <= ids


def test_an_svg_file_shows_its_metronome_mark_without_a_web_font(tmp_path):
    write_score(WALTZ, tmp_path / "a.svg")
    (mark,) = etree.parse(tmp_path / "a.svg").xpath("//*[@class='tempo']")
    assert "".join("".join(mark.itertext()).split()) == "=150"
    assert len(mark.findall("{*}path")) == 1


def test_drawing_what_is_not_a_score_is_an_error():
    with pytest.raises(JpdError, match="cannot be drawn"):
        svg_pages("<html/>")


@pytest.mark.parametrize("suffix", SCORE_SUFFIXES)
def test_the_same_score_gives_the_same_file(tmp_path, suffix):
    for name in "ab":
        write_score(WALTZ, tmp_path / f"{name}{suffix}")
    assert (tmp_path / f"a{suffix}").read_bytes() == (tmp_path / f"b{suffix}").read_bytes()


@pytest.mark.parametrize(
    ("score", "name", "cause"),
    [(replace(WALTZ, notes=WALTZ.notes[:0]), "a.mid", "no notes"), (WALTZ, "a.pdf", "must end in one of .musicxml")],
)
def test_a_refusal_names_the_file_and_the_cause_and_leaves_nothing(tmp_path, score, name, cause):
    with pytest.raises(JpdError, match=f"{name}: .*{cause}"):
        write_score(score, tmp_path / name)
    assert not list(tmp_path.iterdir())
