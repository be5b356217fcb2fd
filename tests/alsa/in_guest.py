"""jpd as it is installed behind a piano: ALSA, a USB keyboard, its own broker and systemd. `make test-alsa` runs this.

The tests share one service, and build on each other.
"""

import base64
import contextlib
import os
import subprocess
import threading
import time
from pathlib import Path

import mido
import pytest

from support.stage import Client, eventually

PATIENCE_SECONDS = 900  # the processor is emulated
SLOW = f"[Service]\nTimeoutStartSec={PATIENCE_SECONDS}\nWatchdogSec=300\n"
PIANIST = "sudo -u pianist XDG_RUNTIME_DIR=/run/user/1000 VENV=/opt/jpd"


def shell(command):
    result = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert result.returncode == 0, result.stdout
    return result.stdout


class Keyboard:
    """A USB gadget on a loopback controller. Its own side is sound card 0."""

    def __init__(self):
        shell("modprobe -a dummy_hcd libcomposite usb_f_midi snd_usb_audio snd_seq_dummy snd_seq_midi")
        shell("""cd /sys/kernel/config/usb_gadget && mkdir piano && cd piano
            mkdir strings/0x409 configs/c.1 functions/midi.0 && ln -s functions/midi.0 configs/c.1
            echo 0x1d6b > idVendor && echo 0x0104 > idProduct && echo Digital Piano > strings/0x409/product""")
        self.switch(on=False)
        shell("ls /sys/class/udc > /sys/kernel/config/usb_gadget/piano/UDC && udevadm settle")
        self._device, self._parser, self.heard = os.open("/dev/snd/midiC0D0", os.O_RDWR), mido.Parser(), []
        threading.Thread(target=self._listen, daemon=True).start()

    def switch(self, *, on):
        Path("/sys/bus/usb/devices/1-0:1.0/usb1-port1/disable").write_text("0" if on else "1")

    def blink(self):
        for state in "01":
            Path("/sys/bus/usb/devices/1-1/authorized").write_text(state)

    def play(self, pitches):
        for pitch in pitches:
            for message in ((0x90, pitch, 64), (0x80, pitch, 0)):
                os.write(self._device, bytes(message))
                time.sleep(0.1)

    @property
    def down(self):
        keys = {m.note: m.type == "note_on" and m.velocity for m in self.heard if m.type.startswith("note")}
        return [key for key, down in keys.items() if down]

    def _listen(self):
        while data := os.read(self._device, 4096):
            self._parser.feed(data)
            self.heard += list(self._parser)


@pytest.fixture(scope="module")
def keyboard():
    return Keyboard()


@pytest.fixture
def client():
    with contextlib.closing(Client(1883)) as client:
        client.wait("state", state="online")
        yield client


def connected(client):
    return [port["name"].partition(":")[0] for port in client.status["ports"].values() if port["connected"]]


def recorded(client, keyboard, pitches, data="/var/lib/jpd"):
    client.mark()
    keyboard.play(pitches)
    take = client.wait("event/take", state="ended")["take"]
    return [m.note for m in mido.MidiFile(f"{data}/takes/{take}/take.mid") if m.type == "note_on" and m.velocity]


def hold_a_key(client, keyboard):
    file = mido.MidiFile(tracks=[[mido.Message("note_on", note=100), mido.Message("note_off", note=100, time=900_000)]])
    file.save("/tmp/long.mid")
    take = client.ask("take/import", data=base64.b64encode(Path("/tmp/long.mid").read_bytes()).decode())["take"]
    client.ask("take/play", take=take, now=True)
    eventually(lambda: keyboard.down == [100], "the key")


def test_one_command_installs_and_starts_the_service(keyboard):
    for manager in ("system", "user"):
        shell(f"mkdir -p /etc/systemd/{manager}/jpd.service.d")
        Path(f"/etc/systemd/{manager}/jpd.service.d/emulated.conf").write_text(SLOW)
    assert "jpd is running" in shell("make install-service")


def test_with_the_keyboard_off_midi_through_is_taken_only_by_name(client):
    assert connected(client) == []
    for wanted, found in (("through", ["Midi Through"]), ("port", []), ("auto", [])):
        client.ask("port/use", **{"in": wanted})
        assert connected(client) == found


def test_auto_finds_the_keyboard_when_it_is_switched_on(client, keyboard):
    keyboard.switch(on=True)
    eventually(lambda: connected(client) == ["Digital Piano"] * 2, "the keyboard")
    assert recorded(client, keyboard, [60, 64, 67]) == [60, 64, 67]


def test_it_is_heard_again_after_an_unplug(client, keyboard):
    keyboard.switch(on=False)
    eventually(lambda: not connected(client), "it to go")
    keyboard.switch(on=True)
    eventually(lambda: len(connected(client)) == 2, "it to return")
    assert recorded(client, keyboard, [62, 65]) == [62, 65]


def test_it_is_heard_again_if_it_returns_at_the_same_address_before_it_is_missed(client, keyboard):
    before = client.status["ports"]
    shell("pkill -STOP -u jpd -f [j]pd.midi.process")
    keyboard.blink()
    shell("udevadm settle; pkill -CONT -u jpd -f [j]pd.midi.process")
    client.wait_for_error("has gone")
    eventually(lambda: client.status["ports"] == before, "it to return")
    assert recorded(client, keyboard, [57, 59]) == [57, 59]


def test_a_panic_lifts_the_sounding_key_first_and_none_of_the_rest_is_dropped(client, keyboard):
    hold_a_key(client, keyboard)
    keyboard.heard.clear()
    client.ask("panic")
    sweep = {(0x80, key, 0) for key in range(128)} | {(0xB0 + channel, 123, 0) for channel in range(16)}
    eventually(lambda: sweep <= {tuple(message.bytes()) for message in keyboard.heard}, "the whole sweep")
    assert keyboard.heard[0].note == 100


def test_the_doctor_finds_nothing_wrong():
    found = shell("sudo -u jpd /opt/jpd/bin/jpd doctor --config /etc/jpd/config.toml --data /var/lib/jpd")
    assert found.count("Digital Piano:") == 2


def test_stopping_the_service_lifts_the_keys(client, keyboard):
    hold_a_key(client, keyboard)
    shell("systemctl stop jpd")
    assert keyboard.down == []


def test_the_user_unit_is_installed_hears_the_keyboard_and_is_removed(keyboard):
    shell("loginctl enable-linger pianist && systemctl start user@1000")
    assert "jpd is running" in shell(f"{PIANIST} sh systemd/service install user")
    with contextlib.closing(Client(1883)) as client:
        assert recorded(client, keyboard, [72, 71], "/home/pianist/.local/share/jpd") == [72, 71]
    shell(f"{PIANIST} sh systemd/service remove user")
    assert "jpd.midi" not in shell("ps -eo args")


def test_one_command_removes_the_service_and_the_takes_stay():
    shell("make remove-service")
    assert not Path("/opt/jpd").exists()
    assert not Path("/etc/systemd/system/jpd.service").exists()
    assert len(list(Path("/var/lib/jpd/takes").iterdir())) == 5
