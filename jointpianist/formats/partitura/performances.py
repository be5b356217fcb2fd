"""partitura's performances."""

from typing import Any

import numpy as np
from partitura import performance as theirs

from jointpianist.errors import JpdError
from jointpianist.formats.files import performance_bytes, read_performance
from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE, Performance, make_performance

_DRUM_CHANNEL = 9


def read_performed(thing: Any) -> Performance:
    parts = list(thing) if isinstance(thing, theirs.Performance | list | tuple) else [thing]
    if not all(isinstance(part, theirs.PerformedPart) for part in parts):
        raise JpdError(f"a {type(thing).__name__} is not a performance")
    notes = [
        (note["note_on"], note["note_off"], note["pitch"], note["velocity"])
        for part in parts
        for note in part.notes
        if note["channel"] != _DRUM_CHANNEL
    ]
    pedals = [
        (control["time"], control["number"], control["value"])
        for part in parts
        for control in part.controls
        if control.get("channel") != _DRUM_CHANNEL and 64 <= control["number"] <= 67
    ]
    performance = make_performance(np.array(notes, PLAYED_NOTE), np.array(pedals, PEDAL_MOVE))
    return read_performance(performance_bytes(performance), "its notes")  # the same checks and tidying as for a file


def build_performance(performance: Performance) -> Any:
    notes = [
        {"id": f"n{index}", "midi_pitch": pitch, "note_on": onset, "note_off": release, "velocity": velocity}
        for index, (onset, release, pitch, velocity) in enumerate(performance.notes.tolist())
    ]
    controls = [
        {"time": seconds, "number": controller, "value": value, "track": 0, "channel": 0}
        for seconds, controller, value in performance.pedals.tolist()
    ]
    return theirs.Performance(theirs.PerformedPart(notes, id="P1", part_name="Piano", controls=controls))
