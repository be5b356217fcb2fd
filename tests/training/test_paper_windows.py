from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from jointpianist.model.paper.score_tokens import Column
from jointpianist.model.paper.windows import cut_windows, join_windows, sources
from jptrain.corpora.piece import Piece, load_pieces
from jptrain.paper.windows import Windows
from support.recital import SCORES, played


@pytest.mark.parametrize("chord", [np.arange(1), np.arange(700), np.arange(700) // 5, np.arange(700) // 300])
def test_windows_cover_a_piece_and_overlap(chord):
    windows = cut_windows(chord, 64)
    assert (windows[0].start, windows[-1].stop) == (0, len(chord))
    assert all(0 < notes.stop - notes.start <= 64 for notes in windows)
    assert all(a.start < b.start < a.stop for a, b in pairwise(windows))


def test_notes_are_traced_through_a_reordered_chord_a_trill_and_repeated_notes():
    read = np.array([48, 60, 64, 72, 72, 72, 74, 50])
    assert sources(np.array([64, 48, 60, 72, 72, 72, 74, 76, 74, 50]), read).tolist() == [
        2,
        0,
        1,
        3,
        4,
        5,
        6,
        -1,
        -1,
        7,
    ]


@pytest.mark.parametrize("seed", range(8))
def test_windows_with_ragged_edges_and_shuffled_chords_join_with_every_note_once(seed):
    rng = np.random.default_rng(seed)
    chord = np.repeat(np.arange(200), rng.integers(1, 5, 200))
    read = np.concatenate([np.sort(rng.choice(40, size, replace=False)) for size in np.bincount(chord)])
    windows, outputs = cut_windows(chord, 96), []
    for notes in windows:
        ragged = [rng.integers(-2, 3) * (0 < edge < len(read)) for edge in (notes.start, notes.stop)]
        indices = np.arange(notes.start + ragged[0], notes.stop + ragged[1])
        outputs.append(indices[np.lexsort((rng.random(len(indices)), chord[indices]))])
    joined, found = join_windows(outputs, [read[each] for each in outputs], windows, read)
    assert sorted(joined) == list(range(len(read)))
    assert read[found].tolist() == read[joined].tolist()


def test_both_sides_of_a_training_window_hold_the_same_music(prepared):
    windows, rng = Windows(load_pieces(prepared), 16), np.random.default_rng(0)
    drawn = [windows.pair(rng) for _ in range(200)]
    assert all(len(written) <= 16 and len(tokens) == 4 * len(rows) for written, rows, tokens in drawn)
    # Between beats a cut is only an estimate.
    assert np.mean([sorted(written[:, Column.PITCH]) == sorted(rows[:, 0]) for written, rows, _ in drawn]) > 0.95


def test_only_the_beats_of_an_alignment_reach_the_model():
    score, performance = SCORES["minuet"], played("minuet")
    written = np.lexsort((score.notes["staff"], score.notes["onset_quarters"]))
    whole = Piece("a", "own", score=score, performance=performance, written=written, played=np.arange(len(written)))
    on_beat = score.notes["onset_quarters"][written] % 1 == 0
    assert not on_beat.all()
    beats_only = replace(whole, written=written[on_beat], played=whole.played[on_beat])
    assert Windows([whole], 16).pairs[0].edges.tolist() == Windows([beats_only], 16).pairs[0].edges.tolist()
