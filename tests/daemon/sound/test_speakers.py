"""A keyboard with no sound of its own, heard at JACK's audio ports."""

import subprocess

import numpy as np
import pytest

from support.sounds import samples_of
from support.stage import eventually


def test_the_pianists_keys_sound_on_the_sampled_piano(stage, tmp_path):
    def loudest_hertz():
        piano.play([69], 0.01)
        piano.send([0x90, 69, 100])
        subprocess.run(["jack_rec", "-f", tmp_path / "heard.wav", "-d", "1", *ports], check=True, capture_output=True)
        samples, rate = samples_of(tmp_path / "heard.wav")
        return np.abs(np.fft.rfft(samples[0], rate)).argmax()

    broker, piano = stage.broker(), stage.piano("Mute")
    client = stage.client(broker)
    stage.daemon(broker, client, "--in", "mute", "--out", "speakers")
    eventually(lambda: all(port["connected"] for port in client.status["ports"].values()), "the ports")
    listing = subprocess.run(["jack_lsp"], check=True, capture_output=True, text=True).stdout
    ports = [port for port in listing.splitlines() if port.startswith("jpd-piano:")]
    assert len(ports) == 2
    assert eventually(loudest_hertz, "a sound") == pytest.approx(440, abs=4)
