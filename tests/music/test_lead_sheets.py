"""Chord symbols, slashes and swing."""

import numpy as np
import pytest

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.music.harmony import read_chord
from jointpianist.music.pitch import named
from jointpianist.music.playing import as_played
from jointpianist.music.repeats import bar_order
from support.written import REPEAT_END, backup, direction, harmony, note, score_of, tie, words

SLASH = "<stem>none</stem><notehead>slash</notehead>"
STEMMED = "<stem>up</stem><notehead>slash</notehead>"
EIGHTHS = note("C5", 0.5) * 8


def played(bars, chords=True, **options):
    score = score_of(bars, **options)
    return as_played(score, bar_order(score), chords).notes


def left(notes):
    """The keys struck at each onset."""
    notes = notes[notes["staff"] == 2]
    return {at: notes["pitch"][notes["onset_quarters"] == at].tolist() for at in np.unique(notes["onset_quarters"])}


@pytest.mark.parametrize(
    ("symbol", "bass", "tones"),
    [
        ("C", "C", "C E G"),
        ("F♯m7b5", "F#", "F# A C E"),
        ("Bb7/D", "D", "Bb D F Ab"),
        ("EbΔ", "Eb", "Eb G Bb D"),
        ("A-7", "A", "A C E G"),
        ("Bdim7", "B", "B D F Ab"),
        ("G7sus4", "G", "G C D F"),
        ("Cm(maj7)", "C", "C Eb G B"),
        ("C6/9", "C", "C E G A D"),
        ("E7(#9)", "E", "E G# B D F##"),
        ("Dmadd9", "D", "D F A E"),
        ("C+", "C", "C E G#"),
    ],
)
def test_the_notes_of_a_chord_symbol(symbol, bass, tones):
    def name(spelling):
        step, alter, _ = named(0, spelling)
        return step + "#" * alter + "b" * -alter

    chord = read_chord(symbol)
    assert (name(chord.bass), set(map(name, chord.tones))) == (bass, set(tones.split()))


def test_words_are_no_chords():
    assert not any(map(read_chord, ["Andante", "Fine", "Coda", "D.C.", "Bass", "V7", ""]))


def test_a_tune_is_accompanied_below_itself_by_chords_that_move_little():
    changes = [("C", "major", "E4"), ("A", "minor", "C5"), ("F", "major", "F4"), ("G", "dominant", "D4")]
    notes = played([harmony(root, kind) + note(tune) for root, kind, tune in changes])
    keys = left(notes)
    assert list(keys) == [0, 2, 4, 6, 8, 10, 12]  # the last chord is held
    assert [keys[at][0] % 12 for at in (0, 4, 8, 12)] == [0, 9, 5, 7]
    assert [{key % 12 for key in keys[at]} for at in (0, 4, 8)] == [{0, 4, 7}, {9, 0, 4}, {5, 9, 0}]
    assert all(max(keys[at]) < tune for at, tune in zip((0, 4, 8, 12), (64, 72, 65, 62), strict=True))
    assert np.abs(np.diff([keys[at][1:] for at in (0, 4, 8)], axis=0)).max() <= 2


@pytest.mark.parametrize(
    ("time", "quarters", "counts"),
    [("3/4", 3, {0: 1, 1: 3, 2: 3}), ("6/8", 3, {0: 4, 1.5: 3}), ("2/4", 2, {0: 4, 1: 3}), ("5/4", 5, {0: 4, 3: 3})],
)
def test_the_accompaniment_fits_the_metre(time, quarters, counts):
    keys = left(played([harmony("C") + note("E5", quarters), note("G5", quarters)], time=time))
    assert {at: len(struck) for at, struck in keys.items() if at < quarters} == counts


def test_a_written_left_hand_is_left_alone_and_so_is_a_tune_if_asked():
    arranged = harmony("C") + note("E5") + backup(4) + note("C3", 4, "<voice>2</voice><staff>2</staff>")
    assert len(played([arranged, arranged, harmony("G") + note("D5")])) == 5
    assert len(played([harmony("C") + note("E5")], chords=False)) == 1


def test_no_chord_is_silence_and_a_repeat_takes_up_the_chord_of_its_first_bar():
    start = '<barline location="left"><repeat direction="forward"/></barline>'
    keys = left(played([harmony("F") + note("A4"), start + note("A4"), harmony("C", "none") + note("G4") + REPEAT_END]))
    assert [at for at in keys if len(keys[at]) == 4] == [0, 4, 12]


def test_slashes_are_the_chord_or_silence_and_never_their_own_pitch():
    bars = [note("C5"), harmony("F") + note("B4", 1, SLASH) * 4, note("C5")]
    notes = played(bars)
    assert {pitch % 12 for pitch in notes["pitch"]} == {5, 9, 0}
    assert list(left(notes))[:4] == [4, 5, 6, 7]
    assert played(bars, chords=False)["pitch"].tolist() == [72, 72]
    assert score_of([note("C5"), note("B4", 4, SLASH)]).warnings == ("bar 2: slashes with no chord symbol are silent",)


def test_a_chart_of_slashes_with_stems_is_played_in_their_rhythm():
    bar = note("B4", 1.5, STEMMED) + note("B4", 0.5, tie("start") + STEMMED) + note("B4", 1, tie("stop") + STEMMED)
    notes = played([harmony("F") + bar + note("r", 1)])
    assert set(notes[["onset_quarters", "value_quarters"]].tolist()) == {(0, 1.5), (1.5, 1.5)}
    with pytest.raises(JpdError, match="no notes"):
        played([harmony("F") + bar], chords=False)


def test_chords_typed_as_text_count_and_rehearsal_letters_do_not():
    assert len(played([words(text) + note("C5") for text in ("C", "Am", "F", "G7")])) > 4
    assert len(played([words(text) + note("C5") for text in "ABCD"])) == 4


def test_chord_symbols_survive_being_written():
    score = score_of([harmony("B", "half-diminished") + note("D5"), harmony("E", "dominant") + note("D5")])
    assert read_score(musicxml_text(score).encode()).directions == score.directions


def swing(inside):
    return direction("<words>Swing</words>", f"<sound><swing>{inside}</swing></sound>")


@pytest.mark.parametrize(
    ("mark", "ratio"),
    [
        (swing("<first>2</first><second>1</second>"), 2),
        (swing("<first>3</first><second>2</second>"), 1.5),
        (words("Medium swing"), 1.8),
        (words("♫ = ♩♪"), 2),
    ],
)
def test_eighths_swing_until_they_are_straight(mark, ratio):
    gaps = np.diff(played([mark + EIGHTHS, words("Straight") + EIGHTHS])["onset_quarters"])
    assert gaps[0:8:2] / gaps[1:8:2] == pytest.approx(ratio)
    assert gaps[8:] == pytest.approx(0.5)


def test_an_upbeat_swings_and_triplets_and_sixteenths_do_not():
    bar = note("C5", 1 / 3) * 3 + note("C5", 0.25) * 4 + note("C5", 2)
    onsets = played([words("Shuffle") + note("G4", 0.5), bar])["onset_quarters"]
    assert np.diff(onsets) == pytest.approx([1 / 3] * 4 + [0.25] * 4)
