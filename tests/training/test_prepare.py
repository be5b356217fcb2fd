import csv
import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from jointpianist.errors import JpdError
from jointpianist.formats.files import write_performance
from jointpianist.formats.output import musicxml_text
from jointpianist.music.performance import make_performance
from jptrain.corpora import asap
from jptrain.corpora.filters import check_score
from jptrain.corpora.piece import load_pieces
from jptrain.corpora.prepare import corpus_jobs
from support.drafts import typed
from support.recital import SCORES, played
from support.shared import unpacked

BAR = "C5:1/2 E5 G5 E5 F5 D5 B4 C5 "
BASS = "C3:1 G3 E3 G3 "
GOOD = typed(BAR * 10, lower=[BASS * 10])
COLUMNS = "composer,title,folder,xml_score,midi_performance,robust_note_alignment,note_alignments"


def put(path, content=b""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def one_after_another(*parts):
    notes = [part.copy() for part in parts]
    for before, part in pairwise(notes):
        shift = before["release_seconds"].max() + 0.1 - part["onset_seconds"][0]
        part["onset_seconds"] += shift
        part["release_seconds"] += shift
    return make_performance(np.concatenate(notes))


def with_bars(score, **columns):
    bars = score.bars.copy()
    for name, value in columns.items():
        bars[name] = value
    return replace(score, bars=bars)


@pytest.mark.parametrize(
    ("score", "reason"),
    [
        (SCORES["ode"], "fewer than 100 notes"),
        (typed(BAR * 9, lower=[BASS * 9]), "fewer than 10 bars"),
        (typed(BAR * 9 + "C5:1/16 " * 61, lower=[BASS * 10]), "more than 64 notes"),
        (with_bars(GOOD, beats=17), "time signature"),
        (with_bars(GOOD, unit=1), "time signature"),
        (with_bars(GOOD, fifths=2), "key signatures do not fit"),
        (with_bars(GOOD, fifths=[0] * 9 + [-3]), "key signatures do not fit"),
    ],
)
def test_each_filter_drops_its_kind_of_score(score, reason):
    check_score(with_bars(GOOD, fifths=-1))
    with pytest.raises(JpdError, match=reason):
        check_score(score)


def test_unpaired_folders_are_filtered_with_a_report(jptrain, tmp_path):
    text, source, data = musicxml_text(GOOD), tmp_path / "in", tmp_path / "data"
    for name in ("a/b/good.musicxml", "copy.XML", "._good.musicxml"):
        put(source / name, text)
    put(source / "solo.krn", "**kern\n*M4/4\n4c\n4d\n4e\n4f\n*-\n")
    put(source / "broken.mxl", b"PK\x03\x04 cut short")
    take = one_after_another(*(played(name).notes for name in SCORES))
    write_performance(take, source / "played.mid")
    write_performance(played("ode"), source / "short.mid")
    take.notes["velocity"] = 80
    write_performance(take, source / "typed.midi")
    status, out, _ = jptrain("prepare", "--scores", source, "--performances", source, "--data", data)
    assert status == 0
    assert "scores: 1 prepared, 2 dropped" in out
    assert "performances: 1 prepared, 2 dropped" in out
    report = (data / "scores/dropped.txt").read_text() + (data / "performances/dropped.txt").read_text()
    for line in ("solo.krn: not on exactly two staves", "broken.mxl: ", "short.mid: fewer", "typed.midi: too few"):
        assert line in report


def test_a_data_folder_pairs_takes_with_the_library_and_not_with_the_models_own_work(jptrain, tmp_path):
    folder, data = tmp_path / "jpd", tmp_path / "data"
    for name in ("minuet", "ode"):
        put(folder / "scores" / f"{name}.musicxml", musicxml_text(SCORES[name]))
    for place, name in (("takes/1/take.mid", "minuet"), ("takes/2/take.mid", "greensleeves"), ("renders/1.mid", "ode")):
        write_performance(played(name), put(folder / place))
    put(folder / "takes/2/score.musicxml", musicxml_text(SCORES["greensleeves"]))
    status, out, _ = jptrain("prepare", "--own", folder, "--data", data)
    assert (status, "follows none of the scores" in out) == (0, True)

    def kinds():
        sides = [(piece.score, piece.performance, piece.played) for piece in load_pieces(data)]
        return {(len(a.notes) if a else 0, len(b.notes) if b else 0, len(pairs)) for a, b, pairs in sides}

    minuet, ode, greensleeves = (len(score.notes) for score in SCORES.values())
    assert kinds() == {(minuet, minuet, minuet), (ode, 0, 0), (0, greensleeves, 0)}
    shutil.rmtree(folder / "takes/2")
    assert jptrain("prepare", "--own", folder, "--data", data)[0] == 0
    assert kinds() == {(minuet, minuet, minuet), (ode, 0, 0)}


def test_a_take_with_a_restart_is_two_pieces(jptrain, tmp_path):
    notes = played("minuet").notes
    put(tmp_path / "in/a.musicxml", musicxml_text(SCORES["minuet"]))
    write_performance(one_after_another(notes[:27], notes), tmp_path / "in/a.mid")
    assert jptrain("prepare", "--own", tmp_path / "in", "--data", tmp_path / "data")[0] == 0
    pieces = list(load_pieces(tmp_path / "data"))
    assert [len(piece.played) for piece in pieces] == [27, len(notes)]
    for piece in pieces:
        assert (piece.score.notes["pitch"][piece.written] == piece.performance.notes["pitch"][piece.played]).all()


def test_corpora_are_found_as_their_publishers_lay_them_out_without_held_out_music(tmp_path):
    rows = [
        f"X,,{folder},{folder}/xml_score.musicxml,{folder}/A.mid,1.0,{folder}/A_note_alignments/note_alignment.tsv"
        for folder in ("Bach/Fugue/bwv_846", "Bach/Fugue/bwv_848", "Beethoven/Piano_Sonatas/9-2_no_trio")
    ]
    put(tmp_path / "asap-dataset/metadata.csv", "\n".join([COLUMNS, *rows]))
    for name in (
        "piano_corpora_dcml/scores/beethoven_piano_sonatas/16-1.musicxml",
        "piano_corpora_dcml/scores/debussy_corpus/l110-01_images_reflets.musicxml",
        "piano_corpora_dcml/scores/debussy_corpus/l068_reverie.musicxml",
        "Lieder-main/scores/Abbott,_Jane_Bingham/_/Just_for_Today/lc6583477.mxl",
        "Lieder-main/scores/Abbott,_Jane_Bingham/_/Just_for_Today/lc6583477.mscx",
        "joplin/kern/bethena.krn",
        "bach-370-chorales/kern/chor001.krn",
        "POP909-Dataset/POP909/001/beat_midi.txt",
    ):
        put(tmp_path / name)
    assert sorted(job[:2] for job in corpus_jobs(tmp_path)) == [
        ("asap", "Bach-Fugue-bwv_848-A"),
        ("asap", "Beethoven-Piano_Sonatas-9-2_no_trio-A"),
        ("chorales", "chor001"),
        ("dcml", "debussy_corpus-l068_reverie"),
        ("joplin", "bethena"),
        ("lieder", "lc6583477"),
        ("pop909", "001"),
        ("songs", "lc6583477"),
    ]
    assert [case["split"] for case in asap.cases(tmp_path / "asap-dataset")] == ["train", "validation"]


@pytest.mark.parametrize("separator", [",", "; ", "\t"])
def test_indexed_scores_are_sorted_into_corpora_by_their_kind(tmp_path, separator):
    rows = [
        "haydn/a.krn,haydn,piano",
        "polish/b.krn,polish,piano",
        "carols/c.mxl,carols,hymn",
        "czerny/d.mxl,czerny,easy",
    ]
    put(tmp_path / "more-scores/index.csv", "\n".join(["Path,Corpus,Kind", *rows, ",,"]).replace(",", separator))
    assert [job[:2] for job in corpus_jobs(tmp_path)] == [
        ("classics", "haydn-a"),
        ("hymns", "carols-c"),
        ("polish", "polish-b"),
        ("teaching", "czerny-d"),
    ]
    put(tmp_path / "more-scores/index.csv", "path,corpus,kind\na.krn,a,organ")
    with pytest.raises(JpdError, match="no column or kind 'organ'"):
        list(corpus_jobs(tmp_path))


def test_asaps_own_table_gives_the_split_that_the_shipped_model_was_trained_on(jptrain, tmp_path):
    source, root = unpacked("asap"), tmp_path / "asap-dataset"
    indexed = asap.cases(source)

    def publish(cases):
        with put(root / "metadata.csv").open("w", newline="") as file:
            csv.writer(file).writerow(COLUMNS.split(","))
            for case in cases:
                paths = case["score"].rpartition("/")[0], case["score"], case["performance"]
                csv.writer(file).writerow([case["composer"], "", *paths, f"{case['robust']}.0", case["alignment"]])

    def told(cases):
        return [[case[name] for name in ("name", "split", "robust", "alignment")] for case in cases]

    publish(indexed)
    assert told(asap.cases(root)) == told(indexed)
    publish([indexed[0], indexed[0] | {"performance": "Bach/missing.mid"}])
    (root / "Bach").symlink_to(source / "Bach")
    status, out, _ = jptrain("prepare", tmp_path, "--data", tmp_path / "data", "--jobs", 2)
    assert (status, "asap: 1 prepared, 1 dropped" in out) == (0, True)
    (piece,) = load_pieces(tmp_path / "data")
    assert len(piece.played) > 0.95 * len(piece.performance.notes)


@pytest.mark.parametrize("words", [[], ["--scores"], ["--own"]])
@pytest.mark.parametrize("name", ["missing", ""])
def test_a_folder_with_nothing_in_it_is_an_error(jptrain, tmp_path, words, name):
    status, _, err = jptrain("prepare", *words, tmp_path / name, "--data", tmp_path / "data")
    assert (status, err.startswith(f"jptrain: {tmp_path / name}: ")) == (1, True)
