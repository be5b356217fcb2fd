"""Files that are too large or damaged are refused with their cause."""

# ruff: noqa: E501

import contextlib
import io
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance, read_score
from jointpianist.music import limits
from jointpianist.music.repeats import bar_order, unfold
from support.written import REPEAT_END, dynamic, ending, keys, midi, musicxml, notations, note, tempo, tie, track, words

C = note("C4")
CAPPED = """
import resource, sys
from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.music.repeats import bar_order, unfold
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        score = read_score(path)
        print(path, len(unfold(score, bar_order(score)).notes), "notes")
    except JpdError as error:
        print(error)
"""


def repeated(times):
    return REPEAT_END.replace('"backward"', f'"backward" times="{times}"')


def zipped(sizes):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for index, size in enumerate(sizes):
            archive.writestr(f"{index}.xml", bytes(size))
    return buffer.getvalue()


def oversized():
    chord = C + note("E4", before="<chord/>") * 5000
    return {
        "the file is larger than the limit": bytes(limits.FILE_BYTES + 1),
        "unzipped, it is larger than the limit": zipped([limits.FILE_BYTES + 1]),
        "limit of 1,000 files": zipped([0] * 1001),
        "XML elements": b"<a>" + b"<b/>" * limits.XML_ELEMENTS + b"</a>",
        "nested deeper": b"<a>" * 300 + b"</a>" * 300,
        "entities": b'<!DOCTYPE a [<!ENTITY title "Etude">]><a>&title;</a>',
        "20,000 bars": musicxml([C] + [""] * limits.BARS).encode(),
        "256 parts": musicxml(*[[C]] * 257).encode(),
        "4,096 quarter notes": musicxml([note("C4", 5000)]).encode(),
        "100,000 directions": musicxml([words("dolce") * 100_001 + C]).encode(),
        "100 times": musicxml([C + repeated(101)]).encode(),
        "longer than the limit of 20,000 bars": musicxml([C] * 201 + [C + repeated(100)]).encode(),
        "with its repeats the score has more than the limit of 500,000 notes": musicxml(
            [chord + repeated(100)]
        ).encode(),
        "200 da capo": musicxml([C + words("D.C.")] * 201).encode(),
        "1,000,000 lines": b"**kern\n" + b"\n" * limits.TEXT_LINES,
        "256 spines": b"\t".join([b"**kern"] * 257),
        "48 hours": midi(track(keys([(0, 200_000_000, 60)]))),
        "limit of 500,000 notes": midi(track([(0, (0x90, 60, 80))], end=b"\0\x3c\x50" * limits.NOTES)),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on a process's memory")
def test_past_each_limit_comes_a_refusal_within_a_cap_on_memory_and_time(tmp_path):
    files = oversized()
    paths = [tmp_path / str(index) for index in range(len(files))]
    for path, data in zip(paths, files.values(), strict=True):
        path.write_bytes(data)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves address space
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, *paths], text=True, env=environment).splitlines()
    for cause, line in zip(files, lines, strict=True):
        assert cause in line


def test_too_many_midi_events_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MIDI_EVENTS", 9)
    with pytest.raises(JpdError, match="limit of 9 MIDI events"):
        read_performance(midi(*[track(keys([(0, 9, 60), (9, 19, 60)]))] * 3))


def test_a_dtd_that_a_file_names_is_never_opened(tmp_path):
    (dtd := tmp_path / "score.dtd").write_text('<!ENTITY title "from the disk">')
    doctype = f'<!DOCTYPE score-partwise SYSTEM "{dtd.as_uri()}"><score-partwise>'
    text = musicxml([C], title="Étude &title;").replace("<score-partwise>", doctype)
    assert read_score(text.encode()).title == "Étude"


SAMPLES = [
    musicxml([dynamic("p") + note("D4", 0) + note("C4", 4, tie("start") + notations('<slur type="start"/>')), ending(1, C) + REPEAT_END]).encode(),
    midi(track([tempo(0, 90), (0, b"\xff\x58\x04\x03\x02\x18\x08"), (9, (0xB0, 64, 99)), *keys([(0, 480, 60), (480, 1900, 64)])])),
    b"**kern\t**kern\n*M3/4\t*k[f#]\n*>[A,A]\t*\n*>A\t*^\n[4c\t8qd\t4r\n.\t12.e-T\t.\n=1\t=1\t=1\n4c]\t(4g 4b\t4a)\n*-\t*-\t*-\n",
    b'<mei><music><score><scoreDef meter.count="3" meter.unit="4" keysig="2f"/><measure n="1"><staff n="1"><layer><tuplet num="3">'
    b'<note pname="c" oct="4" dur="8" dots="1"/></tuplet><beatRpt/></layer></staff><trill staff="1" tstamp="1"/></measure></score></music></mei>',
]  # fmt: skip


@pytest.mark.parametrize("sample", SAMPLES, ids=["MusicXML", "MIDI", "kern", "MEI"])
@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 2**32))
def test_a_damaged_file_gives_a_sound_score_or_a_refusal(sample, seed):
    random, data = np.random.default_rng(seed), bytearray(sample)
    digits = [at for at, byte in enumerate(data) if chr(byte).isdigit()]
    for _ in range(random.integers(1, 4)):
        at = random.choice(digits) if digits and random.random() < 0.6 else random.integers(len(data))
        data[at : at + 1] = [b"", b"0", b"-1", b"999", b".5", random.bytes(1), random.bytes(1)][random.integers(7)]
    with contextlib.suppress(JpdError):
        score = read_score(bytes(data))
        notes, bars = (score := unfold(score, bar_order(score))).notes, score.bars
        assert (np.diff(notes["onset_quarters"]) > -1e-6).all()
        assert ((notes["value_quarters"] > 0) == (notes["grace"] == 0)).all()
        assert (notes["onset_quarters"] > bars["start_quarters"][notes["bar"]] - 1e-4).all()
        assert (bars["length_quarters"] > 0).all()
