import numpy as np
import pytest

from jointpianist.formats.files import performance_bytes, read_score
from jointpianist.formats.output import musicxml_text
from jointpianist.model.paper import performance_tokens as tokens
from jointpianist.model.paper.score_tokens import SAME_BAR, SIZES, Column, score_rows, score_window
from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, SUSTAIN, make_performance
from jointpianist.transcription.engraving.voices import assign_voices
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.paper import rows_to_score
from support.drafts import typed
from support.recital import SCORES, played

WRITTEN = ["onset_quarters", "value_quarters", "pitch", "spelling", "staff", "bar", "grace", "marks"]


def through_rows(score, hints=None):
    seconds = score.notes["onset_quarters"] / 2
    return rows_to_score(score_rows(score), np.arange(len(seconds)), seconds, hints or Hints(), pickup=True)


def test_the_vocabularies_are_those_of_tables_5_and_6():
    assert dict(zip((column.name for column in Column), SIZES, strict=True)) == {
        **{"ONSET": 145, "INTERVAL": 145, "PITCH": 128, "VALUE": 145, "BAR_LENGTH": 146, "GRACE": 2, "STAFF": 2},
        **{"TRILL": 2, "STACCATO": 2, "VOICE": 8, "STEM": 3, "ACCIDENTAL": 6},
    }
    assert tokens.PLAYED_SIZES == (128, 200, 200, 8)
    assert [len(set(kind)) for kind in tokens.KINDS] == [201, 88, 32, 32]
    assert tokens.VOCABULARY == 355


def test_a_checkpoints_tokens_keep_their_meaning():
    notes = np.array(
        [(0, 0.02, 21, 3), (0, 1, 60, 65), (97 / 96, 1.3, 61, 127), (12, 40, 108, 1)],
        PLAYED_NOTE,
    )
    assert tokens.structured(notes).tolist() == [
        [2, 203, 291, 323],
        [2, 242, 306, 343],
        [98, 243, 322, 336],
        [202, 290, 291, 354],
    ]
    assert tokens.KINDS[3][[0, 6, 12, 20, 31]].tolist() == [2, 8, 24, 104, 768]


def test_every_token_means_what_it_does_to_a_plain_miditok():
    from miditok import Structured, TokenizerConfig
    from symusic import Score

    rng, count = np.random.default_rng(0), 402
    values = [np.arange(count) % len(kind) for kind in tokens.KINDS]  # every token there is
    rows = np.column_stack([np.append(0, rng.permutation(values[0][1:])), *values[1:]]) + tokens.FIRST_TOKENS[:-1]
    notes = tokens.structured_notes(rows)
    ours = tokens.structured(notes)
    config = TokenizerConfig(beat_res=tokens.BEAT_RESOLUTION, num_velocities=32, pitch_range=(21, 108))
    midi = Score.from_midi(performance_bytes(make_performance(notes)))
    assert [round(tempo.qpm) for tempo in midi.tempos] in ([], [120])
    theirs = np.reshape(Structured(config).encode(midi)[0].tokens, (-1, 4))

    def value(name):
        beats, *part = map(int, name.partition("_")[2].split("."))
        return (beats + part[0] / part[1]) * tokens.TICKS_A_BEAT if part else beats

    assert {tuple(name.partition("_")[0] for name in row) for row in theirs} == {
        ("TimeShift", "Pitch", "Velocity", "Duration")
    }
    for column, kind in enumerate(tokens.KINDS):
        assert [value(name) for name in theirs[:, column]] == pytest.approx(
            kind[ours[:, column] - tokens.FIRST_TOKENS[column]].tolist()
        )


def test_tokens_keep_a_performance_to_within_their_grid():
    notes = tokens.sounding(played("minuet"))
    again = tokens.structured_notes(tokens.structured(notes))
    assert again["pitch"].tolist() == notes["pitch"].tolist()
    assert again["onset_seconds"] == pytest.approx(notes["onset_seconds"] - notes["onset_seconds"][0], abs=0.006)
    assert again["velocity"] == pytest.approx(notes["velocity"], abs=2)


def test_the_pedal_holds_a_note_until_it_lifts_or_the_key_is_struck_again():
    notes = np.array([(0, 0.2, 60, 64), (0.5, 0.7, 64, 64), (1, 1.2, 60, 64), (3, 3.2, 67, 64)], PLAYED_NOTE)
    pedal = np.array([(0.1, SUSTAIN, 127), (2, SUSTAIN, 0)], PEDAL_MOVE)
    assert tokens.sounding(make_performance(notes, pedal))["release_seconds"].tolist() == [1, 2, 2, 3.2]


def test_extremes_stay_within_the_vocabularies():
    notes = np.array([(0, 0, 0, 1), (0, 99, 21, 1), (500, 501, 108, 127), (501, 502, 127, 127)], PLAYED_NOTE)
    assert tokens.played_rows(notes).max(0).tolist() == [127, 199, 199, 7]
    assert tokens.structured_notes(tokens.structured(notes))["pitch"].tolist() == [21, 108]
    rows = score_rows(typed("C4:16 r:31 D4:1", time=(4, 1)))
    assert ((rows >= 0) & (rows < SIZES)).all()


@pytest.mark.parametrize(
    "score",
    [
        *SCORES.values(),
        typed("D5:0 E5:0 F#5:1!trill G5!staccato F5:1/3 E5 D5 C#5:1", lower=["D3:4"], fifths=2),
        typed("Eb5:3/2 Ab4 Bb4 D5 Eb5:3 A4:3", time=(12, 8), fifths=-3),
    ],
)
def test_a_score_comes_back_from_its_rows_with_its_signatures_and_pickup(score):
    again = through_rows(score)
    assert again.notes[WRITTEN].tolist() == score.notes[WRITTEN].tolist()
    assert again.bars.tolist() == score.bars.tolist()


def test_a_window_from_the_middle_of_a_bar_knows_the_bars_length():
    rows = score_rows(SCORES["minuet"])
    assert rows[3, Column.BAR_LENGTH] == SAME_BAR
    assert score_window(rows, slice(3, 9))[0, [Column.ONSET, Column.BAR_LENGTH]].tolist() == [36, 72]


def test_hints_set_the_signatures_and_the_note_values():
    score = through_rows(SCORES["ode"], Hints((2, 4), 3, 60))
    assert set(score.bars[["beats", "unit", "fifths"]].tolist()) == {(2, 4, 3)}
    assert score.notes["onset_quarters"].tolist() == (SCORES["ode"].notes["onset_quarters"] / 2).tolist()


@pytest.mark.parametrize("seed", range(24))
def test_whatever_an_untrained_model_writes_can_be_engraved(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(SIZES, size=(rng.integers(1, 30), len(SIZES)))
    rows[:, Column.PITCH] = rng.choice(np.arange(21, 109), len(rows), replace=False)
    rows[rng.random(len(rows)) < 0.7, Column.BAR_LENGTH] = SAME_BAR
    hints = Hints((3, 8), None, 200) if seed % 3 == 0 else Hints()
    score = assign_voices(rows_to_score(rows, np.arange(len(rows)), np.arange(len(rows)) / 4, hints, pickup=True))
    assert sorted(read_score(musicxml_text(score).encode()).notes["pitch"]) == sorted(rows[:, Column.PITCH])
