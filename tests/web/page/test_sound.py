"""The browser's piano, rendered to samples in Chromium."""

import numpy as np
import pytest

RATE = 24000
RENDER = """async ([notes, rate]) => {
    const { room, strike } = await import("/js/sound/piano.js");
    const context = new OfflineAudioContext(1, rate, rate);
    const input = room(context);
    for (const [pitch, velocity, end] of notes) strike(input, pitch, velocity, 0, end);
    return [...(await context.startRendering()).getChannelData(0)];
}"""
DAMP = "async (music) => (await import('/js/sound/dampers.js')).withDampers(...music).map((note) => note[1])"


def test_keys_sound_at_their_pitch_and_force_and_are_damped(page):
    def render(*notes):
        return np.array(page.evaluate(RENDER, [notes, RATE]))

    page.goto("/icon.svg")
    for pitch, hertz in ((57, 220), (70, 466.2), (92, 1661.2)):
        spectrum = np.abs(np.fft.rfft(render([pitch, 80, 1]) * np.hanning(RATE)))
        assert spectrum.argmax() == pytest.approx(hertz, rel=0.006)  # a tenth of a semitone
    soft, loud, short = render([60, 30, 1]), render([60, 100, 1]), render([60, 100, 0.1])
    assert loud.std() > 4 * soft.std()
    assert short[-RATE // 10 :].std() < loud[-RATE // 10 :].std() / 10
    assert np.abs(render(*[[pitch, 127, 1] for pitch in range(36, 96, 5)])).max() < 1


def test_the_pedal_holds_a_note_until_it_lifts_or_the_key_is_struck_again(page):
    page.goto("/icon.svg")
    notes = [[0, 0.5, 60, 64], [0.5, 1.5, 62, 64], [1, 1.2, 64, 64], [2, 2.2, 64, 64], [4, 4.5, 65, 64]]
    pedals = [[0, 67, 127], [0.8, 64, 127], [1.6, 64, 90], [3, 64, 0]]
    assert page.evaluate(DAMP, [notes, pedals]) == [0.5, 3, 2, 3, 4.5]
