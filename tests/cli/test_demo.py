"""The demo's parts. test_installing.py runs the whole of it."""

import numpy as np
import pytest

from jointpianist.formats.files import read_performance, read_score
from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, make_performance
from jpd import demo
from jpd.cli.demo.pictures import falling_notes, grand_staff
from jpd.cli.demo.tour import opening

MINUET = demo.TAKE.with_suffix(".musicxml")


def quarters(*pitches):
    """In 4/4, as transcript events have them."""
    return [
        {"pitch": pitch, "bar": 1 + index // 4, "onset": float(index), "value": 1.0, "staff": 1}
        for index, pitch in enumerate(pitches)
    ]


@pytest.mark.parametrize(("piece", "metre", "bars"), [(MINUET, (3, 4), 16), (demo.SCORE, (3, 8), 23)])
def test_the_pieces_are_whole(piece, metre, bars):
    score = read_score(piece)
    assert (len(score.bars), set(score.bars[["beats", "unit"]].tolist())) == (bars, {metre})
    assert set(score.bars["length_quarters"][1:-1]) == {metre[0] * 4 / metre[1]}


def test_the_take_is_the_minuet_and_is_shown_in_full():
    take = read_performance(demo.TAKE)
    assert sorted(take.notes["pitch"]) == sorted(read_score(MINUET).notes["pitch"])
    assert take.seconds < 30


def test_notes_stand_on_their_lines():
    rows = grand_staff(quarters(67, 53, 60, 66), 40, 30).plain.splitlines()
    g_line, f_line = (next(index for index, row in enumerate(rows) if row[2] == clef) for clef in "GF")
    assert [index for index, row in enumerate(rows) if "●" in row] == [g_line, g_line + 1, g_line + 4, f_line]
    assert "♯●" in rows[g_line + 1]
    assert "─●" in rows[g_line + 4]  # middle C has a ledger line


def test_a_growing_score_shows_its_latest_bars_and_a_finished_one_its_first():
    notes = quarters(*[72] * 80)
    assert grand_staff(notes, 60, 30).plain.splitlines()[0].split()[-1] == "20"
    assert grand_staff(notes, 60, 30, opening=True).plain.split()[0] == "1"


@pytest.mark.parametrize(("width", "height"), [(120, 40), (80, 22), (20, 22)])
@pytest.mark.parametrize("pitches", [(), (21, 108), (0, 127), tuple(range(30, 100))])
def test_the_pictures_fit_the_terminal(pitches, width, height):
    played = [(index / 10, index / 10 + 1, pitch, 127) for index, pitch in enumerate(pitches)]
    for picture in (grand_staff(quarters(*pitches), width, height), falling_notes(played, 0.5, width, height)):
        rows = picture.plain.splitlines()
        assert 0 < len(rows) <= height
        assert max(map(len, rows)) <= width


def test_the_opening_of_a_long_take_starts_at_once_with_its_pedal_down():
    notes = np.array([(100, 101, 60, 64), (104, 500, 62, 64), (106, 107, 64, 64)], PLAYED_NOTE)
    take = make_performance(notes, np.array([(90, 64, 127), (200, 64, 0)], PEDAL_MOVE))
    shown = opening(take, 5)
    assert shown.notes.tolist() == [(0, 1, 60, 64), (4, 7, 62, 64)]
    assert shown.pedals.tolist() == [(0, 64, 127)]
    assert take.notes.tolist() == notes.tolist()
