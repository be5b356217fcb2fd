"""Whatever the rhythm, every bar adds up and every note comes back."""

from fractions import Fraction

import pytest

from jointpianist.formats.files import read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.transcription.engraving.voices import assign_voices
from support.drafts import bars_of, random_draft, score_of
from support.engraved import Heard, engrave, read_back, sounding
from support.shared import unpacked


def exact(quarters):
    return Fraction(quarters).limit_denominator(1000)


def assert_written_faithfully(score):
    notes, lengths = read_back(engrave(score))
    assert lengths == [exact(length) for length in score.bars["length_quarters"]]
    rows = score.notes[["id", "onset_quarters", "value_quarters", "pitch", "staff"]].tolist()
    assert notes == {name: Heard(exact(onset), exact(value), *rest) for name, onset, value, *rest in rows}


@pytest.mark.parametrize("seed", range(90))
def test_a_transcription_is_written_faithfully(seed):
    assert_written_faithfully(assign_voices(random_draft(seed)))


@pytest.mark.parametrize("seed", range(90, 120))
def test_so_is_a_score_whose_voices_overlap_themselves(seed):
    assert_written_faithfully(random_draft(seed))


def test_so_is_music_with_no_barlines():
    assert_written_faithfully(score_of([(0, 1 / 3, 60, 0, 1, 1, 0, 0), (4000, 95, 62, 2, 1, 1, 0, 0)], bars_of([4096])))


@pytest.mark.parametrize("seed", range(15))
def test_the_projects_reader_finds_the_same_score(seed):
    score = assign_voices(random_draft(seed))
    again = read_score(musicxml_text(score).encode())
    assert sounding(again) == sounding(score)
    assert again.bars.tolist() == score.bars.tolist()
    assert set(again.notes[["id", "spelling"]].tolist()) == set(score.notes[["id", "spelling"]].tolist())


@pytest.mark.parametrize(
    ("corpus", "name"),
    [
        ("asap", "Bach/Fugue/bwv_862/xml_score.musicxml"),
        ("asap", "Beethoven/Piano_Sonatas/8-2/xml_score.musicxml"),
        ("scores", "joplin/leola.krn"),
        ("scores", "chorales/chor002.krn"),
    ],
)
def test_a_published_score_is_written_faithfully(corpus, name):
    assert_written_faithfully(read_score(unpacked(corpus) / name))
