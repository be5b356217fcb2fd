import pytest

from jointpianist.errors import JpdError
from jointpianist.music.route_words import jump
from jointpianist.music.signatures import parse_key, parse_time
from jointpianist.music.words import meanings

KEYS = {"Eb": -3, "e♭": -3, "c# minor": 4, "F#m": 3, " bb ": -2, "B": 5, "E flat major": -3, "h-moll": 2, "G#": -4}


@pytest.mark.parametrize(("text", "fifths"), KEYS.items())
def test_keys_as_people_type_them(text, fifths):
    assert parse_key(text) == fifths


@pytest.mark.parametrize(
    ("text", "time"), {"6/8": (6, 8), "C": (4, 4), "cut": (2, 2), "3 / 4": (3, 4), "¾": (3, 4), "3+2/8": (5, 8)}.items()
)
def test_metres_as_people_type_them(text, time):
    assert parse_time(text) == time


@pytest.mark.parametrize(
    ("parse", "text"), [(parse_key, "X"), (parse_key, ""), (parse_time, "3/5"), (parse_time, "0/4")]
)
def test_anything_else_is_refused_with_an_example(parse, text):
    with pytest.raises(JpdError, match="write it as"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "meant"),
    {
        "poco rit.": {"tempo_change": -1},
        "Cédez": {"tempo_change": -1},
        "stringendo e cresc.": {"tempo_change": 1, "hairpin": 1},
        "a tempo": {"tempo_change": 0},
        "senza rit.": {},
        "Tempo di Minuetto": {"tempo": 0},
        "Allegro (♩. = 80)": {"tempo": 120},
        "sempre pp": {"dynamic": -3},
        "dolce": {},
    }.items(),
)
def test_what_words_mean(text, meant):
    assert dict(meanings(text)) == meant


def test_only_the_word_fine_alone_ends_a_piece():
    assert [jump(text) for text in ("Fine.", "sin al fine", "D. C. al Fine")] == ["fine", None, "da_capo"]
