"""Small MusicXML and MIDI files, spelled out by hand."""

import re
import struct

from jointpianist.formats.files import read_score

REPEAT_START = '<barline location="left"><repeat direction="forward"/></barline>'
REPEAT_END = '<barline location="right"><repeat direction="backward"/></barline>'
END_OF_TRACK = b"\0\xff\x2f\0"


def note(name, quarters=4, inside="", before=""):
    """A note such as "C4" or "F#5", or a rest "r". A value of 0 makes a grace note."""
    duration = f"<duration>{round(quarters * 12)}</duration>" if quarters else ""
    if name == "r":
        return f"<note><rest/>{duration}{inside}</note>"
    step, accidental, octave = re.fullmatch(r"([A-G])([#b]?)(\d)", name).groups()
    alter = {"#": 1, "b": -1, "": 0}[accidental]
    pitch = f"<pitch><step>{step}</step><alter>{alter}</alter><octave>{octave}</octave></pitch>"
    return f"<note>{'' if quarters else '<grace/>'}{before}{pitch}{duration}{inside}</note>"


def notations(signs):
    return f"<notations>{signs}</notations>"


def tie(kind):
    return f'<tie type="{kind}"/>'


def backup(quarters):
    return f"<backup><duration>{round(quarters * 12)}</duration></backup>"


def direction(sign, sound=""):
    return f"<direction><direction-type>{sign}</direction-type>{sound}</direction>"


def words(text):
    return direction(f"<words>{text}</words>")


def dynamic(sign):
    return direction(f"<dynamics><{sign}/></dynamics>")


def harmony(root, kind="major"):
    return f"<harmony><root><root-step>{root}</root-step></root><kind>{kind}</kind></harmony>"


def ending(number, content):
    return (
        f'<barline location="left"><ending number="{number}" type="start"/></barline>{content}'
        f'<barline location="right"><ending number="{number}" type="stop"/></barline>'
    )


def musicxml(*parts, time="4/4", fifths=0, title="Étude", names=(), divisions=12):
    """A document in which each part is a list of bars."""
    beats, unit = time.split("/")
    attributes = (
        f"<attributes><divisions>{divisions}</divisions><key><fifths>{fifths}</fifths></key>"
        f"<time><beats>{beats}</beats><beat-type>{unit}</beat-type></time></attributes>"
    )
    listed = "".join(
        f'<score-part id="P{index}"><part-name>{name}</part-name></score-part>'
        for index, name in enumerate(names or ["Piano"] * len(parts))
    )
    music = "".join(
        f'<part id="P{index}">\n'
        + "".join(f"<measure>{'' if number else attributes}{bar}</measure>\n" for number, bar in enumerate(bars))
        + "</part>\n"
        for index, bars in enumerate(parts)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f"<score-partwise><work><work-title>{title}</work-title></work>\n"
        f"<part-list>{listed}</part-list>\n{music}</score-partwise>\n"
    )


def score_of(*parts, **options):
    return read_score(musicxml(*parts, **options).encode())


def sounds(score):
    """Onset, value and pitch of each note."""
    return [
        (round(onset, 4), round(value, 4), pitch)
        for onset, value, pitch in score.notes[["onset_quarters", "value_quarters", "pitch"]].tolist()
    ]


def track(events, end=END_OF_TRACK):
    """A track chunk from (tick, message) pairs."""
    body, now = b"", 0
    for tick, message in sorted(events, key=lambda event: event[0]):
        delta, now = tick - now, tick
        groups = [delta >> shift & 0x7F for shift in (21, 14, 7, 0) if delta >> shift or not shift]
        body += bytes(group | 0x80 for group in groups[:-1]) + bytes(groups[-1:]) + bytes(message)
    return struct.pack(">4sI", b"MTrk", len(body + end)) + body + end


def midi(*chunks, kind=1, division=480):
    return struct.pack(">4sIHHH", b"MThd", 6, kind, len(chunks), division) + b"".join(chunks)


def keys(notes, channel=0, velocity=80):
    """Events for (first tick, last tick, pitch) triples."""
    return [
        event
        for first, last, pitch in notes
        for event in ((first, (0x90 | channel, pitch, velocity)), (last, (0x80 | channel, pitch, 0)))
    ]


def tempo(tick, quarters_a_minute):
    return tick, b"\xff\x51\x03" + round(60e6 / quarters_a_minute).to_bytes(3)
