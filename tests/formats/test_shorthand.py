"""Notes that a page leaves to a sign, and the warnings for what is passed over."""

import pytest

from support.written import REPEAT_START, direction, harmony, notations, note, score_of, sounds, words

C, REST = note("C4"), note("r")


def style(sign, kind="start", inside=""):
    return f'<attributes><measure-style><{sign} type="{kind}">{inside}</{sign}></measure-style></attributes>'


def pitches(bars):
    return score_of(bars).notes["pitch"].tolist()


def test_a_bar_repeat_sign_fills_an_empty_bar_and_leaves_a_full_one():
    assert (
        pitches([C, style("measure-repeat", inside="1") + REST, "", style("measure-repeat", "stop") + REST]) == [60] * 3
    )
    assert pitches([C, style("measure-repeat", inside="1") + C]) == [60, 60]
    assert pitches([C, note("D4"), style("measure-repeat", inside="2") + REST, REST]) == [60, 62, 60, 62]
    assert pitches([C, words("%") + REST]) == [60, 60]


def test_a_beat_repeat_sign_fills_the_bar():
    bar = note("C4", 0.5) + note("E4", 0.5) + style("beat-repeat") + note("r", 1) * 3
    assert sounds(score_of([bar])) == [(n / 2, 0.5, 60 + 4 * (n % 2)) for n in range(8)]


def test_octave_doubling_by_attribute_and_in_words():
    assert pitches(["<attributes><transpose><chromatic>0</chromatic><double/></transpose></attributes>" + C]) == [
        48,
        60,
    ]
    assert pitches([words("con 8va") + C, C, words("loco") + C]) == [60, 72, 60, 72, 60]
    assert pitches([words("col 8va bassa") + C, C]) == [48, 60, 60]


def test_a_clean_score_has_no_warnings():
    bars = [
        words("Allegro") + words("dolce e legato") + C,
        words("m.g.") + words("3") + note("D4", 4, "<lyric><text>la</text></lyric>"),
    ]
    assert score_of(bars).warnings == ()


def test_each_kind_of_warning_comes_once_with_the_weightiest_case_and_a_count():
    bars = [C, words("Nocturne") + C, words("Tempo di Bolero") + C, words("con sordino") + C]
    assert score_of(bars).warnings == ("bar 3: did not understand 'Tempo di Bolero' (3 such places)",)


@pytest.mark.parametrize(
    ("bar", "warning"),
    [
        (words("Tempo di Valse") + C, "guessed a tempo for 'Tempo di Valse'"),
        (C + words("D.S."), "found no segno"),
        (C + words("D.C. al Coda"), "found no coda"),
        (REPEAT_START + C, "found no end to the repeat"),
        (C + words("4x"), "found no repeat sign for '4x'"),
        (words("con 8va") + C, "found no end to 'con 8va'"),
        (harmony("C", "mystic") + C, "did not understand the chord 'Cmystic'"),
        (note("C4", 4, notations("<ornaments><schleifer/></ornaments>")), "the sign 'schleifer' is not played"),
        (C.replace("<alter>0", "<alter>0.5"), "microtone"),
        (C + note("D4", 0.5), "holds more than its time signature"),
        (direction("<words>Tempo\u202e di " + "x" * 90 + "</words>") + C, "'Tempo? di xxx"),
    ],
)
def test_what_is_passed_over_or_guessed_is_named_with_its_bar(bar, warning):
    (found,) = score_of([words("Allegro") + C, bar]).warnings
    assert found.startswith("bar 2: ")
    assert warning in found
    assert len(found) < 100
