import io
import re
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.music.score import Mark
from support.written import backup, direction, dynamic, musicxml, notations, note, score_of, sounds, tie, words

RIGHT, LEFT = [note("E5", 2) + note("F#5", 2), note("G5")], [note("C3"), note("G2")]
CLEAN = musicxml(RIGHT, LEFT)
EXPECTED = [(0, 4, 48), (0, 2, 76), (2, 2, 78), (4, 4, 43), (4, 4, 79)]
CONTAINER = '<container><rootfiles><rootfile full-path="b.xml"/></rootfiles></container>'


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def timewise():
    bars = re.findall(r"<measure>(.*)</measure>", CLEAN)
    music = "".join(
        f'<measure><part id="P0">{bars[n]}</part><part id="P1">{bars[n + 2]}</part></measure>' for n in (0, 1)
    )
    return (CLEAN[: CLEAN.index("<part id")] + music + "</score-partwise>").replace("partwise", "timewise")


DOCTYPE = '<!DOCTYPE score-partwise SYSTEM "partwise.dtd">\n<score-partwise>'
ORDINARY = {
    "two one-staff parts": CLEAN.encode(),
    "a byte order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16 with no mark, declared as UTF-8": CLEAN.encode("utf-16-be"),
    "Latin-1": CLEAN.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "Latin-1, declared as UTF-8": CLEAN.encode("latin-1"),
    "UTF-8 with a stray byte": CLEAN.encode().replace(b"Piano", b"Pi\xe1no", 1),
    "CRLF after a blank line": ("\n" + CLEAN).replace("\n", "\r\n").encode(),
    "a DOCTYPE": CLEAN.replace("<score-partwise>", DOCTYPE).encode(),
    "a namespace": CLEAN.replace("<score-partwise>", '<score-partwise xmlns="urn:musicxml">').encode(),
    "timewise": timewise().encode(),
    "a bar left open": CLEAN.replace("</measure>", "", 1).encode(),
    "a bare ampersand": CLEAN.replace("Piano", "Piano & Co").encode(),
    "zipped": zipped({"a.xml": "<other/>", "META-INF/container.xml": CONTAINER, "b.xml": CLEAN}),
    "zipped with no container": zipped({"__MACOSX/._a.xml": "junk", "a.XML": CLEAN}),
}


@pytest.mark.parametrize("data", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one_whatever_its_name(data, tmp_path):
    (path := tmp_path / "Étude no 1.MXL").write_bytes(data)
    score = read_score(path)
    assert sounds(score) == EXPECTED
    assert score.notes["staff"].tolist() == [2, 1, 1, 2, 1]
    assert score.title == "Étude"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"%PDF-1.7", "not a score"),
        (b"<html/>", "root element is <html>"),
        (CLEAN[:-40].encode(), "broken XML"),
        (CLEAN.replace("</note>", "", 1).encode(), "broken XML"),
        (CLEAN.replace("<step>E", "<step>X").encode(), "bar 1: 'X' is not a note name"),
        (CLEAN.replace("<duration>24", "<duration>two").encode(), "bar 1: 'two' stands where a number belongs"),
        (musicxml([note("r")]).encode(), "no notes"),
        (musicxml(["<note><unpitched/><duration>48</duration></note>"]).encode(), "only percussion"),
        (zipped({"cover.png": ""}), "holds no score"),
        (zipped({"a.xml": CLEAN})[:-30], "damaged"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(data, cause):
    with pytest.raises(JpdError, match=f"^piece: .*{cause}"):
        read_score(data, "piece")


def test_ids_are_kept_and_missing_or_doubled_ones_are_made_up():
    text = musicxml([note("C4", 1) * 3]).replace("<note>", '<note id="n3">', 2)
    assert read_score(text.encode()).notes["id"].tolist() == ["n3", "n2", "n3x"]


def test_tied_notes_are_one_note():
    score = score_of(
        [note("C4", 4, tie("start")), note("C4", 4, tie("stop") + tie("start")), note("C4", 1, tie("stop"))]
    )
    assert sounds(score) == [(0, 9, 60)]


def test_grace_notes_count_down_to_their_note():
    notes = score_of([note("E4", 0) + note("D4", 0) + note("C4")]).notes
    assert notes[["pitch", "grace", "onset_quarters"]].tolist() == [(64, 2, 0), (62, 1, 0), (60, 0, 0)]


def test_a_bar_that_does_not_add_up_is_as_long_as_what_it_holds():
    score = score_of([note("C4"), note("D4", 5), note("E4", 3), "", note("F4")])
    assert score.bars["length_quarters"].tolist() == [4, 5, 3, 4, 4]


def test_a_scrap_of_a_rest_does_not_lengthen_its_bar():
    assert score_of([note("C4") + note("r", 0.25), note("D4")]).quarters == 8


def test_two_four_against_six_eight_keeps_the_beats_together():
    compound = "<attributes><time><beats>6</beats><beat-type>8</beat-type></time></attributes>"
    score = score_of([note("G5", 1) * 2], [compound + note("C3", 1.5) * 2], time="2/4")
    assert sounds(score) == [(0, 1.5, 48), (0, 1.5, 79), (1.5, 1.5, 48), (1.5, 1.5, 79)]
    assert score.bars[["beats", "unit"]].tolist() == [(6, 8)]


def test_a_pickup_is_bar_0_and_takes_the_tempo_marked_after_it():
    metronome = "<metronome><beat-unit>quarter</beat-unit><beat-unit-dot/><per-minute>c. 60</per-minute></metronome>"
    score = score_of([note("G4", 0.5), direction(metronome) + note("C5", 3)], time="6/8")
    assert score.bars["number"].tolist() == [0, 1]
    assert [(mark.kind, mark.onset_quarters, mark.value) for mark in score.directions] == [("tempo", 0, 90)]


@pytest.mark.parametrize("filler", ["", "<forward><duration>4</duration></forward>"])
def test_rounded_septuplets_do_not_put_the_hands_apart(filler):
    ratio = "<time-modification><actual-notes>7</actual-notes><normal-notes>4</normal-notes></time-modification>"
    septuplet = note("C5", 68 / 12, "<type>16th</type>" + ratio) * 7 + filler
    back = backup((7 * 68 + 4 * bool(filler) + 480) / 12)
    score = score_of([septuplet + note("D5", 40) + back + note("C3", 40) * 2], time="2/4", divisions=480)
    assert sounds(score)[-3:] == [(0.8571, 0.1429, 72), (1, 1, 48), (1, 1, 74)]
    assert score.quarters == 2


def test_a_chord_shares_its_staccato_and_a_slur_covers_the_notes_between():
    chord = note("C4", 1, notations('<articulations><staccato/></articulations><slur type="start"/>'))
    bar = chord + note("E4", 1, before="<chord/>") + note("F4", 1) + note("G4", 1, notations('<slur type="stop"/>'))
    first = Mark.STACCATO | Mark.SLURRED | Mark.SLUR_START
    marks = score_of([bar + dynamic("sfz") + note("A4", 1)]).notes["marks"]
    assert marks.tolist() == [first, first, Mark.SLURRED, Mark.SLURRED | Mark.SLUR_END, Mark.MARCATO]


def test_directions_know_where_they_end():
    wedge, pedal = (lambda kind, tag=tag: direction(f'<{tag} type="{kind}"/>') for tag in ("wedge", "pedal"))
    bars = [
        dynamic("p") + wedge("crescendo") + pedal("start") + note("C4", 2) + pedal("change") + note("D4", 2),
        wedge("stop") + pedal("stop") + words("poco rit.") + note("E4"),
        words("a tempo") + note("r", 4, notations("<fermata/>")),
    ]
    assert [(d.kind, d.onset_quarters, d.value, d.end_quarters) for d in score_of(bars).directions] == [
        ("dynamic", 0, -2, None),
        ("hairpin", 0, 1, 4),
        ("pedal", 0, 0, 2),
        ("pedal", 2, 0, 4),
        ("tempo_change", 4, -1, 8),
        ("tempo_change", 8, 0, None),
        ("fermata", 8, 0, None),
    ]


def test_a_band_folds_onto_the_piano_as_it_sounds_without_its_drums():
    in_b_flat = "<attributes><transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose></attributes>"
    drums = "<attributes><clef><sign>percussion</sign></clef></attributes>" + note("C5")
    notes = score_of([note("G5")], [in_b_flat + note("C5")], [drums], [note("C2")]).notes
    assert notes[["pitch", "spelling", "staff"]].tolist() == [(36, 0, 2), (70, -2, 1), (79, 1, 1)]


def test_an_accompaniment_can_be_read_without_its_singer():
    song = musicxml([note("G5")], [note("C4")], names=["Voice", "Pianoforte"]).encode()
    assert sounds(read_score(song, keyboard_only=True)) == [(0, 4, 60)]


PITCHES = {"C3": 48, "Eb3": 51, "B3": 59, "F#4": 66, "A5": 81, "r": None}
VOICE = st.lists(st.tuples(st.sampled_from(list(PITCHES)), st.integers(1, 24)), min_size=1, max_size=5)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.lists(VOICE, min_size=1, max_size=3), max_size=4))
def test_every_note_of_every_voice_is_found_in_its_place(bars):
    texts, expected, start = [note("C4")], [(0, 4, 60)], 48
    for voices in bars:
        texts.append("")
        for number, voice in enumerate(voices, 1):
            at = start
            for name, twelfths in voice:
                texts[-1] += note(name, twelfths / 12, f"<voice>{number}</voice>")
                expected += [(round(at / 12, 4), round(twelfths / 12, 4), PITCHES[name])] * (name != "r")
                at += twelfths
            texts[-1] += backup((at - start) / 12)
        twelfths = max(sum(twelfths for _, twelfths in voice) for voice in voices)
        texts[-1] += note("C2", twelfths / 12, "<voice>9</voice>")
        expected.append((round(start / 12, 4), round(twelfths / 12, 4), 36))
        start += twelfths
    score = score_of(texts)
    assert sorted(sounds(score)) == sorted(expected)
    assert score.quarters == pytest.approx(start / 12)


@pytest.mark.parametrize(
    ("software", "pitches"),
    [("MuseScore 4.5.2", [64]), ("Dorico 5", [64]), ("MuseScore 2.3.2", [60, 64]), ("Finale 2014", [60, 64])],
)
def test_a_cue_note_is_silent_unless_its_program_means_a_small_note(software, pitches):
    made_by = f"</work><identification><encoding><software>{software}</software></encoding></identification>"
    score = read_score(musicxml([note("C4", 2, before="<cue/>") + note("E4", 2)]).replace("</work>", made_by).encode())
    assert score.notes["pitch"].tolist() == pitches
    assert sounds(score)[-1] == (2, 2, 64)


@pytest.mark.parametrize(("kind", "pitches"), [("ossia", [60]), ("alternate", [60]), ("regular", [60, 62])])
def test_an_ossia_is_not_played_on_top_of_the_text(kind, pitches):
    details = f'<attributes><staff-details number="2"><staff-type>{kind}</staff-type></staff-details></attributes>'
    score = score_of([details + note("C4") + backup(4) + note("D4", inside="<staff>2</staff>")])
    assert score.notes["pitch"].tolist() == pitches


def test_the_middle_pedal_does_not_move_the_sustain_pedal():
    kinds = ("sostenuto", "change", "stop", "start", "stop")
    score = score_of([direction(f'<pedal type="{kind}"/>') + note("C4") for kind in kinds])
    spans = [(sign.kind, sign.onset_quarters, sign.end_quarters) for sign in score.directions]
    assert spans == [("sostenuto", 0, 4), ("sostenuto", 4, 8), ("pedal", 12, 16)]


@pytest.mark.parametrize(
    ("offset", "inside", "quarters"),
    [
        ("<offset>12</offset>", "", 8),
        ('<offset sound="yes">12</offset>', "", 9),
        ("<offset>12</offset>", "<offset>24</offset>", 10),
    ],
)
def test_an_offset_moves_a_tempo_only_where_it_is_meant_to_sound(offset, inside, quarters):
    mark = direction("<words>Allegro</words>", f'{offset}<sound tempo="132">{inside}</sound>')
    score = score_of([note("C4"), note("C4"), mark + note("C4")])
    assert [(sign.onset_quarters, sign.value) for sign in score.directions] == [(quarters, 132)]
