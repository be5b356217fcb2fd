"""Little scores and performances for the daemon's tests."""

import base64
import io

import mido

ODE_TO_JOY = [64, 64, 65, 67, 67, 65, 64, 62, 60, 60, 62, 64, 64, 62, 62, 60]
_STEPS = {0: "C", 2: "D", 4: "E", 5: "F", 7: "G", 9: "A", 11: "B"}


def melody(pitches=ODE_TO_JOY, title="Ode to Joy"):
    """MusicXML: white keys, a quarter note each, in 4/4."""
    notes = [
        f'<note id="n{index}"><pitch><step>{_STEPS[pitch % 12]}</step><octave>{pitch // 12 - 1}</octave></pitch>'
        "<duration>1</duration><type>quarter</type></note>"
        for index, pitch in enumerate(pitches)
    ]
    start = "<attributes><divisions>1</divisions><time><beats>4</beats><beat-type>4</beat-type></time></attributes>"
    bars = "".join(
        f'<measure number="{at // 4 + 1}">{"" if at else start}{"".join(notes[at : at + 4])}</measure>'
        for at in range(0, len(notes), 4)
    )
    return (
        f'<score-partwise version="4.0"><work><work-title>{title}</work-title></work><part-list><score-part id="P1">'
        f'<part-name>Piano</part-name></score-part></part-list><part id="P1">{bars}</part></score-partwise>'
    )


def midi_file(pitches=ODE_TO_JOY, seconds=0.4, velocity=64):
    """Legato, under the sustain pedal."""
    track = mido.MidiTrack([mido.Message("control_change", control=64, value=127)])
    for pitch in pitches:
        track.append(mido.Message("note_on", note=pitch, velocity=velocity))
        track.append(mido.Message("note_off", note=pitch, time=round(seconds * 960)))
    track.append(mido.Message("control_change", control=64, value=0))
    file = io.BytesIO()
    mido.MidiFile(tracks=[track]).save(file=file)
    return file.getvalue()


def encoded(data):
    return base64.b64encode(data).decode()


def pitches_in(path):
    return [message.note for message in mido.MidiFile(path) if message.type == "note_on" and message.velocity]
