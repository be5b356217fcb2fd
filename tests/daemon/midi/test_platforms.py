"""macOS and Windows, with stand-ins that do what the sources of python-rtmidi 1.5.8 and RtMidi 5.0 do there."""

import ctypes
from types import SimpleNamespace

import pytest
import rtmidi

from jointpianist.errors import JpdError
from jpd.midi import ports
from jpd.midi.messages import press
from jpd.midi.ports import Driver, InPort, OutPort, list_ports


class Device:
    def __init__(self, name):
        self.name, self.listeners, self.heard = name, [], []

    def play(self, message, delta_seconds=0.0):
        for client in self.listeners:
            client.queue.append((list(message), delta_seconds))


class System:
    """Its devices, and rtmidi's clients on it. A device that is plugged in again is a new one."""

    def __init__(self, api):
        self.windows, self.devices, self.notify = api == rtmidi.API_WINDOWS_MM, [], lambda *_: None

    def plug(self, name, place=None):
        self.devices.insert(len(self.devices) if place is None else place, device := Device(name))
        self.notify(None, None, 0, None, 0)
        return device

    def unplug(self, device):
        self.devices.remove(device)
        self.notify(None, None, 1, None, 0)

    def register(self, wanted, _context, callback, _handle):
        assert int.from_bytes(wanted.raw[:4], "little") == 416  # Windows refuses a filter of any other size
        self.notify = callback


class Client:
    def __init__(self, system, listens):
        self._system, self._listens, self._device, self._spoilt, self.queue = system, listens, None, False, []

    def get_ports(self, encoding="auto"):
        windows = self._system.windows
        names = [f"{each.name} {place}" if windows else each.name for place, each in enumerate(self._system.devices)]
        guess = "latin1" if windows else "macroman"
        return [name.encode().decode(guess if encoding == "auto" else encoding) for name in names]

    def open_port(self, number, _name):
        assert not self._spoilt, "RtMidi takes it to be open still"
        self._device = self._system.devices[number]
        self._device.listeners += [self] * self._listens

    def open_virtual_port(self, name):
        self._system.plug(name)

    def close_port(self):
        assert not self._spoilt, "RtMidi would free its buffers twice"
        device, self._device = self._device, None
        if device and self._listens:
            device.listeners.remove(self)
            if self._system.windows and device not in self._system.devices:
                self._spoilt = True
                raise rtmidi.SystemError("error closing Windows MM MIDI input port (midiInUnprepareHeader).")

    delete = close_port

    def ignore_types(self, **_):
        pass

    def get_message(self):
        return self.queue.pop(0) if self.queue else None

    def send_message(self, message):
        self._device.heard.append(message)


@pytest.fixture
def system(monkeypatch):
    def system(backend):
        api = {"winmm": rtmidi.API_WINDOWS_MM, "coremidi": rtmidi.API_MACOSX_CORE}[backend]
        made = System(api)
        monkeypatch.setattr(rtmidi, "get_compiled_api", lambda: [api])
        monkeypatch.setattr(rtmidi, "MidiIn", lambda *_, **__: Client(made, listens=True))
        monkeypatch.setattr(rtmidi, "MidiOut", lambda *_: Client(made, listens=False))
        cfgmgr32 = SimpleNamespace(CM_Register_Notification=made.register)
        winmm = SimpleNamespace(timeBeginPeriod=int, timeEndPeriod=int)
        monkeypatch.setattr(ctypes, "windll", SimpleNamespace(cfgmgr32=cfgmgr32, winmm=winmm), raising=False)
        return made, Driver(backend)

    return system


def heard(port):
    return [message for _, message in port.poll(in_take=False)]


@pytest.mark.parametrize("backend", ["coremidi", "winmm"])
def test_a_name_with_an_umlaut_is_listed_and_found(system, backend):
    computer, driver = system(backend)
    computer.plug("Flügel")
    assert InPort(driver, "flügel").scan() == {"name": "Flügel", "connected": True, "virtual": False}
    assert list_ports(backend)[0][0].startswith("Flügel")


def test_on_macos_virtual_ports_say_whose_they_are_and_jpd_does_not_listen_to_its_own(system):
    computer, driver = system("coremidi")
    assert OutPort(driver, "virtual").scan()["name"] == computer.devices[0].name == "jpd-out:out"
    assert not any(InPort(driver, wanted).scan()["connected"] for wanted in ("auto", "out"))


def test_on_macos_a_chord_in_one_packet_is_not_spread_by_its_repeated_delta(system, monkeypatch):
    computer, driver = system("coremidi")
    piano, clock = computer.plug("Piano"), SimpleNamespace(seconds=100.0)
    monkeypatch.setattr(ports, "now", lambda: clock.seconds)
    port = InPort(driver, "auto")
    port.scan()
    piano.play(press(48, 60))
    port.poll(in_take=False)
    clock.seconds = 100.498
    port.poll(in_take=True)
    for pitch in (60, 64, 67):
        piano.play(press(pitch, 60), 0.5)
    clock.seconds = 100.502
    assert [seconds for seconds, _ in port.poll(in_take=True)] == [100.5] * 3


@pytest.mark.parametrize("wanted", ["auto", "piano", "Digital Piano 0"])
def test_on_windows_another_device_shifts_the_numbers_and_the_keyboard_stays(system, wanted):
    computer, driver = system("winmm")
    piano, port = computer.plug("Digital Piano"), InPort(driver, wanted)
    before = port.scan()
    pads = computer.plug("Drum pads", place=0)
    assert port.scan() == before == {"name": "Digital Piano", "connected": True, "virtual": False}
    pads.play(press(36, 60))
    piano.play(press(60, 60))
    assert heard(port) == [press(60, 60)]


def test_on_windows_a_keyboard_that_is_back_before_it_was_missed_is_heard_and_played_again(system):
    computer, driver = system("winmm")
    computer.plug("Microsoft GS Wavetable Synth")
    piano, keys, sound = computer.plug("P-125"), InPort(driver, "p-125"), OutPort(driver, "auto")
    assert [port.scan()["name"] for port in (keys, sound)] == ["P-125"] * 2
    computer.unplug(piano)
    piano = computer.plug("P-125")
    assert [port.scan()["connected"] for port in (keys, sound) for _ in range(2)] == [False, True] * 2
    piano.play(press(60, 60))
    sound.send(press(62, 60))
    assert (heard(keys), piano.heard) == ([press(60, 60)], [press(62, 60)])
    keys.close()


def test_windows_has_no_virtual_ports_and_says_what_to_use(system):
    with pytest.raises(JpdError, match="give --in auto"):
        InPort(system("winmm")[1], "virtual")
