import subprocess
import sys

import partitura
import pytest

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance, read_score
from jointpianist.formats.partitura.bridge import from_partitura, is_partitura, to_partitura
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import bar_order
from jointpianist.music.score import Score
from support import written
from support.written import REPEAT_END, direction, dynamic, ending, notations, note, sounds, tie, words

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TRIPLET = (
    note("Bb4", 1 / 3, notations('<slur type="start"/>'))
    + note("C5", 1 / 3)
    + note("D5", 1 / 3, notations('<slur type="stop"/>'))
)
PIECE = written.musicxml(
    [
        '<sound tempo="72"/>' + dynamic("p") + TRIPLET + note("F#4", 0) + note("G4", 3, tie("start")),
        direction('<wedge type="crescendo"/>') + note("G4", 4, tie("stop")) + direction('<wedge type="stop"/>'),
        ending(1, note("Cb4", 4, notations("<ornaments><trill-mark/></ornaments>"))) + REPEAT_END,
        ending(2, words("rit.") + note("B#3", 4, notations("<fermata/>"))),
    ]
)


def facts(score):
    directions = sorted((d.onset_quarters, d.kind, d.value, d.end_quarters) for d in score.directions)
    return sounds(score), score.notes[["spelling", "grace", "marks"]].tolist(), directions, bar_order(score)


def test_a_score_that_partitura_loaded_equals_the_one_read_here(tmp_path):
    (path := tmp_path / "piece.musicxml").write_text(PIECE, encoding="utf-8")
    loaded = partitura.load_musicxml(path)
    for thing in (loaded, loaded[0], loaded.parts):
        assert is_partitura(thing)
        assert facts(from_partitura(thing, Score)) == facts(read_score(path))


def test_a_score_comes_back_from_partitura_and_from_its_export():
    score = read_score(PIECE.encode())
    theirs = to_partitura(score)
    assert facts(from_partitura(theirs, Score)) == facts(score)
    assert sorted(theirs.note_array()[["pitch", "id"]].tolist()) == sorted(score.notes[["pitch", "id"]].tolist())
    assert sounds(read_score(partitura.save_musicxml(theirs))) == sounds(score)


def test_a_part_built_with_no_bars_gets_them_and_is_left_alone():
    part = partitura.score.Part("P1", quarter_duration=2)
    part.add(partitura.score.TimeSignature(3, 4), 0)
    part.add(partitura.score.Note("C", 4), 0, 7)
    part.add(partitura.score.Note("D", 4), 7, 12)
    score = from_partitura(part, Score)
    assert sounds(score) == [(0, 3.5, 60), (3.5, 2.5, 62)]
    assert score.bars["length_quarters"].tolist() == [3, 3]
    assert not part.measures


def test_a_performance_comes_back_with_key_releases_not_pedalled_lengths():
    events = [(0, (0xB0, 64, 127)), (1920, (0xB0, 64, 0)), *written.keys([(0, 480, 60), (480, 960, 64)])]
    performance = read_performance(written.midi(written.track(events)))
    theirs = to_partitura(performance)
    assert theirs.note_array()["duration_sec"].tolist() == [2, 1.5]
    again = from_partitura(theirs, Performance)
    assert (again.notes.tolist(), again.pedals.tolist()) == (performance.notes.tolist(), performance.pedals.tolist())
    with pytest.raises(JpdError, match="a Performance is not a score"):
        from_partitura(theirs, Score)


def test_asking_does_not_import_partitura():
    code = "import sys, jointpianist.formats.partitura.bridge as b\n"
    code += "print(b.is_partitura('a.mid'), 'partitura' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "False"]
