"""Two ways to give a running daemon a take."""

from support.tunes import encoded, midi_file


def imported(client, **how):
    return client.ask("take/import", data=encoded(midi_file(**how)))["take"]


def ended(client, notes):
    client.wait("event/transcript", played=notes)
    return client.ask("take/end")["take"]
