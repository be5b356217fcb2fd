"""A song with piano, read as an easy piece."""

import pytest

from jointpianist.errors import JpdError
from jptrain.corpora.songs import read_song


def song(path, time, tempo, voice=True):
    """Twenty bars of steady eighths, after two bars for the piano alone."""
    eighths = 8 * time[0] // time[1]

    def note(step, octave, length, staff=1):
        pitch = f"<pitch><step>{step}</step><octave>{octave}</octave></pitch>"
        return f"<note>{pitch}<duration>{length}</duration><voice>{staff}</voice><staff>{staff}</staff></note>"

    def part(name, staves, bars):
        head = f"<attributes><divisions>2</divisions><time><beats>{time[0]}</beats><beat-type>{time[1]}</beat-type>"
        head += f'</time><staves>{staves}</staves></attributes><sound tempo="{tempo}"/>'
        measures = (f'<measure number="{n + 1}">{head * (not n)}{bar}</measure>' for n, bar in enumerate(bars))
        return f'<part id="{name}">{"".join(measures)}</part>'

    rest = f"<note><rest/><duration>{eighths}</duration></note>"
    hands = f"{note('E', 4, eighths)}<backup><duration>{eighths}</duration></backup>{note('C', 3, eighths, 2)}"
    parts = {"Voice": part("Voice", 1, [rest] * 2 + [note("G", 4, 1) * eighths] * 20)} if voice else {}
    parts["Piano"] = part("Piano", 2, [hands] * 22)
    names = "".join(f'<score-part id="{name}"><part-name>{name}</part-name></score-part>' for name in parts)
    path.write_text(f"<score-partwise><part-list>{names}</part-list>{''.join(parts.values())}</score-partwise>")
    return path


def test_the_tune_stands_over_the_left_hand_from_its_first_bar(tmp_path):
    score = read_song("a", song(tmp_path / "a.musicxml", (3, 4), 100)).score
    assert set(score.notes[["staff", "pitch"]].tolist()) == {(1, 67), (2, 48)}
    assert len(score.bars) == 20


@pytest.mark.parametrize(
    ("time", "tempo", "becomes"),
    [
        ((3, 8), 60, ((3, 4), 1, 120)),
        ((2, 4), 50, ((4, 4), 1, 100)),
        ((2, 4), 110, ((2, 4), 0.5, 110)),
        ((6, 8), 40, ((6, 8), 0.5, 69)),
    ],
)
def test_slow_eighths_become_quarters_as_in_a_tune_book(tmp_path, time, tempo, becomes):
    score = read_song("a", song(tmp_path / "a.musicxml", time, tempo)).score
    (value,) = set(score.notes["value_quarters"][score.notes["staff"] == 1])
    assert (score.bars[["beats", "unit"]][0].item(), value, score.directions[0].value) == becomes


def test_a_piece_with_no_singer_is_refused_by_name(tmp_path):
    with pytest.raises(JpdError, match=r"a\.musicxml: nobody sings"):
        read_song("a", song(tmp_path / "a.musicxml", (3, 4), 100, voice=False))
