import pytest

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.music.repeats import bar_order
from jointpianist.music.score import Mark
from support.written import sounds

KERN = """!!!OTL: Ländler
**kern	**kern	**dynam
*k[f#]	*k[f#]	*
*M3/4	*M3/4	*
*MM100	*MM100	*
4r	4d	p
=1	=1	=1
*	*^	*
2.G 2.GG	12g'	2.B	.
.	12f#	.	.
.	12g	.	.
.	8qcc	.	.
.	[2b-T	.	.
*	*v	*v	*
=2	=2	=2
2D	2b-]	.
=:|!	=:|!	=:|!
*-	*-	*-
"""
MEI = """<mei xmlns="http://www.music-encoding.org/ns/mei">
<meiHead><fileDesc><titleStmt><title>Ländler</title></titleStmt></fileDesc></meiHead>
<music><body><mdiv><score>
<scoreDef meter.count="3" meter.unit="4" keysig="1s" midi.bpm="100">
  <staffGrp symbol="brace"><staffDef n="1"/><staffDef n="2"/></staffGrp>
</scoreDef>
<section>
<measure><staff n="1"><layer><note pname="d" oct="4" dur="4"/></layer></staff><dynam staff="1" tstamp="1">p</dynam></measure>
<measure>
  <staff n="1">
    <layer>
      <tuplet num="3" numbase="2"><beam>
        <note pname="g" oct="4" dur="8" artic="stacc"/><note pname="f" oct="4" dur="8"/><note pname="g" oct="4" dur="8"/>
      </beam></tuplet>
      <note pname="c" oct="5" dur="8" grace="unacc"/><note xml:id="a" pname="b" oct="4" dur="2" accid="f"/>
    </layer>
    <layer><note pname="b" oct="3" dur="2" dots="1"/></layer>
  </staff>
  <staff n="2"><layer><chord dur="2" dots="1"><note pname="g" oct="2"/><note pname="g" oct="3"/></chord></layer></staff>
  <tie startid="#a" endid="#b"/><trill startid="#a" accidupper="n"/>
</measure>
<measure right="rptend">
  <staff n="1"><layer><note xml:id="b" pname="b" oct="4" dur="2"/></layer></staff>
  <staff n="2"><layer><choice><sic><note pname="e" oct="3" dur="2"/></sic><corr><note pname="d" oct="3" dur="2"/></corr></choice></layer></staff>
</measure>
</section></score></mdiv></body></music></mei>
"""  # noqa: E501


@pytest.mark.parametrize("text", [KERN, MEI], ids=["kern", "MEI"])
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("latin-1", "\r")]
)
def test_the_same_dance_reads_alike_however_it_is_saved(text, encoding, newline):
    score = read_score(text.replace("\n", newline).encode(encoding))
    triplet = [(1, 0.3333, 67), (1.3333, 0.3333, 66), (1.6667, 0.3333, 67)]
    assert sounds(score) == [
        (0, 1, 62),
        (1, 3, 43),
        (1, 3, 55),
        (1, 3, 59),
        *triplet,
        (2, 0, 72),
        (2, 4, 70),
        (4, 2, 50),
    ]
    assert score.notes["staff"].tolist() == [1, 2, 2, 1, 1, 1, 1, 1, 1, 2]
    assert score.notes["marks"][[4, 7, 8]].tolist() == [Mark.STACCATO, Mark.SLASHED, Mark.TRILL | Mark.UPPER_TONE]
    assert score.bars.tolist() == [(0, 1, 3, 4, 1, 0), (1, 3, 3, 4, 1, 1), (4, 2, 3, 4, 1, 2)]
    assert [(mark.kind, mark.value) for mark in score.directions] == [("tempo", 100), ("dynamic", -2)]
    assert bar_order(score) == [0, 1, 2, 0, 1, 2]
    assert score.title == "Ländler"


def test_a_kern_list_of_sections_gives_the_order():
    lines = ["**kern", "*>[A,A,B,A]", "*>norep[A,B,A]", "*>A", "1c", "=2", "*>B", "1d", "==", "*-"]
    score = read_score("\n".join(lines).encode())
    assert (bar_order(score), bar_order(score, "none")) == ([0, 0, 1, 0], [0, 1, 0])


def test_a_list_that_loses_a_section_gives_way_to_the_signs():
    lines = ["**kern", "*>[A,A]", "*>A", "1c", "=2:|!", "*>B", "1d", "==", "*-"]
    assert bar_order(read_score("\n".join(lines).encode())) == [0, 0, 1]


def test_a_kern_line_that_lacks_a_field_is_refused_by_its_number():
    with pytest.raises(JpdError, match="line 6: it has 2 fields for 3 spines"):
        read_score(KERN.replace("4r\t", "").encode())


def test_an_mei_bar_repeat_plays_the_bar_before():
    score = read_score(MEI.replace('<note xml:id="b" pname="b" oct="4" dur="2"/>', "<mRpt/>").encode())
    assert score.notes["pitch"][(score.notes["bar"] == 2) & (score.notes["staff"] == 1)].tolist() == [
        67,
        66,
        67,
        72,
        70,
    ]
