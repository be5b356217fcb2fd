"""What MEI says by reference, by attribute or by default."""

import pytest

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.music.score import Mark
from support.written import sounds

F = '<note pname="f" oct="4" dur="2"/>'


def mei(*measures, defined="", inside=""):
    return read_score(
        f'<mei xmlns="http://www.music-encoding.org/ns/mei"><music><body><mdiv><score>'
        f'<scoreDef meter.count="2" meter.unit="4" {defined}><staffGrp><staffDef n="1">{inside}</staffDef></staffGrp>'
        f"</scoreDef><section>{''.join(measures)}</section></score></mdiv></body></music></mei>".encode()
    )


def bar(layer, controls="", name="m"):
    return f'<measure xml:id="{name}"><staff n="1"><layer>{layer}</layer></staff>{controls}</measure>'


def notes(*attributes, value=8):
    return "".join(f'<note pname="c" oct="4" dur="{value}" {each}/>' for each in attributes)


def values(score):
    return score.notes["value_quarters"].tolist()


def test_anything_may_be_a_copy_of_something_before_or_after_it():
    chord = '<chord xml:id="c" dur="4"><note pname="c" oct="4"/><note pname="e" oct="4"/></chord>'
    score = mei('<measure copyof="#two"/>', bar('<chord copyof="#c"/>' + chord, name="two"))
    assert sounds(score) == [(onset, 1, pitch) for onset in range(4) for pitch in (60, 64)]


def test_a_tie_in_a_copied_bar_joins_the_copied_notes():
    tied = bar(notes('xml:id="a"', 'xml:id="b"', value=4), '<tie startid="#a" endid="#b"/>')
    assert values(mei(tied, '<measure copyof="#m"/>')) == [2, 2]


def test_a_copy_of_nothing_or_of_itself_is_a_warning():
    score = mei(bar(F + '<beam xml:id="b"><beam copyof="#b"/></beam><beam copyof="#gone"/>'))
    assert score.warnings == ("bar 1: found nothing to copy at '#b' (2 such places)",)


def test_copies_of_copies_are_refused_past_the_limit():
    doubling = (f'<beam xml:id="b{n + 1}"><beam copyof="#b{n}"/><beam copyof="#b{n}"/></beam>' for n in range(40))
    with pytest.raises(JpdError, match="limit"):
        mei(bar(f'<beam xml:id="b0">{F * 500}</beam>' + "".join(doubling)))


def test_tuplets_by_attribute_and_by_span_count_once():
    triplet = notes('xml:id="a" tuplet="i1"', 'tuplet="m1"', 'xml:id="c" tuplet="t1"')
    span = '<tupletSpan startid="#a" endid="#c" num="3" numbase="2"/>'
    nested = f'<tuplet num="3" numbase="2">{triplet}</tuplet>'
    for measure in (bar(triplet), bar(triplet, span), bar(triplet + span), bar(nested), bar(nested, span)):
        assert values(mei(measure)) == pytest.approx([1 / 3] * 3)


def test_spans_nest_and_cross_a_barline():
    inner = '<tupletSpan startid="#b" endid="#c" num="3" numbase="2"/>'
    outer = '<tupletSpan startid="#a" endid="#d" num="3" numbase="2"/>'
    first = bar(notes('xml:id="a"') + notes('xml:id="b"', "", 'xml:id="c"', value=16), inner + outer)
    assert values(mei(first, bar(notes('xml:id="d"', ""), name="n"))) == pytest.approx(
        [1 / 3, *[1 / 9] * 3, 1 / 3, 0.5]
    )


def test_defaults_and_a_space_with_no_value():
    plain = '<note pname="c"/><note pname="d" dur="4" oct="4"/><note pname="e"/>'
    assert sounds(mei(bar(plain), defined='dur.default="8" oct.default="5"')) == [
        (0, 0.5, 72),
        (0.5, 1, 62),
        (1.5, 0.5, 76),
    ]
    assert mei(bar(F + "<space/>")).quarters == 2


def test_a_value_that_is_printed_longer_than_it_is_meant():
    assert values(mei(bar(notes('dur.ges="8"', 'dur.ges="256p"', value=4)))) == [0.5, 1]


def test_a_key_within_a_layer_or_made_of_accidentals():
    assert mei(bar(F), bar('<keySig sig="1s"/>' + F), bar(F)).notes["pitch"].tolist() == [65, 66, 66]
    assert mei(bar(F + '<keySig sig="1s"/>' + F)).notes["pitch"].tolist() == [65, 66]
    assert mei(bar(F), inside='<keySig><keyAccid pname="f" accid="f"/></keySig>').notes["pitch"].tolist() == [64]


@pytest.mark.parametrize("defined", ['mm="90"', 'mm="60" mm.unit="4" mm.dots="1"', 'midi.mspb="666667"'])
def test_a_tempo_in_the_definition(defined):
    assert mei(bar(F), defined=defined).directions[0].value == pytest.approx(90, abs=0.01)


@pytest.mark.parametrize("other", ["oStaff", "staff"])
def test_an_ossia_plays_its_main_staff(other):
    alternative = f"<{other}><layer>{notes('', value=2)}</layer></{other}>"
    score = mei(f'<measure><ossia>{alternative}<staff n="1"><layer>{F}</layer></staff></ossia></measure>')
    assert sounds(score) == [(0, 2, 65)]


@pytest.mark.parametrize("second", ["", bar("<mSpace/>")])
def test_a_sign_that_repeats_two_bars(second):
    score = mei(bar(F), bar(notes("", value=2)), bar("<mRpt2/>"), second, bar(F))
    assert score.notes["pitch"].tolist() == [65, 60, 65, 60, 65]
    assert score.quarters == 10


def test_controls_for_chords_pedals_breaks_and_slides():
    controls = (
        '<harm tstamp="1">F<rend>7</rend></harm><pedal func="soft" dir="down" tstamp="1"/><caesura startid="#a"/>'
        '<gliss startid="#a"/><octave dis="8" dis.place="below" coll="coll" startid="#a" endid="#a"/>'
    )
    score = mei(bar(notes('xml:id="a"', value=2), controls), bar(F))
    assert {(mark.kind, mark.onset_quarters) for mark in score.directions} == {
        ("chord", 0),
        ("soft_pedal", 0),
        ("caesura", 2),
    }
    assert score.notes["pitch"].tolist() == [48, 60, 65]
    assert score.notes["marks"][1] & Mark.GLISSANDO
