"""Recordings, made with the sampled piano."""

import io
import wave

import av
import numpy as np

from jointpianist.sound.writing import write_sound
from support.practising import minuet, play, take

PHRASE = take(play(minuet(), range(1, 4), start=0.5, velocity=80))


def recording(path, performance=PHRASE):
    write_sound(performance, path)
    return path


def samples_of(path):
    """(2, samples), and their rate."""
    with wave.open(str(path)) as file:
        return np.frombuffer(file.readframes(-1), "<i2").reshape(-1, 2).T / 32768, file.getframerate()


def packed(samples, rate, kind="wav", codec="pcm_s16le", *, to_rate=None, layout="stereo", video=False):
    file = io.BytesIO()
    with av.open(file, "w", kind) as container:
        if video:
            pictures = container.add_stream("mpeg4", 1, width=32, height=32)
        sound = container.add_stream(codec, to_rate or rate, layout=layout)
        if video:
            container.mux([*pictures.encode(av.VideoFrame(32, 32, "yuv420p")), *pictures.encode()])
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples, np.float32), "fltp", "stereo")
        frame.sample_rate, frame.pts = rate, 0
        container.mux([*sound.encode(frame), *sound.encode()])
    return file.getvalue()
