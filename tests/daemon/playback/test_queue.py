"""The queue in a running daemon."""

import json
import time

import pytest

from jpd.core import limits
from support.playing import ended, imported
from support.stage import eventually
from support.tunes import ODE_TO_JOY, encoded, melody, pitches_in

LONG = melody(ODE_TO_JOY * 20, "Long")


def test_queued_scores_are_played_in_turn_as_rendered(client, piano, data):
    (data / "scores" / "Ode à la joie.XML").write_text(melody())
    assert client.ask("score/list")["scores"] == ["Ode à la joie.XML"]
    first = client.ask("queue/add", score="Ode à la joie.XML", tempo=480)["item"]
    second = client.ask("queue/add", data=encoded(melody([72, 74, 76, 77]).encode()), tempo=480, pedal=-1)["item"]
    files = [data / client.wait("event/playback", item=item, state="done")["file"] for item in (first, second)]

    eventually(lambda: len(piano.presses) == 20 and not piano.sounding)
    assert piano.presses == pitches_in(files[0]) + pitches_in(files[1]) == [*ODE_TO_JOY, 72, 74, 76, 77]
    bars = [event["bar"] for event in client.all("event/playback", item=first, state="playing")]
    assert bars == sorted(set(bars))
    assert (bars[0], bars[-1]) == (1, 4)
    fetched = client.ask("queue/get", item=first)
    assert (fetched["title"], len(fetched["notes"]), len(fetched["bars"])) == ("Ode to Joy", 16, 4)
    assert 'id="n15"' in client.ask("score/draw", what="item", item=first)["pages"][0]
    assert client.status["queue_length"] == 0


def test_the_scores_that_wait_are_rendered_while_the_first_plays(client, piano, data):
    client.ask("stop")
    first = client.ask("queue/add", musicxml=melody([48]), tempo=10)["item"]
    waiting = [client.ask("queue/add", musicxml=melody([pitch]), tempo=600)["item"] for pitch in (60, 62, 64)]
    (data / "queue" / f"{waiting[1]}.music").write_text("<score-part")
    client.ask("play")
    eventually(lambda: client.ask("queue/get", item=first)["complete"] and piano.presses)
    client.ask("style/list")  # the studio answers in turn, so it has now looked ahead
    for item in waiting:
        (data / "queue" / f"{item}.music").unlink()
    client.ask("queue/remove", item=first)
    client.wait("event/playback", item=waiting[1], state="failed")
    client.wait("event/playback", item=waiting[2], state="done")
    assert eventually(lambda: piano.presses[2:] and piano.presses) == [48, 60, 64]


def test_a_pause_releases_everything_and_play_goes_on_with_the_pedal_down(client, piano):
    scale = list(range(50, 70))
    client.ask("take/play", take=imported(client, pitches=scale, seconds=0.12))
    eventually(lambda: len(piano.presses) >= 3)
    client.ask("pause")
    eventually(lambda: not piano.sounding)
    before = len(piano.received)
    time.sleep(0.3)
    assert (len(piano.received), client.status["playback"]["state"]) == (before, "paused")

    client.ask("play")
    client.wait("event/playback", state="done")
    eventually(lambda: not piano.sounding)
    assert piano.received[before] == [0xB0, 64, 127]
    assert piano.presses == scale


@pytest.mark.parametrize(("command", "left"), [("stop", 1), ("panic", 1), ("skip", 0), ("queue/clear", 0)])
def test_whatever_stops_playback_releases_every_key_and_pedal(client, piano, command, left):
    client.ask("take/play", take=imported(client, pitches=[60, 62], seconds=100))
    eventually(lambda: len(piano.sounding) == 2)
    client.ask(command)
    eventually(lambda: not piano.sounding)
    client.wait("event/playback", state="stopped")
    assert len(client.ask("queue/list")["items"]) == left
    if left:
        client.ask("play")
        eventually(lambda: piano.presses == [60, 60])


def test_an_echo_makes_no_take_but_playing_over_it_does(client, piano, data):
    def echo(until):
        while not until():
            time.sleep(0.005)
            fresh = piano.received[len(echoed) :]
            echoed.extend(fresh)
            piano.send(*([status | 2, *rest] for status, *rest in fresh))

    echoed = []
    client.ask("queue/add", musicxml=LONG, tempo=600)
    echo(lambda: len(piano.presses) >= 8)
    assert not client.all("event/take")
    for count, pitch in enumerate((84, 86, 88)):
        piano.send([0x90, pitch, 70])
        echo(lambda count=count: len(piano.presses) >= 10 + 2 * count)
        piano.send([0x80, pitch, 0])
    assert pitches_in(data / "takes" / ended(client, 3) / "take.mid") == [84, 86, 88]


def test_the_top_key_three_times_plays_the_take_back_and_stays_out_of_it(client, piano, data):
    client.ask("stop")
    waiting = client.ask("queue/add", musicxml=LONG)["item"]
    piano.play([60, 62, 64, 65, 67], 0.15, velocity=11)  # like no note that jpd has just sent
    piano.play([108, 108, 108], 0.15)
    take = client.wait("event/take", state="ended")["take"]
    client.wait("event/playback", state="done")

    assert pitches_in(data / "takes" / take / "take.mid") == [60, 62, 64, 65, 67]
    assert sorted(piano.presses) == [60, 62, 64, 65, 67]
    assert [item["item"] for item in client.ask("queue/list")["items"]] == [waiting]
    assert client.status["playback"]["state"] == "held"


def test_now_plays_past_a_held_queue_and_a_second_takes_the_place_of_the_first(client, piano):
    client.ask("stop")
    waiting = client.ask("queue/add", musicxml=LONG)["item"]
    first = client.ask("take/play", take=imported(client, pitches=[48], seconds=100), now=True)["item"]
    eventually(lambda: piano.presses == [48])
    assert client.ask("queue/get", item=first)["position"] is not None
    client.ask("queue/add", musicxml=melody([72]), tempo=600, now=True)
    client.wait("event/playback", state="done")
    eventually(lambda: piano.presses == [48, 72] and not piano.sounding)
    assert [item["item"] for item in client.ask("queue/list")["items"]] == [waiting]


def test_the_queue_has_an_end(client):
    client.ask("stop")
    for _ in range(limits.QUEUE_ITEMS):
        client.publish("queue/add", json.dumps({"musicxml": melody([60])}))
    assert "the queue is full" in client.refused("queue/add", musicxml=melody())
    items = client.ask("queue/list")["items"]
    client.ask("queue/remove", item=items[1]["item"])
    assert client.ask("queue/list")["items"] == [items[0], *items[2:]]
