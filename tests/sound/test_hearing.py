import subprocess
import sys

import numpy as np
import pytest

import jointpianist as jp
from jointpianist.music.performance import PEDAL_MOVE, make_performance
from jointpianist.sound import decoding
from jointpianist.sound.survey import survey
from support.sounds import PHRASE, packed, recording, samples_of

FORMATS = {
    "flac": ("flac", "flac", {"to_rate": 96000}),
    "mp3": ("mp3", "libmp3lame", {"to_rate": 22050, "layout": "mono"}),
    "m4a": ("ipod", "aac", {}),
    "ogg": ("ogg", "libopus", {"to_rate": 48000}),
    "webm": ("webm", "libopus", {"to_rate": 48000, "layout": "mono"}),
    "video": ("mov", "aac", {"video": True}),
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return samples_of(recording(tmp_path_factory.mktemp("sound") / "phrase.wav"))


def assert_is_the_phrase(heard):
    found, wanted = (np.sort(each.notes, order=["pitch", "onset_seconds"]) for each in (heard, PHRASE))
    assert found["pitch"].tolist() == wanted["pitch"].tolist()
    assert np.ptp(found["onset_seconds"] - wanted["onset_seconds"]) < 0.05


def test_what_is_sounded_is_heard_again_whatever_the_file_is_called(jpd, tmp_path):
    recording(tmp_path / "phrase.mp3").rename(misnamed := tmp_path / "Étude 1.mid")
    assert jpd("hear", misnamed, "-o", tmp_path / "heard.mid").status == 0
    assert_is_the_phrase(jp.read_performance(tmp_path / "heard.mid"))


def test_the_level_of_a_recording_is_not_the_touch(sound):
    samples, rate = sound
    loud, soft = (jp.read_performance(packed(samples * gain, rate)) for gain in (1, 0.1))
    assert_is_the_phrase(soft)
    assert soft.notes["velocity"].mean() == pytest.approx(
        loud.notes["velocity"].mean(), abs=4
    )  # 16 bits add some noise


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_is_known_by_its_content_and_decoded_whole(sound, name):
    (samples, rate), (kind, codec, options) = sound, FORMATS[name]
    with decoding.open_recording(packed(samples, rate, kind, codec, **options)) as opened:
        found = survey(opened)
    assert found.seconds == pytest.approx(samples.shape[1] / rate, abs=0.15)
    assert abs(found.cents) < 10


def test_what_holds_no_piano_is_refused_by_its_cause(sound, monkeypatch):
    samples, rate = sound
    noise = np.random.default_rng(0).normal(0, 0.1, samples.shape)
    causes = {
        packed(0 * samples, rate): "silent",
        packed(noise, rate): "speech or noise",
        b"fLaC" + bytes(range(256)) * 40: "damaged",
        b"#EXTM3U\n#EXTINF:1,\nphrase.wav\n": "not a recording",
    }
    for data, cause in causes.items():
        with pytest.raises(jp.JpdError, match=cause):
            jp.hear(data)
    with pytest.raises(jp.JpdError, match="limit"):
        jp.hear(packed(np.zeros((2, 8 * 20_000)), 8, "wav"))
    monkeypatch.setitem(sys.modules, "transkun", None)
    with pytest.raises(jp.JpdError, match=r"\[audio\]"):
        jp.hear(packed(samples, rate))


def test_speech_is_refused():
    words = "This is a message about tomorrow's lesson, which begins at four. Please bring the sonata."
    speech = subprocess.run(["espeak-ng", "--stdout", words], check=True, capture_output=True).stdout
    with pytest.raises(jp.JpdError, match="speech"):
        jp.hear(speech)


def test_a_loud_chord_under_the_pedal_rings_on_and_does_not_clip(tmp_path):
    notes = np.array([(0, 0.2, pitch, 127) for pitch in range(30, 90, 3)], PHRASE.notes.dtype)
    pedal = np.array([(0, 64, 127), (3, 64, 0)], PEDAL_MOVE)
    (dry, rate), (held, _) = (
        samples_of(recording(tmp_path / "chord.wav", make_performance(notes, *moves))) for moves in ([], [pedal])
    )
    assert 0.3 < np.abs(held).max() < 0.99
    assert held[:, 2 * rate : 3 * rate].std() > 0.002 > np.abs(held[:, -200:]).max()
    assert np.abs(dry[:, 2 * rate :]).max(initial=0) < 0.002


def test_a_soundfont_that_is_none_is_refused_before_any_work(jpd, tmp_path):
    jp.write_performance(PHRASE, score := tmp_path / "score.mid")
    outcome = jpd("render", score, "--soundfont", score, "-o", tmp_path / "out.wav")
    assert (outcome.status, "not a SoundFont" in outcome.err) == (1, True)
    assert jpd("render", score, "-o", tmp_path / "out.flac").status == 0
    assert (tmp_path / "out.flac").read_bytes().startswith(b"fLaC")
