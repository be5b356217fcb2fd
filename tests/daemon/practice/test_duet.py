"""A duet through real ports. When its notes fall is tested on a clock of our own, in tests/duet."""

import threading
import time

import pytest

from jointpianist.formats.output import musicxml_text
from support.playing import perform
from support.practising import minuet, play
from support.stage import eventually
from support.tunes import melody, pitches_in

SCORE = musicxml_text(minuet())
BARS = range(1, 7)
RIGHT, LEFT = (play(minuet(), BARS, tempo=200, staff=staff) for staff in (1, 2))


@pytest.mark.parametrize("echoing", [True, False])  # once jpd has found no echo, it takes some notes to believe in one
def test_jpd_plays_the_other_hand_and_stays_out_of_the_take(client, piano, data, echoing):
    def echo():
        sent = 0
        while not over.wait(0.002):
            fresh = piano.received[sent:]
            piano.send(*fresh)
            sent += len(fresh)

    client.ask("practice/start", musicxml=SCORE, accompany="left", tempo=200)
    assert len(client.ask("score/draw", what="practice")["own"]) == len(play(minuet(), staff=2))
    over, thread = threading.Event(), threading.Thread(target=echo)
    if echoing:
        thread.start()
    try:
        perform(piano, RIGHT)
        eventually(lambda: len(piano.presses) >= len(LEFT), "the left hand")
        time.sleep(0.8)
    finally:
        over.set()
    if echoing:
        thread.join()
    report = client.ask("practice/stop")
    eventually(lambda: not piano.sounding, "silence")

    assert sorted(piano.presses[: len(LEFT)]) == sorted(LEFT["pitch"])
    assert piano.presses[len(LEFT) :] in ([], [62], [62, 59])  # it waits within a beat
    assert not [message for message in piano.received if message[0] >> 4 == 0xB and message[2]]
    assert pitches_in(data / "takes" / report["take"] / "take.mid") == RIGHT["pitch"].tolist()
    assert (report["counts"]["correct"], report["counts"]["missed"]) == (len(RIGHT), 0)


@pytest.mark.parametrize("command", ["stop", "panic", "practice/stop"])
def test_nothing_is_left_sounding(client, piano, command):
    client.ask("practice/start", musicxml=SCORE, accompany="left", wait=True, tempo=10)
    piano.play([74])
    eventually(lambda: len(piano.sounding) == 3, "the first chord")
    client.ask(command)
    eventually(lambda: not piano.sounding, "silence", seconds=8)  # the chord itself would last longer
    client.request("practice/stop")


def test_what_cannot_be_a_duet_is_refused(client):
    assert "no notes for the left" in client.refused("practice/start", musicxml=melody(), accompany="left")
    assert "needs accompany" in client.refused("practice/start", musicxml=SCORE, wait=True)
    assert "are 1 to 16" in client.refused("practice/start", musicxml=SCORE, accompany="left", loop=[9, 40])
