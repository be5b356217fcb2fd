"""A keyboard and a pair of ears on the JACK server."""

import time
from contextlib import ExitStack

import rtmidi

KEYS, EARS = "bench-keys", "bench-ears"


class Piano:
    """Named, it waits for a daemon to find it. Otherwise it joins the virtual ports of the newest daemon."""

    def __init__(self, stack: ExitStack, *, named: bool) -> None:
        self.keys = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, KEYS)
        self._ears = rtmidi.MidiIn(rtmidi.API_UNIX_JACK, EARS, 1 << 16)
        self.heard: list[tuple[float, int]] = []  # when jpd pressed which key
        self.down: set[tuple[bool, int]] = set()  # whether it is a pedal, and its number
        for end, name in ((self.keys, "jpd-in"), (self._ears, "jpd-out")):
            stack.callback(end.delete)
            if named:
                end.open_virtual_port("midi")
            else:
                clients = [port.partition(":")[0] for port in end.get_ports()]
                end.open_port(clients.index(max(client for client in clients if client.startswith(name))))

    def listen(self) -> None:
        """Only a key's own release lifts it, as on an instrument that ignores All Notes Off."""
        while item := self._ears.get_message():
            status, number, value = item[0]
            if status == 0x90 and value:
                self.heard.append((time.monotonic(), number))
            if status in (0x80, 0x90, 0xB0):
                (self.down.add if status != 0x80 and value else self.down.discard)((status == 0xB0, number))
