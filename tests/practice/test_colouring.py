from dataclasses import replace

from lxml import etree

from jointpianist.formats.files import read_score
from jointpianist.formats.musicxml.writer import musicxml_text
from jointpianist.formats.svg import svg_sheet
from jointpianist.music.score import Jump
from jointpianist.practice.alignment import align
from jointpianist.practice.colouring import COLOURS, coloured_musicxml, printed_musicxml
from jointpianist.practice.report import make_report
from support.practising import keys, minuet, play, spoilt, take

KERN = b"**kern\n*M4/4\n=1\n4c\n4d\n4e\n4f\n=2\n4g\n4a\n4b\n4cc\n==\n*-\n"


def marked(data, performance):
    return coloured_musicxml(make_report(align(read_score(data), performance)), data)


def coloured(text, tag):
    elements = etree.fromstring(text.encode()).iterfind(f".//{tag}[@color]")
    return {element.get("id") or element.text.strip(): element.get("color") for element in elements}


def test_mistakes_are_coloured_and_named_in_the_users_own_edition():
    edition = musicxml_text(minuet()).replace("<stem>", "<!-- mine --><stem default-y='7'>")
    text = marked(edition.replace('<note id="n0"', '<note color="#FF0000" id="n0"').encode(), spoilt())
    assert coloured(text, "note") == {"n12": COLOURS["wrong"], "n71": COLOURS["missed"]}
    assert coloured(text, "words").items() >= {"F5": COLOURS["wrong"], "+B5": COLOURS["extra"]}.items()
    assert text.count('<stem default-y="7">') == edition.count("<stem ")
    assert read_score(text.encode()).notes.tolist() == read_score(edition.encode()).notes.tolist()


def test_the_colours_reach_the_picture():
    picture = etree.fromstring(svg_sheet(marked(musicxml_text(minuet()).encode(), spoilt())).encode())
    drawn = {element.get("id"): element.get("color") for element in picture.iter() if element.get("id")}
    assert (drawn["n12"], drawn["n71"], drawn["n0"]) == (COLOURS["wrong"], COLOURS["missed"], None)
    assert "bar-15" in drawn


def test_a_mistake_in_one_pass_shows_although_the_next_was_clean():
    score = minuet(Jump("repeat_end", 15))
    text = marked(musicxml_text(score).encode(), take(spoilt().notes, play(score, start=24)))
    assert coloured(text, "note").keys() == {"n12", "n71"}


def test_clean_playing_leaves_the_page_as_it_was():
    data = musicxml_text(minuet()).encode()
    assert marked(data, take(play(minuet()))) == printed_musicxml(read_score(data), data)


def test_a_kern_score_is_engraved_with_its_ids():
    text = marked(KERN, take(keys(*enumerate([60, 62, 64, 66, 67, 69, 71, 72]))))
    assert coloured(text, "note") == {read_score(KERN).notes["id"][3]: COLOURS["wrong"]}
    assert "F#4" in coloured(text, "words")


def test_a_file_without_ids_gets_those_of_the_score_and_its_text_stays_text():
    data = musicxml_text(replace(minuet(), title="<b>&")).replace(' id="n', ' x="').replace(' id="bar', ' x="').encode()
    score = read_score(data)
    root = etree.fromstring(printed_musicxml(score, data).encode())
    assert {*score.notes["id"], "bar-0", "bar-15"} <= {element.get("id") for element in root.iter()}
    assert root.findtext("work/work-title") == "<b>&"
