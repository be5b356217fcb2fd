"""Ways to give a running daemon a take."""

import time

from jointpianist.formats.files import performance_bytes
from jointpianist.music.performance import make_performance
from support.tunes import encoded, midi_file


def imported(client, **how):
    return client.ask("take/import", data=encoded(midi_file(**how)))["take"]


def ended(client, notes):
    client.wait("event/transcript", played=notes)
    return client.ask("take/end")["take"]


def brought(client, notes, title=None):
    return client.ask("take/import", data=encoded(performance_bytes(make_performance(notes))), title=title)["take"]


def perform(piano, notes):
    """In real time, from its first key on."""
    moves = [(note["onset_seconds"], [0x90, note["pitch"], note["velocity"]]) for note in notes]
    moves += [(note["release_seconds"], [0x80, note["pitch"], 0]) for note in notes]
    origin = time.monotonic() - notes["onset_seconds"].min()
    for seconds, message in sorted(moves):
        time.sleep(max(origin + seconds - time.monotonic(), 0))
        piano.send([int(byte) for byte in message])
