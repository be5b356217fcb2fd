from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointpianist.formats.files import read_score
from jointpianist.music.repeats import bar_order, by_passes, successors, unfold
from support.written import (
    REPEAT_END,
    REPEAT_START,
    backup,
    direction,
    dynamic,
    ending,
    musicxml,
    note,
    score_of,
    sounds,
    tie,
    words,
)

C = note("C4")
SEGNO, CODA = direction("<segno/>"), direction("<coda/>")
THRICE = REPEAT_END.replace('"backward"', '"backward" times="3"')
LATE_BRACKET = '<barline location="right"><ending number="2" type="start"/></barline>'
AFTER_JUMP = REPEAT_END.replace('"backward"', '"backward" after-jump="yes"')
FINAL = '<barline location="right"><bar-style>light-heavy</bar-style></barline>'
GLYPHS = {
    "Sibelius's letters": [direction(f'<words font-family="Opus Text">{glyph}</words>') for glyph in "$Ø"],
    "Finale's letters": [direction(f'<words font-family="Maestro">{glyph}</words>') for glyph in "%Þ"],
    "Unicode": [words(glyph) for glyph in "𝄋𝄌"],
    "SMuFL": [words(glyph) for glyph in "\ue047\ue048"],
    "symbols": [direction(f"<symbol>{name}</symbol>") for name in ("segno", "coda")],
}


def hint(**names):
    return "".join(f'<sound {sign}="{name}"/>' for sign, name in names.items())


ROUTES = {
    "a repeat from the start": ([C, C + REPEAT_END, C], "01012", "012"),
    "three times": ([C, REPEAT_START + C + THRICE], "0111", "01"),
    "two halves": ([C + REPEAT_END, C + REPEAT_END], "0011", "01"),
    "endings": ([C, ending(1, C) + REPEAT_END, ending(2, C), C], "01023", "023"),
    "an ending for two passes": ([C, ending("1, 2", C) + REPEAT_END, ending(3, C)], "010102", "02"),
    "a bracket begun a bar early": ([C, ending(1, C) + REPEAT_END + LATE_BRACKET, C], "0102", "02"),
    "endings with no repeat sign": ([C, ending(1, C), ending(2, C)], "0102", "02"),
    "misnumbered endings": ([C, ending("1, 2", C) + REPEAT_END, ending(2, C)], "010102", "02"),
    "a number left out": ([C, ending(1, C) + REPEAT_END, ending(3, C)], "010102", "02"),
    "a coda for each dal segno": (
        [SEGNO + C + words("To Coda"), C + words("D.S."), CODA + C + words("D.S."), CODA + C],
        "010203",
        "010203",
    ),
    "da capo al fine": ([C + words("Fine") + REPEAT_END, C + words("D.C. al Fine")], "0010", "010"),
    "a finale after the da capo": ([C + words("Fine"), C + words("Menuetto da capo"), C], "0102", "0102"),
    "dal segno al coda": ([C, SEGNO + C + words("To Coda"), C + words("D.S. al Coda"), CODA + C], "01213", "01213"),
    "two coda signs": ([C + CODA, C + words("D.C. al Coda"), CODA + C], "0102", "0102"),
    "last endings after a da capo": (
        [C, ending(1, C) + REPEAT_END, ending(2, C) + words("Fine"), C + words("D.C.")],
        "0102302",
        "02302",
    ),
    "playback hints alone": ([C + '<sound fine="yes"/>', C + '<sound dacapo="yes"/>'], "010", "010"),
    "a repeat that is taken after the da capo too": (
        [C + AFTER_JUMP, C + words("Fine") + REPEAT_END, C + words("D.C.")],
        "00112001",
        "01201",
    ),
    "a dal segno that names the further sign": (
        [C, hint(segno="a") + C, hint(segno="b") + C, C + hint(dalsegno="a")],
        "0123123",
        "0123123",
    ),
    "two named codas": (
        [
            C + hint(tocoda="a"),
            C + hint(tocoda="b"),
            C + words("D.C."),
            hint(coda="a") + C + words("D.C."),
            hint(coda="b") + C,
        ],
        "01203014",
        "01203014",
    ),
    **{
        f"signs as {name}": (
            [C, segno + C, C + words("To Coda"), C + words("D.S. al Coda"), coda + C],
            "0123124",
            "0123124",
        )
        for name, (segno, coda) in GLYPHS.items()
    },
    "a coda sign within the words": (
        [SEGNO + C + direction("<words>To </words><coda/>"), C + direction("<words>D.S. al </words><coda/>"), CODA + C],
        "0102",
        "0102",
    ),
    "da capo al segno": ([C, C + SEGNO, C, C + words("Da Capo al Segno")], "012301", "012301"),
    "a dal segno in the first ending": ([SEGNO + C, ending(1, C + words("D.S.")), ending(2, C), C], "01023", "01023"),
    "a dal segno in the second of three endings": (
        [SEGNO + C, ending(1, C) + REPEAT_END, ending(2, C + words("D.S.")), ending(3, C)],
        "010203",
        "03",
    ),
    "a way to the coda in the first ending": (
        [C, ending(1, C + words("To Coda")) + REPEAT_END, ending(2, C + words("D.C. al Coda")), CODA + C],
        "0102013",
        "02013",
    ),
    "a third ending with no bracket": ([C, ending(1, C) + REPEAT_END, ending(2, C) + REPEAT_END, C], "010203", "03"),
    "nested repeats": ([REPEAT_START + C, REPEAT_START + C + REPEAT_END, C + REPEAT_END, C], "011201123", "0123"),
    "a count in words": ([C, REPEAT_START + C + words("3x") + REPEAT_END], "0111", "01"),
    "a count at the opening sign": ([REPEAT_START + words("Play four times") + C, C + REPEAT_END], "01" * 4, "01"),
    "a da capo with repeats": ([C + words("Fine") + REPEAT_END, C + words("D.C. con repetizione")], "00100", "010"),
    "a da capo in the second movement": ([C + FINAL, words("II. Menuetto") + C, C + words("D.C.")], "01212", "01212"),
    "a da capo after a trio": ([C + FINAL, words("Trio") + C + words("D.C.")], "0101", "0101"),
    "a repeat in a trio that follows the da capo": (
        [C + words("Fine"), C + words("D.C."), C + REPEAT_END],
        "01022",
        "0102",
    ),
    "the trio da capo": ([C, words("Trio") + C + words("Fine"), C + words("Trio da capo al Fine")], "0121", "0121"),
    "a coda on the second return only": (
        [C + '<sound tocoda="c" time-only="3"/>', C + '<sound dacapo="yes" time-only="1, 2"/>', hint(coda="c") + C],
        "010102",
        "0102",
    ),
    "a fine with no da capo": ([C + words("Fine"), C], "01", "01"),
}


def played(bars):
    score = score_of(bars)
    return unfold(score, bar_order(score))


def marks(score, kind):
    return [(mark.onset_quarters, mark.value) for mark in score.directions if mark.kind == kind]


@pytest.mark.parametrize(("bars", "with_repeats", "without"), ROUTES.values(), ids=ROUTES)
def test_the_way_through_the_bars(bars, with_repeats, without):
    score = score_of(bars)
    assert ["".join(map(str, bar_order(score, repeats))) for repeats in ("all", "none")] == [with_repeats, without]


@pytest.mark.parametrize("bars", [route[0] for route in ROUTES.values()], ids=ROUTES)
def test_a_player_may_take_the_same_way(bars):
    score = score_of(bars)
    following = successors(score)
    assert all(after in following[bar] for bar, after in pairwise(bar_order(score)))


def test_a_note_for_one_pass_sounds_on_that_pass():
    first, second = (note(name).replace("<note>", f'<note time-only="{n}">') for n, name in ((1, "C4"), (2, "E4")))
    score = score_of([first + backup(4) + second + REPEAT_END])
    assert sounds(by_passes(score, bar_order(score))) == [(0, 4, 60), (4, 4, 64)]
    assert sounds(by_passes(score, bar_order(score, "none"))) == [(0, 4, 64)]


def test_ids_count_the_passes():
    assert played([C + REPEAT_END, C]).notes["id"].tolist() == ["n1-1", "n1-2", "n2-1"]


def test_a_tie_into_both_endings_holds_both_times():
    held = note("C4", 4, tie("stop"))
    score = played([note("C4", 4, tie("start")), ending(1, held) + REPEAT_END, ending(2, held)])
    assert sounds(score) == [(0, 8, 60), (8, 8, 60)]


def test_a_jump_brings_back_the_dynamic_and_the_tempo_of_its_goal():
    first, last = ('<sound tempo="60"/>' + dynamic("p"), '<sound tempo="90"/>' + dynamic("ff"))
    score = played([first + C, REPEAT_START + C, last + C + REPEAT_END])
    assert marks(score, "dynamic") == [(0, -2), (8, 3), (12, -2), (16, 3)]
    assert marks(score, "tempo") == [(0, 60), (8, 90), (12, 60), (16, 90)]


def test_a_jump_brings_back_a_figure_that_stands_before_a_mere_word():
    bars = [
        '<sound tempo="60"/>' + C,
        words("Meno mosso") + C,
        REPEAT_START + C,
        '<sound tempo="90"/>' + C + REPEAT_END,
    ]
    assert marks(played(bars), "tempo") == [(0, 60), (4, 0), (12, 90), (16, 60), (16, 0), (20, 90)]


def test_a_crescendo_does_not_carry_over_into_the_repeat():
    score = played([dynamic("p") + C, REPEAT_START + C, words("cresc.") + C + REPEAT_END, C])
    assert marks(score, "dynamic") == [(0, -2), (12, -2)]
    assert [(d.onset_quarters, d.end_quarters) for d in score.directions if d.kind == "hairpin"] == [(8, 12), (16, 24)]


SIGNS = [
    C,
    REPEAT_START + C,
    C + REPEAT_END,
    ending(1, C) + REPEAT_END,
    ending(1, C),
    ending(2, C),
    SEGNO + C,
    CODA + C,
]
SIGNS += [C + words(text) for text in ("Fine", "D.C.", "D.S.", "To Coda")]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from(SIGNS), min_size=1, max_size=9), st.sampled_from(["all", "none"]))
def test_any_jumble_of_signs_ends_and_gives_each_bar_played_its_note(bars, repeats):
    score = score_of(bars)
    order = bar_order(score, repeats)
    unfolded = unfold(score, order)
    assert sounds(unfolded) == [(4 * index, 4, 60) for index in range(len(order))]
    assert len(set(unfolded.notes["id"])) == len(order)


def test_a_player_may_repeat_or_go_on_to_either_ending():
    score = score_of([C, ending(1, C) + REPEAT_END, ending(2, C)])
    assert successors(score)[0] == {1, 2}
    assert 0 in successors(score)[1]


@pytest.mark.parametrize(
    ("bars", "order"),
    [
        ([C, C, C, C + REPEAT_END, C, C], "01232345"),
        ([C, C, C, C + words("Fine"), C, C + words("D.C. al Fine")], "01234523"),
    ],
)
def test_repeats_and_a_da_capo_stay_within_their_movement(bars, order):
    text = musicxml(bars)
    for number in (1, 2, 1, 2, 1, 2):  # a prelude, a minuet and its trio
        text = text.replace("<measure>", f'<measure number="{number}">', 1)
    assert "".join(map(str, bar_order(read_score(text.encode())))) == order
