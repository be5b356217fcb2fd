import numpy as np
import pytest

from jointpianist.formats.output import musicxml_text
from jointpianist.music.performance import PLAYED_NOTE, Performance, make_performance
from jointpianist.transcription.hints import Hints
from jointpianist.transcription.live import LiveTranscriber
from support.pieces import ODE, bars_add_up, paused, played, shipped, sonatina, waltz


def follow(performance, counts, hints=None):
    """The transcriber, its revisions, and the notes that a listener ends up with."""
    transcriber, revisions, notes = LiveTranscriber(shipped(), hints or Hints()), [], []
    for count in counts:
        revision = transcriber.update(Performance(performance.notes[transcriber.needs_from : count]))
        assert revision.played == count
        assert revision.start <= len(notes)
        notes[revision.start :] = list(revision.notes)
        revisions.append(revision)
    return transcriber, revisions, np.array(notes)


def test_settled_bars_stop_changing_and_the_work_stays_bounded():
    piece = played(waltz(7), 150)
    count = len(piece.played)
    transcriber, revisions, notes = follow(piece.performance, [1, 2, *range(5, count, 9), count, count])
    starts = [revision.start for revision in revisions]
    assert starts == sorted(starts)
    assert max(len(revision.notes) for revision in revisions) < 100
    assert transcriber.needs_from == count - 256
    assert notes["pitch"].tolist() == piece.score.notes["pitch"].tolist()
    assert np.mean(notes["bar"] == piece.score.bars["number"][piece.score.notes["bar"]]) > 0.9


def test_a_beginners_tune_is_in_quarter_notes_from_start_to_end():
    performance = played(ODE, 84).performance
    _, _, notes = follow(performance, [*range(4, len(performance.notes), 4), len(performance.notes)])
    assert notes["onset_quarters"].tolist() == ODE.notes["onset_quarters"].tolist()


def test_the_recent_bars_are_a_score():
    transcriber, _, notes = follow(played(sonatina(6)).performance, range(10, 250, 30))
    recent = transcriber.recent(6)
    assert len(recent.bars) == 6
    assert bars_add_up(recent)
    assert recent.notes["pitch"].tolist() == notes["pitch"][notes["bar"] >= recent.bars["number"][0]].tolist()
    assert "<measure" in musicxml_text(recent)


@pytest.mark.parametrize("gap_seconds", [0.0001, 0.01, 0.2])
def test_a_flood_of_notes_in_one_update_is_all_covered(gap_seconds):
    pitches = np.random.default_rng(0).integers(21, 109, 700)
    rows = [(n * gap_seconds, n * gap_seconds + 0.05, pitch, 64) for n, pitch in enumerate(pitches)]
    transcriber, _, notes = follow(make_performance(np.array(rows, PLAYED_NOTE)), [3, 690, 700])
    assert set(notes["pitch"]) == set(pitches)
    assert (np.diff(notes["onset_quarters"]) >= 0).all()
    assert bars_add_up(transcriber.recent(64))


def test_corrections_hold_after_the_first_bars_are_settled():
    performance = played(waltz(4), 150).performance
    hints = Hints.parse(time="3/8", upbeat=1)
    transcriber, _, notes = follow(performance, [*range(20, len(performance.notes), 25), len(performance.notes)], hints)
    assert set(transcriber.recent(64).bars[["beats", "unit"]].tolist()) == {(3, 8)}
    assert notes["onset_quarters"] == pytest.approx(waltz(4).notes["onset_quarters"] / 2)
    assert notes["bar"].tolist() == ((notes["onset_quarters"] + 0.5) // 1.5).tolist()


def test_a_piece_after_a_silence_is_counted_afresh():
    first, second = played(ODE, 100).performance, played(waltz(2), 150).performance
    both = Performance(np.concatenate([first.notes, paused(second, 0, first.seconds + 3).notes]))
    transcriber, _, notes = follow(both, [*range(15, len(both.notes), 15), len(both.notes)])
    assert len(notes) == len(both.notes)
    assert transcriber.recent(64).bars[["beats", "fifths"]].tolist() == [(4, 0)] * 16 + [(3, -1)] * 17
