"""The tempo map, bar by bar."""

import numpy as np
import pytest

from jointpianist.music.playing import as_played
from jointpianist.music.repeats import bar_order
from jointpianist.music.tempo import TempoMap
from support.written import REPEAT_END, direction, note, score_of, words

C = note("C4")
SIX_EIGHT = "<attributes><time><beats>6</beats><beat-type>8</beat-type></time></attributes>"
QUARTER, DOT = "<beat-unit>quarter</beat-unit>", "<beat-unit-dot/>"


def figure(tempo):
    return direction(f"<metronome>{QUARTER}<per-minute>{tempo}</per-minute></metronome>")


def tempos(*bars, **options):
    """In the middle of each bar as it is played."""
    score = score_of(list(bars), **options)
    played = as_played(score, bar_order(score))
    return TempoMap(played).tempo(played.bars["start_quarters"] + played.bars["length_quarters"] / 2).round().tolist()


def test_of_two_marks_that_fall_together_the_later_holds():
    assert tempos(figure(60) + C + figure(66), figure(160) + C) == [60, 160]


@pytest.mark.parametrize(
    "text",
    ["Tempo I", "Tempo 1", "Tempo primo", "1° Tempo", "Erstes Zeitmaß", "1er Mouvement", "Come prima", "First tempo"],
)
def test_tempo_primo_goes_back_to_the_opening(text):
    assert tempos(figure(70) + C, figure(140) + C, words(text) + C) == [70, 140, 70]


def test_tempo_secondo_and_a_heading_that_comes_again():
    opening = words("Andante") + figure(66) + C, figure(140) + C, words("Andante") + C, words("Tempo II") + C
    assert tempos(*opening) == [66, 140, 66, 140]


@pytest.mark.parametrize(
    ("sign", "tempo"),
    [
        ("<symbol>metNoteQuarterUp</symbol><words> = 56</words>", 56),
        ("<symbol>metNoteHalfUp</symbol><symbol>metAugmentationDot</symbol><words>= c. 40</words>", 120),
        ('<words font-family="Opus Text">q.</words><words> = 60</words>', 90),
        ("<words>Slow, 66 bpm</words>", 66),
        ("<words>M.M. 56</words>", 56),
        ("<words>dotted quarter = 80</words>", 120),
        ("<words>\U0001d158\U0001d165 = 104</words>", 104),
    ],
)
def test_a_number_in_text_is_a_metronome_mark(sign, tempo):
    assert tempos(direction(sign) + C) == [tempo]


def test_a_number_with_no_note_counts_beats_and_says_so():
    assert tempos(words("M.M. 60") + note("C4", 3), time="6/8") == [90]
    assert "count the bar's beats" in score_of([words("M.M. 60") + note("C4", 3)], time="6/8").warnings[0]


@pytest.mark.parametrize(
    ("sign", "tempo"),
    [
        (SIX_EIGHT + direction(f"<metronome>{QUARTER}{QUARTER}{DOT}</metronome>"), 120),
        (SIX_EIGHT + words("♩. = ♩"), 120),  # the new value first, as older editions have it
        (SIX_EIGHT + words("L'istesso tempo"), 120),
        (SIX_EIGHT + words("♪ = ♪"), 80),
        (words("Doppio movimento"), 160),
        (words("double time"), 160),
        (words("Half time"), 40),
        (words("Half-time feel"), 80),
        (words("Più mosso"), 94),
        (words("Un peu animé"), 88),
    ],
)
def test_a_tempo_that_follows_from_the_last(sign, tempo):
    assert tempos(figure(80) + C, sign + C) == [80, tempo]


@pytest.mark.parametrize(
    "text", ["not too fast", "non troppo presto", "fast fingers here", "Slow pedal changes", "quasi valse", "dolce"]
)
def test_other_text_leaves_the_tempo_alone(text):
    assert tempos(figure(80) + C, C, words(text) + C) == [80, 80, 80]


def test_a_ritardando_arrives_and_a_tempo_undoes_it():
    found = tempos(figure(100) + C, words("molto rit.") + C, C, C, C, words("a tempo") + C)
    assert (np.diff(found[:5]) < 0).all()
    assert found[4] < 75
    assert found[5] == 100


def test_poco_rit_is_less_than_rit():
    poco, plain = (tempos(figure(100) + C, words(text) + C, C)[-1] for text in ("poco rit.", "rit."))
    assert plain < poco < 95


def test_an_accelerando_gets_most_of_the_way_to_the_next_mark():
    found = tempos(figure(60) + C, words("accel.") + C, *[C] * 5, figure(120) + C)
    assert (np.diff(found) > 0).all()
    assert 100 < found[-2] < 120


def test_a_ritardando_that_the_file_spells_out_in_figures_counts_once():
    assert tempos(figure(100) + C, words("rit.") + figure(80) + C, figure(70) + C, words("a tempo") + C) == [
        *(100, 80, 70, 100)
    ]


def test_a_tempo_undoes_a_meno_mosso():
    assert tempos(figure(118) + C, words("meno mosso") + C, words("a tempo") + C) == [118, 100, 118]


def test_a_repeat_is_played_at_the_tempos_of_the_first_time():
    assert tempos(figure(60) + C, words("Doppio movimento") + C + REPEAT_END) == [60, 120, 60, 120]
    assert tempos(C, words("Doppio movimento") + C + words("D.C.")) == [100, 200, 100, 200]


def test_a_mark_for_the_last_bars_is_not_the_tempo_of_the_piece():
    assert tempos(*[C] * 7, figure(40) + C)[::7] == [100, 40]
