"""Mending a take's bars, afterwards and while it is played."""

import io
import json

import mido
import numpy as np
import pytest

from jointpianist.formats.files import read_score
from jointpianist.music.performance import PLAYED_NOTE, Performance
from jointpianist.music.score import last_bars
from jpd.takes import live_jobs
from support.playing import imported
from support.stage import eventually
from support.tunes import ODE_TO_JOY, encoded, midi_file


def barring(musicxml):
    """The time signature, and the key presses that begin a bar."""
    score = read_score(musicxml.encode())
    starts = score.bars["start_quarters"][int(score.bars["number"][0] == 0) :]
    first = score.notes["id"][np.isin(score.notes["onset_quarters"].round(4), starts.round(4))]
    return "{}/{}".format(*score.bars[["beats", "unit"]][0]), [int(name[1:]) for name in first]


def test_each_reading_is_drawn_and_can_be_kept_by_its_number_or_by_its_hints(client):
    take = imported(client)
    readings = client.ask("take/readings", take=take, width=1500)["readings"]
    assert [row["reading"] for row in readings] == [1, 2, 3, 4]
    kept = []
    for row in readings:
        assert 'id="n0"' in row["svg"]
        assert row["svg"].count('class="system"') == 1
        kept.append(barring(client.ask("take/transcribe", take=take, reading=row["reading"])["musicxml"]))
        assert (kept[-1][0], kept[-1][1][:1]) == (row["hints"]["time"], row["hints"]["beat_one"])
        assert (row["upbeat"] == 0) == (kept[-1][1][0] == 0)
    assert len(set(map(str, kept))) == 4
    assert client.ask("take/get", take=take)["hints"] == {"reading": 4}
    assert barring(client.ask("take/transcribe", take=take, **readings[1]["hints"])["musicxml"]) == kept[1]


def test_corrections_are_kept_with_the_take_and_a_bad_one_changes_nothing(client, data):
    take, hints = imported(client), {"time": "4/4", "tempo": 150, "swing": False, "beat_one": [1]}
    assert barring(client.ask("take/transcribe", take=take, **hints)["musicxml"]) == ("4/4", [1, 5, 9, 13])
    assert client.wait("event/hints") == {"take": take, "hints": hints}
    for wrong, words in (
        ({"reading": 5}, "reading: "),
        ({"values": "triple"}, "'half' or 'double'"),
        ({"swing": "yes"}, "swing: "),
        ({"time": "3/4", "upbeat": 3}, "not shorter than a bar of 3/4"),
        ({"beat_one": [16]}, "numbered from 0 to 15"),
    ):
        assert words in client.refused("take/transcribe", take=take, **wrong)
    assert json.loads((data / "takes" / take / "take.json").read_text())["hints"] == hints
    (data / "takes" / take / "score.musicxml").unlink()
    again = client.ask("take/get", take=take)
    assert (again["hints"], barring(again["musicxml"])) == (hints, ("4/4", [1, 5, 9, 13]))
    assert again["hints"]["swing"] is False


def test_a_quantised_file_keeps_its_own_bars_when_it_is_imported(client):
    file, saved = mido.MidiFile(file=io.BytesIO(midi_file(seconds=0.5))), io.BytesIO()
    file.tracks[0].insert(0, mido.MetaMessage("time_signature", numerator=7, denominator=4))
    file.save(file=saved)
    take = client.ask("take/import", data=encoded(saved.getvalue()))["take"]
    assert barring(client.ask("take/get", take=take)["musicxml"]) == ("7/4", [0, 7, 14])


def test_a_take_is_corrected_while_it_is_played_and_ends_so(client, piano, data):
    piano.play(ODE_TO_JOY[:12], 0.25)
    piano.send([0x90, 64, 64])  # held, so that the take stays open
    take = client.wait("event/transcript", played=13)["take"]
    assert "numbered from 0 to 12" in client.refused("take/transcribe", take=take, beat_one=[13])
    second = client.ask("take/readings", take=take)["readings"][1]["hints"]
    chosen = client.ask("take/transcribe", take=take, reading=2)["hints"]
    assert "reading" not in chosen
    assert (chosen["time"], chosen["beat_one"]) == (second["time"], second["beat_one"])

    hints = {"time": "3/4", "tempo": 240, "beat_one": [1]}
    assert client.ask("take/transcribe", take=take, **hints) == {"take": take, "hints": hints, "musicxml": None}

    def bars():
        return [note["bar"] for note in client.all("event/transcript")[-1]["notes"]]

    eventually(lambda: bars()[:7] == [0, 1, 1, 1, 2, 2, 2], "the transcript to follow, with no new note")
    assert (client.status["take"], client.status["hints"]) == (take, hints)
    piano.send([0x80, 64, 0])
    client.wait("event/take", take=take, state="ended")
    stored = client.ask("take/get", take=take)
    assert (stored["hints"], barring(stored["musicxml"])[1][:3]) == (hints, [1, 4, 7])
    assert (client.status["hints"], list((data / "journals").iterdir())) == (None, [])


@pytest.mark.parametrize("reach", [40, 1000])
def test_a_correction_writes_only_the_latest_notes_of_a_long_take_again(monkeypatch, reach):
    monkeypatch.setattr(live_jobs, "REWRITTEN_NOTES", reach)
    pitches = ODE_TO_JOY * 8
    notes = np.array([(at / 2, at / 2 + 0.45, pitch, 64) for at, pitch in enumerate(pitches)], PLAYED_NOTE)
    jobs, hints = live_jobs.LiveJobs(None, "cpu"), {"time": "4/4", "tempo": 120}
    (event, _), start = jobs.update("take", 0, Performance(notes), hints)
    written, hints = event["notes"], {"time": "3/4", "tempo": 120, "beat_one": [115]}
    event, start = jobs.update("take", len(notes), Performance(notes[:0]), hints)
    assert event is None
    assert start == 0 if reach > len(notes) else len(notes) - reach - 8 <= start <= len(notes) - reach

    (event, recent), _ = jobs.update("take", start, Performance(notes[start:]), hints)
    written[event["from"] :] = event["notes"]
    assert (event["played"], [note["pitch"] for note in written]) == (len(notes), pitches)
    bars = np.array([note["bar"] for note in written])
    assert set(np.diff(bars)) == {0, 1}
    assert np.all(np.diff([note["onset"] for note in written]) > 0)
    assert (np.flatnonzero(np.diff(bars)) + 1)[-4:].tolist() == [118, 121, 124, 127]
    recent = last_bars(recent.score, 2)
    assert (recent.notes["id"][0], recent.bars["number"][-1]) == ("n124", bars[-1])
