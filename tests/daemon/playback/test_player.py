"""Playing an item that is still being rendered."""

import asyncio

import numpy as np

from jointpianist.music.performance import PLAYED_NOTE, make_performance
from jpd.midi.messages import is_press, press, release
from jpd.playback.player import Player
from jpd.playback.stretches import Stretcher

NO_BARS = np.zeros(0, [("index", "i4"), ("number", "i4"), ("seconds", "f8")])


def notes(*rows):
    return make_performance(np.array([(*row, 64) for row in rows], PLAYED_NOTE))


class Orders(list):
    """What the port process would be told."""

    def send(self, *order):
        self.append(order)


def test_a_note_held_across_two_passages_is_released_in_its_turn():
    stretcher = Stretcher()
    first = stretcher.next(notes((0, 3, 48), (0, 2, 60)), 2, NO_BARS)
    rest = stretcher.next(notes((2, 4, 60)), 3.5, NO_BARS).messages + stretcher.last(b"").messages
    assert first.messages == [(0, press(48, 64)), (0, press(60, 64))]
    assert rest == [(2, release(60)), (2, press(60, 64)), (3, release(48)), (4, release(60))]


async def test_playing_starts_with_the_first_passage_and_waits_with_the_keys_up_if_the_next_is_late():
    orders, states, stretcher = Orders(), asyncio.Queue(), Stretcher()
    player = Player(orders, states.put_nowait)
    player.rendering.add(stretcher.next(notes((0, 1.2, 60)), 1.05, NO_BARS))
    playing = asyncio.create_task(player.play())
    async with asyncio.timeout(60):
        assert [await states.get(), await states.get()] == ["playing", "rendering"]
        assert orders[-1][0] == "cut"
        player.rendering.add(stretcher.last(b"", notes((1.05, 1.1, 62))))
        await playing
    sent = [timed for kind, batch in orders if kind == "schedule" for timed in batch]
    assert [message[1] for _, message in sent if is_press(message)] == [60, 62]
    assert sent == sorted(sent)
