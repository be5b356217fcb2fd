"""The public test suites and corpora, against what other readers find in them."""

import mido
import numpy as np
import pytest
import verovio
from lxml import etree

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance, read_score
from jointpianist.formats.xml_tree import unzipped
from jointpianist.music.repeats import bar_order, unfold
from support.shared import unpacked
from support.written import sounds

SILENT_MIDI = ("empty", "silence", "control-7", "sysex-7e")
ONLY_DRUMS = ("all-gm-percussion", "gm2-doggy-78", "xg-doggy-7e")
SOME_DRUMS = ("all-gm2", "all-xg", "control-00-20", "sysex-gs-40-1x-15")


def test_every_musicxml_test_file_gives_its_notes_or_holds_none():
    paths = sorted((unpacked("formats") / "musicxml").glob("*.*"))
    assert len(paths) == 150
    for path in paths:
        root = etree.fromstring(unzipped(path.read_bytes()), etree.XMLParser(recover=True, resolve_entities=False))
        printed = len(root.findall(".//note[pitch]"))
        if not printed:
            with pytest.raises(JpdError, match="nothing to play"):
                read_score(path)
            continue
        score = read_score(path)
        tied = len(root.xpath("//note[pitch][.//tie[@type='stop'] or .//tied[@type='stop']]"))
        under_a_percussion_clef = path.name.startswith("12ab")
        slashes = len(root.xpath("//note[pitch][notehead='slash']")) + 4 * path.name.startswith("22b")
        assert printed - tied - slashes - under_a_percussion_clef <= len(score.notes) <= printed, path.name
        assert len(unfold(score, bar_order(score)).notes) >= len(score.notes), path.name


def test_every_midi_test_file_gives_its_notes_or_says_why_not():
    paths = sorted((unpacked("formats") / "midi").glob("*.mid"))
    assert len(paths) == 54
    for path in paths:
        name = path.name.removeprefix("test-")
        if name.startswith(SILENT_MIDI + ONLY_DRUMS):
            with pytest.raises(JpdError, match="only percussion" if name.startswith(ONLY_DRUMS) else "no notes"):
                read_score(path)
            continue
        pitches = sorted(read_performance(path).notes["pitch"].tolist())
        assert sorted(read_score(path).notes["pitch"].tolist()) == pitches, name
        if name.startswith(("non-midi-track", "running-status")):  # mido refuses some of these
            assert pitches == [60, 62, 64, 65, 67, 69, 71, 72], name
            continue
        messages = [message for track in mido.MidiFile(path).tracks for message in track]
        struck = sorted(message.note for message in messages if message.type == "note_on" and message.velocity)
        assert 0 < len(pitches) < len(struck) if name.startswith(SOME_DRUMS) else pitches == struck, name


@pytest.mark.parametrize(
    "name",
    [
        "chorales/chor001.krn",
        "joplin/antoinette.krn",
        "dcml/chopin_mazurkas/BI162-2op63-2.musicxml",
        "lieder/lc6233544.mxl",
    ],
)
def test_a_score_and_verovios_mei_of_it_read_alike(name):
    path = unpacked("scores") / name
    toolkit = verovio.toolkit()
    toolkit.setOptions({"breaks": "none"})
    assert toolkit.loadData(unzipped(path.read_bytes()).decode())
    score, converted = read_score(path), read_score(toolkit.getMEI().encode())
    assert sorted(sounds(score)) == sorted(sounds(converted))
    assert bar_order(score) == bar_order(converted)
    np.testing.assert_allclose(score.bars["length_quarters"], converted.bars["length_quarters"])
