"""The library in a running daemon."""

import base64
import io
import zipfile
from datetime import date

import pytest

from jointpianist.formats.files import read_performance
from jointpianist.formats.output import musicxml_text
from support.pieces import played, waltz
from support.playing import brought, ended, imported, perform
from support.practising import minuet, play, spoilt
from support.stage import eventually
from support.tunes import ODE_TO_JOY, encoded, midi_file

MINUET = "Petzold/menuet à deux.musicxml"


@pytest.fixture(autouse=True)
def _an_empty_library(client, data):
    for row in client.ask("take/list", limit=1000)["takes"]:
        client.ask("take/delete", take=row["take"])
    (data / "scores" / MINUET).unlink(missing_ok=True)


def shelve(data):
    (data / "scores" / "Petzold").mkdir(parents=True, exist_ok=True)
    (data / "scores" / MINUET).write_text(musicxml_text(minuet(title="Menuet in G")), "utf-8")


def listed(client, **selection):
    return [row["take"] for row in client.ask("take/list", **selection)["takes"]]


def test_takes_are_named_starred_and_searched(client):
    etude, other = brought(client, play(minuet())), brought(client, played(waltz()).performance.notes)
    row = client.ask("take/update", take=etude, title="Étude für Zoë, 100% <b>", starred=True)
    assert (row["title"], row["starred"]) == ("Étude für Zoë, 100% <b>", True)
    for words in ("ETUDE", "zoe für", "100%", "<b>"):
        assert listed(client, search=words) == [etude], words
    for words in ("%%", "' OR 1 --", "etude waltz"):
        assert listed(client, search=words) == [], words
    assert listed(client, search=str(date.today())) == listed(client, search="today") == [other, etude]
    assert (listed(client, starred=True), listed(client, starred=False)) == ([etude], [other])
    eventually(lambda: listed(client, search="F major") == [other], "the key")
    assert client.ask("take/list", limit=1)["takes"][0]["opening"][0][2] == 72
    assert client.refused("take/update") == "take/update needs title, starred or score"


def test_the_gesture_stars_the_take_and_is_no_part_of_it(client, piano):
    piano.play(ODE_TO_JOY)
    take = ended(client, 16)
    piano.play([106] * 3, 0.2)
    eventually(lambda: listed(client, starred=True) == [take], "the star")
    assert listed(client) == [take]


def test_a_new_score_names_older_takes_and_a_correction_stays(client, data):
    whole, hand = brought(client, spoilt().notes), brought(client, play(minuet(), range(7, 17), tempo=50, staff=1))
    other = brought(client, played(waltz()).performance.notes)
    shelve(data)
    eventually(lambda: listed(client, score=MINUET) == [hand, whole], "recognition")
    assert [row["title"] for row in client.ask("take/list")["takes"]] == [None, "Menuet in G", "Menuet in G"]
    assert listed(client, search="petzold") == [hand, whole]

    client.ask("take/update", take=hand, score=None)
    client.ask("take/update", take=other, score=MINUET)
    (data / "index.sqlite").write_bytes(b"no database" * 1000)
    eventually(lambda: client.request("take/list", score=MINUET).get("data", {}).get("takes", [])[1:], "a new index")
    assert listed(client, score=MINUET) == [other, whole]


def test_the_score_is_offered_while_it_is_played_and_has_a_history(client, piano, data):
    shelve(data)
    for tempo in (80, 100):
        brought(client, play(minuet(), tempo=tempo))
    brought(client, spoilt().notes)
    eventually(lambda: len(listed(client, score=MINUET)) == 3, "recognition")
    history = eventually(lambda: not (found := client.ask("score/history", score=MINUET))["pending"] and found)
    assert [(round(take["tempo"]), take["mistakes"]) for take in history["takes"]] == [(80, 0), (100, 0), (120, 3)]
    assert sorted((bar["bar"], bar["wrong"], bar["played"]) for bar in history["bars"]) == [
        (3, 1, 3),
        (5, 1, 3),
        (10, 1, 3),
    ]

    perform(piano, play(minuet(), range(1, 12), tempo=400))
    offer = eventually(lambda: (found := client.status["recognised"]) and found["bar"] >= 10 and found, "the offer")
    assert (offer["score"], offer["title"]) == (MINUET, "Menuet in G")
    client.ask("take/end")
    assert eventually(lambda: client.ask("take/calendar")["days"])[str(date.today())] > 0


def test_a_few_bars_in_another_key_are_found_with_their_place(client):
    take = brought(client, play(minuet()))
    brought(client, played(waltz()).performance.notes)
    phrase = play(minuet(), range(9, 13), tempo=70, staff=1)
    phrase["pitch"] -= 3
    brought(client, phrase)
    (row,) = client.ask("take/find")["takes"]
    assert (row["take"], row["place"]["semitones"]) == (take, 3)
    assert row["place"]["seconds"] == pytest.approx(12, abs=0.6)
    assert "too little to search for" in client.refused("take/find", data=encoded(midi_file([60, 62])))


def test_bars_are_kept_as_a_new_take_and_the_original_stays(client, data):
    take = brought(client, play(minuet()), "Minuet")
    client.ask("take/transcribe", take=take, time="3/4", upbeat=0, tempo=120)
    before = (data / "takes" / take / "take.mid").read_bytes()
    kept = client.ask("take/get", take=client.ask("take/keep", take=take, from_bar=9, to_bar=12)["take"])
    assert kept["title"] == "Minuet, bars 9–12"
    pitches = read_performance(base64.b64decode(kept["midi"])).notes["pitch"]
    assert sorted(pitches) == sorted(play(minuet(), range(9, 13))["pitch"])
    assert (data / "takes" / take / "take.mid").read_bytes() == before
    assert "16" in client.refused("take/keep", take=take, from_bar=40, to_bar=41)


def test_a_deleted_take_comes_back_whole(client, data):
    take = imported(client)
    files = {path.name: path.read_bytes() for path in (data / "takes" / take).iterdir()}
    client.ask("take/delete", take=take)
    assert (listed(client), listed(client, deleted=True)[0]) == ([], take)
    client.ask("take/restore", take=take)
    assert {path.name: path.read_bytes() for path in (data / "takes" / take).iterdir()} == files
    assert listed(client, search="today") == [take]
    assert "kept for 30 days" in client.refused("take/restore", take=take)


def test_an_export_is_named_by_titles_which_stay_in_the_zip(client, data):
    for title in ("../../up", "Étude", "étude", "CON"):
        client.ask("take/update", take=brought(client, play(minuet(), [1, 2]), title), starred=True)
    imported(client)
    answer = client.ask("take/export", starred=True)
    assert (data / answer["file"]).read_bytes() == base64.b64decode(answer["data"])
    names = zipfile.ZipFile(io.BytesIO(base64.b64decode(answer["data"]))).namelist()
    assert len({name.casefold() for name in names}) == 8
    assert {"Étude.mid", "Étude.musicxml"} < set(names)
    assert not [name for name in names if "/" in name or name.startswith((".", "CON."))]
    assert "nothing to export" in client.refused("take/export", search="no such title")
