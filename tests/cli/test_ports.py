import os
import subprocess
import sys

from support.stage import JACK_ENVIRONMENT, Server

ENVIRONMENT = JACK_ENVIRONMENT | {"JACK_DEFAULT_SERVER": "jpd-test-ports"}
# In a process of its own, because libjack does not outlive its server.
KEYBOARD = """
import rtmidi, sys
keys = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, "Flügel")
keys.open_virtual_port("keys")
print(flush=True)
sys.stdin.read()
"""


def ports():
    command = [sys.executable, "-m", "jpd", "ports", "--backend", "jack"]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | ENVIRONMENT)


def test_keyboards_and_instruments_on_jack_are_listed_apart(monkeypatch):
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    jack = Server()
    try:
        jack.launch("jackd", "--no-realtime", "-S", "-n", ENVIRONMENT["JACK_DEFAULT_SERVER"], "-d", "dummy")
        subprocess.run(["jack_wait", "-w", "-t", "20"], check=True, capture_output=True)
        with subprocess.Popen([sys.executable, "-c", KEYBOARD], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as keys:
            keys.stdout.readline()
            result = ports()
    finally:
        jack.stop()
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.splitlines() == [
        "Keyboards, for --in:",
        "  Flügel:keys",
        "Instruments, for --out:",
        "  (none: is it plugged in and switched on?)",
    ]


def test_with_no_driver_one_line_says_what_to_do_and_the_drivers_own_noise_is_left_out():
    result = ports()
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert "start its server" in result.stderr
